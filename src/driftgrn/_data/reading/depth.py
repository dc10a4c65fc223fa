"""Find each sample's sequencing depth."""

import numpy as np
from anndata import AnnData

from ..._core.arrays import Array
from ..._core.statistics.libraries import Libraries, row_sums, uneven
from .chunks import sum_over_chunks
from .columns import numbers

_COLUMNS = ("total_counts", "n_counts", "nCount_RNA")  # as scanpy and Seurat name it
_LAYERS = ("counts", "raw_counts")


def log_depth(adata: AnnData, libraries: Libraries, positions: Array) -> Array | None:
    """From the values or, where they were scaled or rounded, from a layer of counts or a column of totals."""
    if libraries.counted:
        return libraries.log_depth
    totals = None
    if layer := next((name for name in _LAYERS if name in adata.layers), None):
        totals = np.concatenate(sum_over_chunks(adata.layers[layer], np.arange(adata.n_vars), positions, row_sums))
    elif name := next((name for name in _COLUMNS if name in adata.obs and adata.obs[name].dtype.kind in "iuf"), None):
        totals = numbers(adata, name)[positions]
    return uneven(np.log(totals)) if totals is not None and (totals > 0).all() else None
