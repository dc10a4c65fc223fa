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

# For all cohorts together. With the figures, these keep the page under 10 MB.
_MAX_EDGES = 30_000  # of each table, at about 35 bytes each
_MAX_VALUES = 3_000_000  # one byte each, and a third more as text
_MAX_SAMPLES = 1_500  # of each group; more than any cohort of tumours has
_LEVELS = 255  # a byte, which is finer than the plot's points


def explorer(cohort: Cohort, n_cohorts: int, *, values: bool) -> dict[str, Any]:
    """The data for one cohort."""
    adata = cohort.adata
    tables = cohort.edges
    change = cohort.change
    network = load_network(adata, cohort.slots[keys.DRIFT])
    genes, held = pd.Index(network.genes.symbols), {}
    for key, table in tables.items():
        sure = table["qvalue"].rank(method="min") if "qvalue" in table else np.zeros(len(table))
        held[key] = table.iloc[np.sort(np.argsort(sure, kind="stable")[: _MAX_EDGES // n_cohorts])]
    ends = {
        key: np.column_stack([genes.get_indexer(table[end]) for end in ("regulator", "target")])
        for key, table in held.items()
    }
    ranks = np.concatenate([np.arange(len(pairs)) for pairs in ends.values()])
    by_rank = pd.unique(np.concatenate(list(ends.values()))[np.argsort(ranks, kind="stable")].ravel())
    n_groups = len(tables) + (0 if change is None else len(change.recipe.groups))
    samples = min(adata.n_obs, _MAX_SAMPLES * n_groups) * (2 if cohort.drift.selection.activity else 1)
    plotted = by_rank[: _MAX_VALUES // n_cohorts // samples]
    shows_samples = values and len(plotted) > 0 and cohort.outdated is None
    return {
        "genes": list(genes),
        "tables": {key: _table(table, ends[key], len(tables[key])) for key, table in held.items()},
        "plots": _plots(adata, network, plotted, change) if shows_samples else None,
    }


def _table(table: pd.DataFrame, ends: Array, total: int) -> dict[str, Any]:
    columns = [["regulator", ends[:, 0].tolist()], ["target", ends[:, 1].tolist()]]
    for name, values in table.drop(columns=["regulator", "target"]).items():
        columns.append(
            [name, [float(f"{value:.3g}") for value in values] if values.dtype.kind == "f" else values.tolist()]
        )
    return {"total": total, "columns": columns}


def _plots(adata: AnnData, network: Network, genes: Array, change: Change | None) -> dict[str, Any]:
    """Each variable as one byte for each sample, between its extremes."""
    groups, columns, thinned = group_values(adata, network, change, genes, _MAX_SAMPLES)
    values = np.concatenate(list(groups.values()))
    low, high = values.min(axis=0), values.max(axis=0)
    levels = np.rint((values - low) / np.where(high > low, high - low, 1) * _LEVELS).astype(np.uint8)
    return {
        "groups": [[label, len(rows)] for label, rows in groups.items()],
        "thinned": thinned,
        "genes": genes.tolist(),
        "asRegulator": columns.tolist(),
        "ranges": [[float(f"{end:.4g}") for end in ends] for ends in zip(low, high, strict=True)],
        "levels": base64.b64encode(levels.T.tobytes()).decode(),
    }
