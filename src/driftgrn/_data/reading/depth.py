"""Find each sample's sequencing depth."""

import numpy as np
from anndata import AnnData

from ..._core.arrays import Array
from ..._core.statistics.libraries import Libraries, row_sums, uneven
from .chunks import sum_over_chunks
from .columns import holds_numbers, numbers

_TOTAL_COLUMNS = ("total_counts", "n_counts", "nCount_RNA")  # These are scanpy's and Seurat's names for it.
_COUNT_LAYERS = ("counts", "raw_counts")


def log_depth(adata: AnnData, libraries: Libraries, positions: Array) -> Array | None:
    """The log depth of the samples at these positions, or None if it is unknown or the same in all.

    It comes from the values or, where they were scaled or rounded, from a layer of counts or a column of totals.
    """
    if libraries.counted:
        return libraries.log_depth
    totals = _total_counts(adata, positions)
    if totals is None or not (totals > 0).all():
        return None
    return uneven(np.log(totals))


def _total_counts(adata: AnnData, positions: Array) -> Array | None:
    for layer in _COUNT_LAYERS:
        if layer in adata.layers:
            totals_by_chunk = sum_over_chunks(adata.layers[layer], np.arange(adata.n_vars), positions, row_sums)
            return np.concatenate(totals_by_chunk)
    for name in _TOTAL_COLUMNS:
        if holds_numbers(adata, name):
            return np.asarray(numbers(adata, name)[positions])
    return None
