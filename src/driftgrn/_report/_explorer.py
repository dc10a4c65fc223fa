"""What the page's script needs: the strongest edges, and the samples behind the strongest of those."""

import base64
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .._core.arrays import Array
from .._data import keys
from .._data.results.load import Network, load_network
from .._model.change.model import Change
from .._model.plotted import group_values
from ._analysis import Cohort

# The first two limits are for all cohorts together. With the figures, they keep the page under 10 MB.
_MAX_EDGES = 30_000  # This is for each table, in which an edge takes about 35 bytes.
_MAX_VALUES = 3_000_000  # A value takes one byte, and a third more as text.
_MAX_SAMPLES = 1_500  # This is for each group, and is more than any cohort of tumours has.
_HIGHEST_LEVEL = 255  # A value is rounded to one byte, which is finer than the plot's points.


def explorer(cohort: Cohort, n_cohorts: int, *, values: bool) -> dict[str, Any]:
    """One cohort's data for ``explorer.js``, whose opening comment describes each field."""
    network = load_network(cohort.adata, cohort.slots[keys.DRIFT])
    symbols = pd.Index(network.genes.symbols)
    tables = {}
    gene_pairs = []
    for tool, all_edges in cohort.shown_edges.items():
        edges = _strongest(all_edges, _MAX_EDGES // n_cohorts)
        pairs = np.column_stack([symbols.get_indexer(edges["regulator"]), symbols.get_indexer(edges["target"])])
        tables[tool] = {"total": len(all_edges), "columns": _columns(edges, pairs)}
        gene_pairs.append(pairs)

    max_genes = _MAX_VALUES // n_cohorts // _values_per_gene(cohort)
    plotted_genes = _genes_by_best_edge(gene_pairs)[:max_genes]
    shows_samples = values and len(plotted_genes) > 0 and cohort.outdated is None
    return {
        "genes": list(symbols),
        "tables": tables,
        "plots": _plots(cohort.adata, network, plotted_genes, cohort.change) if shows_samples else None,
    }


def _strongest(edges: pd.DataFrame, count: int) -> pd.DataFrame:
    """The edges with the smallest q-values or, without those, the first ones. They stay in the table's order."""
    if "qvalue" not in edges:
        return edges.head(count)
    by_qvalue = np.argsort(edges["qvalue"].to_numpy(), kind="stable")
    return edges.iloc[np.sort(by_qvalue[:count])]


def _columns(edges: pd.DataFrame, pairs: Array) -> list[tuple[str, list[Any]]]:
    """Each column's name and values. ``pairs``, of shape (n_edges, 2), has the regulators' and targets' indices."""
    columns = [("regulator", pairs[:, 0].tolist()), ("target", pairs[:, 1].tolist())]
    for name, column in edges.drop(columns=["regulator", "target"]).items():
        if column.dtype.kind == "f":
            columns.append((name, [_rounded(value, digits=3) for value in column]))
        else:
            columns.append((name, column.tolist()))
    return columns


def _rounded(value: float, digits: int) -> float:
    """A number with only this many significant digits, so that it is short as text."""
    return float(f"{value:.{digits}g}")


def _genes_by_best_edge(gene_pairs: list[Array]) -> Array:
    """The genes of each table's first edge, then those of each table's second, and so on, without repeats."""
    ranks = np.concatenate([np.arange(len(pairs)) for pairs in gene_pairs])
    pairs_by_rank = np.concatenate(gene_pairs)[np.argsort(ranks, kind="stable")]
    return np.asarray(pd.unique(pairs_by_rank.ravel()))


def _values_per_gene(cohort: Cohort) -> int:
    """An upper bound on the number of values that the page holds for each gene that it can plot."""
    n_groups = 1 if cohort.change is None else 2 + len(cohort.change.recipe.groups)
    n_samples = int(min(cohort.adata.n_obs, _MAX_SAMPLES * n_groups))
    may_have_activity = bool(cohort.drift.selection.activity)
    return 2 * n_samples if may_have_activity else n_samples


def _plots(adata: AnnData, network: Network, genes: Array, change: Change | None) -> dict[str, Any]:
    """The genes at these indices, and any activities, as one byte for each sample between their extremes."""
    shown = group_values(adata, network, change, genes, _MAX_SAMPLES)
    values = np.concatenate(list(shown.by_group.values()))
    lowest = values.min(axis=0)
    highest = values.max(axis=0)
    spans = np.where(highest > lowest, highest - lowest, 1)
    levels = np.rint((values - lowest) / spans * _HIGHEST_LEVEL).astype(np.uint8)
    ranges = [[_rounded(low, digits=4), _rounded(high, digits=4)] for low, high in zip(lowest, highest, strict=True)]
    return {
        "groups": [[label, len(rows)] for label, rows in shown.by_group.items()],
        "thinned": shown.sampled,
        "genes": genes.tolist(),
        "asRegulator": shown.regulator_columns.tolist(),
        "ranges": ranges,
        "levels": base64.b64encode(levels.T.tobytes()).decode(),
    }
