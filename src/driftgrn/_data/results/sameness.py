"""Whether a result that was computed again is the one that is stored."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from ..._core.arrays import Array

_TOLERANCE = 1e-6  # Sums come in another order on another processor, so two runs may differ by this share.


def is_same(stored: Any, new: Any) -> bool:
    """Compare mappings, matrices or plain values. Neither rounding nor a trip through a file counts."""
    if isinstance(new, Mapping):
        same_names = isinstance(stored, Mapping) and set(stored) == set(new)
        return same_names and all(is_same(stored[name], new[name]) for name in new)
    if np.shape(stored) != np.shape(new):
        return False
    if sparse.issparse(new):
        return bool(abs(sparse.csr_matrix(stored) - new).max() <= _TOLERANCE * abs(new).max())
    return _same_array(np.asarray(stored), np.asarray(new))


def _same_array(stored: Array, new: Array) -> bool:
    if stored.dtype.kind != "f" or new.dtype.kind != "f":
        return bool(stored.tolist() == new.tolist())
    return bool(np.allclose(stored, new, rtol=_TOLERANCE, atol=1e-12))
