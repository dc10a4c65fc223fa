"""Regulators' activities in ``obsm``, and the genes that went into them."""

import numpy as np
import pandas as pd
from anndata import AnnData

from ..._core.arrays import Array, Matrix, tidy
from ..._data.genes.edges import edge_matrix
from ..._data.genes.lookup import Genes, every_gene
from ..._data.messages import listing, note_absent, warn
from ..._data.reading.columns import obsm_table
from ..._data.results.store import record_under
from ...exceptions import ResultWarning


def activity_columns(adata: AnnData, key: str, genes: Genes) -> Array:
    """Each gene's column in a table of activities, or "" where it has none."""
    headings = obsm_table(adata, key).columns
    gene_indices = genes.indices(headings)
    is_modelled = gene_indices >= 0
    if not isinstance(adata.obsm[key], pd.DataFrame) or not headings.is_unique or not is_modelled.any():
        raise ValueError(
            f"obsm[{key!r}] must be a DataFrame with one column for each regulator, named by its gene. It has "
            f"{listing(headings, 5)}, and the modelled genes are {listing(genes.symbols, 5)}."
        )
    ignored = headings[~is_modelled]
    if len(ignored):
        note_absent(
            f"{len(ignored):,} regulators in obsm[{key!r}] are not modelled genes, and are ignored: "
            f"{listing(ignored, 10)}.",
            len(headings),
        )
    columns = np.full(len(genes), "", dtype=object)
    columns[gene_indices[is_modelled]] = headings[is_modelled]
    return columns


def activity_loadings(
    adata: AnnData, key: str, genes: Genes, active: Array, prior: pd.DataFrame | None
) -> Matrix | None:
    """The weights with which modelled genes went into the activities of the regulators in the mask ``active``.

    The matrix has shape (n_genes, n_genes), with targets in rows. Each regulator's weights have unit length over all
    of its targets, modelled or not. It is None if the edges behind the activities are not known.
    """
    edges = _edges_behind(adata, key, prior)
    if edges is None:
        warn(
            f"The genes behind obsm[{key!r}] are not known, so each will seem to be a target of the activities that it "
            "went into. Pass the same network as prior=, to allow for that and to mark those edges.",
            ResultWarning,
        )
        return None
    squared_weights = edges["weight"] ** 2
    regulon_lengths = squared_weights.groupby(edges["source"], observed=True).transform("sum") ** 0.5
    loadings, _ = edge_matrix(edges.assign(weight=edges["weight"] / regulon_lengths), genes)
    return tidy(loadings.multiply(active))


def _edges_behind(adata: AnnData, key: str, prior: pd.DataFrame | None) -> pd.DataFrame | None:
    """The edges that ``pp.regulator_activity`` stored or, for another tool's activities, those of the prior."""
    stored_edges = record_under(adata, key).get("net")
    if stored_edges is None:
        return None if prior is None else prior[_target_is_in_data(adata, prior)]
    lost = stored_edges["target"][~_target_is_in_data(adata, stored_edges)]
    if len(lost):
        warn(
            f"{lost.nunique():,} of the genes behind obsm[{key!r}] have since been renamed or removed, such as "
            f"{listing(lost.unique(), 3)}. Edges to renamed ones would pass for discoveries, so if you renamed them, "
            "run pp.regulator_activity again.",
            ResultWarning,
        )
    return stored_edges


def _target_is_in_data(adata: AnnData, edges: pd.DataFrame) -> Array:
    return every_gene(adata, None).indices(edges["target"]) >= 0
