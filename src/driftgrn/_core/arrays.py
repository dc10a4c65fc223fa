"""Array type names, the working precision, and what dense and sparse matrices have in common."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array: TypeAlias = NDArray[Any]
Matrix: TypeAlias = Any
"""Genes by genes: an array or, where that would be too large, a SciPy CSR matrix."""

SINGLE_PRECISION_FROM = 300  # From about this many genes, matrix products dominate a fit.


def working_dtype(n_genes: int) -> type[np.floating[Any]]:
    """Precision of the iterations: large fits are bound by matrix products, which float32 halves."""
    return np.float32 if n_genes >= SINGLE_PRECISION_FROM else np.float64


def symmetric_part(matrix: Array) -> Array:
    """Return ``(B + Bᵀ) / 2``."""
    return np.asarray((matrix + matrix.T) / 2)


def off_diagonal(matrix: Array) -> Array:
    """Return a copy with a zero diagonal."""
    result = matrix.copy()
    np.fill_diagonal(result, 0)
    return result


def dense(matrix: Matrix) -> Array:
    """A dense or sparse matrix as an array."""
    return np.asarray(matrix.toarray() if sparse.issparse(matrix) else matrix)


def values_at(matrix: Matrix, rows: Array, columns: Array) -> Array:
    """The entries of a dense or sparse matrix at pairs of indices, of shape (n_pairs,)."""
    if not len(rows):
        return np.zeros(0)
    return np.asarray(matrix[rows, columns]).ravel()


def tidy(matrix: Matrix) -> sparse.csr_matrix:
    """A CSR copy in float64 with only its non-zero entries, which then come in the order of an array's."""
    result = sparse.csr_matrix(matrix, dtype=np.float64, copy=True)
    result.sum_duplicates()
    result.eliminate_zeros()
    return result


def from_rows(values: Array, columns: Array, n: int) -> sparse.csr_matrix:
    """A sparse matrix of ``n`` columns, from ``values`` and their ``columns``, both of shape (n_rows, n_per_row)."""
    n_rows, n_per_row = values.shape
    row_starts = np.arange(n_rows + 1) * n_per_row
    return tidy(sparse.csr_matrix((values.ravel(), columns.ravel(), row_starts), shape=(n_rows, n)))


def in_form_of(matrix: sparse.csr_matrix, like: Matrix) -> Matrix:
    """A sparse matrix as an array, unless ``like`` is sparse too."""
    return tidy(matrix) if sparse.issparse(like) else matrix.toarray()


def count_edges(matrix: Matrix) -> int:
    """The number of entries off the diagonal that are not zero."""
    rows, columns = matrix.nonzero()
    return int(np.count_nonzero(rows != columns))
