"""Columns that say yes or no."""

import numpy as np
import pandas as pd

from .._core.arrays import Array
from ._numbers import is_missing

FLAGS = {
    "true": True,
    "1": True,
    "1.0": True,
    "yes": True,
    "y": True,
    "false": False,
    "0": False,
    "0.0": False,
    "no": False,
    "n": False,
}


def as_flags(column: pd.Series) -> Array | None:
    """A column of yes and no as a mask of shape (n_rows,), in which an empty cell is no. Any other gives None."""
    codes, distinct = pd.factorize(column)
    flags = [_flag(str(cell)) for cell in distinct]
    if not flags or None in flags:
        return None
    # A missing value has the code -1, which picks the entry that is added at the end.
    return np.asarray(np.array([*flags, False])[codes])


def _flag(cell: str) -> bool | None:
    return False if is_missing(cell) else FLAGS.get(cell.strip().lower())
