"""Which genes of a large matrix to draw, and in what order."""

import numpy as np
from scipy import sparse

from .._core.arrays import Array, dense

_TARGETS_EACH = 2.5  # rows for each column, so that every regulator shows a block and not a dot


def strongest_genes(sizes: sparse.csr_matrix, most: int, *, apart: bool) -> tuple[Array, Array]:
    """The rows and the columns to draw. They are the same genes, unless regulators stand ``apart`` from targets."""
    if sizes.shape[0] <= most:
        return np.arange(sizes.shape[0]), np.arange(sizes.shape[0])
    if not apart or not sizes.nnz:
        genes = _largest(np.maximum(dense(sizes.max(axis=0)).ravel(), dense(sizes.max(axis=1)).ravel()), most)
        part = dense(sizes[genes][:, genes])
        genes = genes[clustered(part + part.T + part.max() * np.eye(most))]
        return genes, genes
    totals = dense(sizes.sum(axis=0)).ravel()
    columns = _largest(totals, min(max(int(most / _TARGETS_EACH), 1), int(np.sum(totals > 0))))
    part = dense(sizes[:, columns])
    summed = part.sum(axis=1)
    summed[part.argmax(axis=0)] = np.inf  # no regulator is left without its best target
    rows = _largest(summed, min(most, int(np.sum(summed > 0))))
    return rows[clustered(part[rows])], columns[clustered(part[rows].T)]


def clustered(rows: Array) -> Array:
    """An order in which rows of like pattern are neighbours."""
    from scipy.cluster.hierarchy import leaves_list, linkage
    from scipy.spatial.distance import pdist

    if len(rows) < 3:
        return np.arange(len(rows))
    patterns = rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300)
    return np.asarray(leaves_list(linkage(pdist(patterns), "average", optimal_ordering=len(rows) <= 500)))


def _largest(values: Array, count: int) -> Array:
    return np.argsort(-values, kind="stable")[:count]
