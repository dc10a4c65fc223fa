"""Read one column of a prior as signs or signed numbers."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._core.arrays import Array
from ..._data.messages import listing
from .._flags import FLAGS
from .._numbers import decimal_mark, is_missing, to_number

_ACTIVATION = re.compile(
    r"\++|activ\w*|stimul\w*|induc\w*|up([\W_]?regul\w*)?(\s.*)?|pos(itive)?|increas\w*|enhanc\w*|->|-->"
)
_REPRESSION = re.compile(
    r"[-\u2212\u2013]+|repress\w*|inhib\w*|suppress\w*|down([\W_]?regul\w*)?(\s.*)?|neg(ative)?|decreas\w*|--?\|"
)
_NO_SIGN = re.compile(
    r"\?|\+/?-|-/?\+|\+\?|-\?|unknown|dual|both|ambiguous|unsigned|none|bind\w*|regulat\w*|pd|pp|form complex"
)


def _word_sign(cell: str) -> float | None:
    """1 or -1 for a word that gives a sign, NaN for one that says that there is none, and otherwise None."""
    cell = cell.strip().lower()
    if is_missing(cell) or _NO_SIGN.fullmatch(cell):
        return np.nan
    if _ACTIVATION.fullmatch(cell):
        return 1.0
    if _REPRESSION.fullmatch(cell):
        return -1.0
    return None


def is_sign_word(cell: str) -> bool:
    """Whether a cell is filled, and gives a sign or says that there is none."""
    return cell != "" and _word_sign(cell) is not None


def word_signs(column: pd.Series) -> Array | None:
    """1, -1 or NaN for each row, of shape (n_rows,), or None unless the column holds only words for signs."""
    if column.dtype.kind in "biuf":
        return None
    codes, distinct = pd.factorize(column)
    signs = [_word_sign(str(cell)) for cell in distinct]
    return None if None in signs else _by_row(signs, codes)


def signed_numbers(column: pd.Series, prior_name: str, delimiter: str, *, required: bool) -> Array | None:
    """A column of numbers or of words for signs, as floats of shape (n_rows,). An unknown value is NaN.

    Any other column gives None. It is an error instead if the column is ``required``, or if ignoring it would lose a
    repression. A required column may also say yes or no.
    """
    if column.dtype.kind in "biuf":
        numbers = np.asarray(column.to_numpy(float, na_value=np.nan))
        if required and np.isinf(numbers).any():
            raise ValueError(
                f"{prior_name} has the weights 'inf' under {column.name!r}. Use numbers, negative for repression."
            )
        return numbers

    codes, distinct = pd.factorize(column)
    cells = list(map(str, distinct))
    decimal = decimal_mark(cells, delimiter) or ","
    values = [_cell_value(cell, decimal, allow_flags=required) for cell in cells]
    unreadable = [cell for cell, value in zip(cells, values, strict=True) if value is None or np.isinf(value)]
    if not unreadable:
        return _by_row(values, codes)
    if required or any(_word_sign(cell) == -1 for cell in cells):
        raise ValueError(
            f"{prior_name} has the weights {listing(unreadable, 4)} under {column.name!r}. Use numbers, negative for "
            "repression, or the words activation and repression."
        )
    return None


def _cell_value(cell: str, decimal: str, *, allow_flags: bool) -> float | None:
    value = _word_sign(cell)
    if value is None:
        value = to_number(cell, decimal)
    if value is None and allow_flags:
        value = FLAGS.get(cell.lower())
    return value


def _by_row(distinct_values: Sequence[float | None], codes: Array) -> Array:
    """Each row's value, by its code from :func:`pandas.factorize`. A missing cell's code of -1 picks the added NaN."""
    return np.asarray(np.array([*distinct_values, np.nan], float)[codes])
