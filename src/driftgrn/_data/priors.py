"""Networks of known edges, as tables."""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from .genes import Genes, text_array
from .messages import listing

Prior: TypeAlias = pd.DataFrame | Iterable[tuple[str, str]]


def edge_table(prior: Prior, what: str) -> pd.DataFrame:
    """A prior as ``source``, ``target`` and ``weight``, with one row for each edge.

    A weight that is zero or missing counts as 1: the edge is known, and its sign is not.
    """
    if not isinstance(prior, pd.DataFrame):
        edges = [] if isinstance(prior, str) else list(prior)
        if not edges or not all(isinstance(edge, tuple | list) and len(edge) == 2 for edge in edges):
            raise ValueError(f"{what} must be a DataFrame with 'source' and 'target', or (regulator, target) pairs.")
        prior = pd.DataFrame(edges, columns=["source", "target"])
    source = "regulator" if "regulator" in prior else "source"
    if source not in prior or "target" not in prior:
        raise ValueError(f"{what} needs the columns 'source' (or 'regulator') and 'target'. It has {listing(prior)}.")
    prior = prior.dropna(subset=[source, "target"])
    weights = pd.to_numeric(prior["weight"], errors="coerce") if "weight" in prior else np.ones(len(prior))
    if "weight" in prior and (words := prior["weight"][prior["weight"].notna() & ~np.isfinite(weights)]).size:
        raise ValueError(f"{what} has the weights {listing(words.unique(), 4)}. Use numbers, negative for repression.")
    table = pd.DataFrame({"source": text_array(prior[source]), "target": text_array(prior["target"])}, dtype=object)
    table["weight"] = np.asarray(weights, dtype=float)
    table = table.groupby(["source", "target"], as_index=False)["weight"].mean()
    return table.assign(weight=table["weight"].fillna(1).replace(0, 1))


def edge_matrix(table: pd.DataFrame, genes: Genes) -> tuple[sparse.csr_matrix, int]:
    """The weights by target and regulator, and the number of edges with a gene that is not among these."""
    targets, sources = (genes.indices(table[end]) for end in ("target", "source"))
    inside, weights = (targets >= 0) & (sources >= 0), table["weight"].to_numpy()
    matrix = sparse.csr_matrix((weights[inside], (targets[inside], sources[inside])), shape=(len(genes),) * 2)
    return matrix, int(np.sum(~inside))
