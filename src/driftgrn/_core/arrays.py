"""Array type names, and the working precision."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

SINGLE_PRECISION_FROM = 300  # genes; about where matrix products come to dominate a fit


def working_dtype(n_genes: int) -> type[np.floating[Any]]:
    """Precision of the iterations: large fits are bound by matrix products, which float32 halves."""
    return np.float32 if n_genes >= SINGLE_PRECISION_FROM else np.float64


def symmetric_part(matrix: Array) -> Array:
    """Return ``(B + Bᵀ) / 2``."""
    result: Array = (matrix + matrix.T) / 2
    return result


def off_diagonal(matrix: Array) -> Array:
    """Return a copy with a zero diagonal."""
    result = matrix.copy()
    np.fill_diagonal(result, 0)
    return result
