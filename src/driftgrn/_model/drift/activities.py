"""Regulators' activities in ``obsm``, and the genes that went into them."""

import numpy as np
import pandas as pd
from anndata import AnnData

from ..._core.arrays import Array, Matrix, tidy
from ..._data.genes.edges import edge_matrix
from ..._data.genes.lookup import Genes, every_gene
from ..._data.messages import listing, note_absent, warn
from ..._data.reading.columns import obsm_table
from ..._data.results.store import records
from ...exceptions import ResultWarning


def activity_columns(adata: AnnData, key: str, genes: Genes) -> Array:
    """Each gene's column in a table of activities, or "" where it has none."""
    names = obsm_table(adata, key).columns
    found = genes.indices(names)
    if not isinstance(adata.obsm[key], pd.DataFrame) or not names.is_unique or (found < 0).all():
        raise ValueError(
            f"obsm[{key!r}] must be a DataFrame with one column for each regulator, named by its gene. It has "
            f"{listing(names, 5)}, and the modelled genes are {listing(genes.symbols, 5)}."
        )
    if (found < 0).any():
        note_absent(
            f"{np.sum(found < 0):,} regulators in obsm[{key!r}] are not modelled genes, and are ignored: "
            f"{listing(names[found < 0], 10)}.",
            len(names),
        )
    columns = np.full(len(genes), "", dtype=object)
    columns[found[found >= 0]] = names[found >= 0]
    return columns


def activity_loadings(
    adata: AnnData, key: str, genes: Genes, active: Array, prior: pd.DataFrame | None
) -> Matrix | None:
    """The weights with which modelled genes went into the activities of the regulators in the mask ``active``.

    Each regulator's weights have unit length over all of its targets, modelled or not.
    """
    net = dict(records(adata)).get(key, {}).get("net")
    if net is not None and (lost := net["target"][every_gene(adata, None).indices(net["target"]) < 0]).size:
        warn(
            f"{lost.nunique():,} of the genes behind obsm[{key!r}] have since been renamed or removed, such as "
            f"{listing(lost.unique(), 3)}. Edges to renamed ones would pass for discoveries, so if you renamed them, "
            "run pp.regulator_activity again.",
            ResultWarning,
        )
    if net is None and prior is not None:
        net = prior[every_gene(adata, None).indices(prior["target"]) >= 0]
    if net is None:
        warn(
            f"The genes behind obsm[{key!r}] are not known, so each will seem to be a target of the activities that it "
            "went into. Pass the same network as prior=, to allow for that and to mark those edges.",
            ResultWarning,
        )
        return None
    lengths = (net["weight"] ** 2).groupby(net["source"], observed=True).transform("sum") ** 0.5
    return tidy(edge_matrix(net.assign(weight=net["weight"] / lengths), genes)[0].multiply(active))
