"""Whether a result that was computed again is the one that is stored."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._core.arrays import Array

# Sums come in another order on another processor, so these may differ between two runs of one fit.
_INCIDENTAL = {"fingerprint", "n_iter", "residual"}
_TOLERANCE = 1e-6  # This is a share of an array's largest value.


def is_same(stored: Any, new: Any) -> bool:
    """Compare records, tables, matrices or plain values. Neither rounding nor a trip through a file counts."""
    if isinstance(new, pd.DataFrame):
        return isinstance(stored, pd.DataFrame) and is_same(_columns(stored), _columns(new))
    if isinstance(new, Mapping):
        if not isinstance(stored, Mapping) or set(stored) != set(new):
            return False
        return all(is_same(stored[name], new[name]) for name in set(new) - _INCIDENTAL)
    if np.shape(stored) != np.shape(new):
        return False
    if sparse.issparse(new):
        return bool(abs(sparse.csr_matrix(stored) - new).max() <= _TOLERANCE * abs(new).max())
    return _same_array(np.asarray(stored), np.asarray(new))


def _columns(table: pd.DataFrame) -> dict[str, Any]:
    return {"": np.asarray(table.index)} | {str(name): np.asarray(table[name]) for name in table}


def _same_array(stored: Array, new: Array) -> bool:
    if stored.dtype.kind in "biu" and new.dtype.kind in "biu":
        return bool(np.array_equal(stored, new))
    if stored.dtype.kind != "f" or new.dtype.kind != "f":
        return bool(stored.tolist() == new.tolist())
    largest = np.abs(new[np.isfinite(new)]).max(initial=0)
    return bool(np.allclose(stored, new, rtol=0, atol=_TOLERANCE * largest, equal_nan=True))
