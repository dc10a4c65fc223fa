"""Read a prior in any form, and reduce it to one row for each edge."""

from collections.abc import Iterable, Mapping
from os import PathLike
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..._core.arrays import Array
from ..._data.messages import listing, logger
from ..._data.reading.columns import label_text
from .._numbers import is_missing_gene
from .._streams import PathArgument
from .._table import open_table
from .ends import find_ends
from .files import edges_in_file
from .memory import edges_in_memory
from .weights import weights_of

Prior: TypeAlias = PathArgument | pd.DataFrame | pd.Series | Mapping[str, Iterable[str]] | Iterable[tuple[str, str]]


def read_prior(prior: Prior, what: str = "prior") -> pd.DataFrame:
    """A table of ``source``, ``target`` and a signed ``weight``, with one row for each edge.

    An edge whose sign is not known has a positive weight. Messages call the prior ``what``, unless it is a file.
    """
    if not isinstance(prior, str | PathLike):
        return _standard_edges(edges_in_memory(prior, what), what, delimiter="")
    with open_table(prior) as table:
        rows = edges_in_file(table)
    return _standard_edges(rows, table.name, table.delimiter)


def _standard_edges(rows: pd.DataFrame, prior_name: str, delimiter: str) -> pd.DataFrame:
    """The edges of a table that still has the user's own columns. The delimiter helps to tell the decimal mark."""
    ends = find_ends(rows.columns)
    if ends is None:
        raise ValueError(
            f"{prior_name} needs the columns 'source' (or 'regulator') and 'target'. It has "
            f"{listing(rows.columns, 10)}. Rename them, or give a matrix of targets by regulators, or a .gmt file."
        )
    genes = pd.DataFrame(
        {"source": _gene_names(rows.iloc[:, ends.regulator]), "target": _gene_names(rows.iloc[:, ends.target])}
    )
    has_both_genes = ((genes["source"] != "") & (genes["target"] != "")).to_numpy()
    n_lacking_gene = np.sum(~has_both_genes)
    genes = genes[has_both_genes]

    other_positions = [position for position in range(rows.shape[1]) if position not in ends]
    other_columns = rows.iloc[has_both_genes, other_positions]
    other_columns = other_columns.loc[:, ~other_columns.columns.duplicated()]
    weights, weight_headings = weights_of(other_columns, _n_possible_edges(genes), prior_name, delimiter)
    edges = _merged_edges(genes, weights)
    if edges.empty:
        raise ValueError(
            f"{prior_name} holds no edge with two genes and a weight other than 0. Check that it is the right table."
        )

    logger.info(
        "Read %s from its columns %s: %d positive edges and %d negative. Dropped %d rows that lack a gene, %d zeros "
        "and %d repeats.",
        prior_name,
        listing([*rows.columns[list(ends)], *weight_headings]),
        np.sum(edges["weight"] > 0),
        np.sum(edges["weight"] < 0),
        n_lacking_gene,
        np.sum(weights == 0),
        np.count_nonzero(weights) - len(edges),
    )
    if n_lacking_gene:
        logger.warning("%d rows of %s lack a regulator or a target, and are left out.", n_lacking_gene, prior_name)
    return edges


def _gene_names(column: pd.Series) -> pd.Series:
    """The names as text without padding. A missing one is empty."""
    codes, distinct = pd.factorize(column)
    texts = [label_text(name).strip() for name in distinct]
    names = ["" if is_missing_gene(text) else text for text in texts]
    # A missing value has the code -1, which picks the entry that is added at the end.
    return pd.Series(np.array([*names, ""], object)[codes], dtype=object)


def _n_possible_edges(genes: pd.DataFrame) -> int:
    """The number of pairs of one of these regulators and one of these targets, but not of a gene with itself."""
    regulators = set(genes["source"].unique())
    targets = set(genes["target"].unique())
    return len(regulators) * len(targets) - len(regulators & targets)


def _merged_edges(genes: pd.DataFrame, weights: Array) -> pd.DataFrame:
    """One row for each edge, with the mean of its rows' weights. A row whose weight is 0 is no edge."""
    rows = genes.assign(weight=weights)[weights != 0]
    edges = rows.groupby(["source", "target"], as_index=False)["weight"].mean()
    # Where opposite signs cancel, the edge is still known, and only its sign is not.
    edges = edges.assign(weight=edges["weight"].replace(0, 1))
    return edges.astype({"source": object, "target": object})
