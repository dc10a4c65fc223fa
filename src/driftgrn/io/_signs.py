"""The sign and the weight of known edges, from numbers, words or pairs of flags."""

import re

import numpy as np
import pandas as pd

from .._core.arrays import Array
from .._data.messages import listing, warn
from ..exceptions import FileWarning
from ._numbers import decimal_mark, is_missing, to_number

_SIGN = re.compile(
    r"mor|sign(ed)?|mode(of(regulation|action))?|(regulation|interaction|edge|regulatory)?(type|effect|sign)|function|direction|regulation|interaction|relation(ship)?|upordownorunknown"
)
_SIZE = re.compile(r"(edge)?weights?|importance|value|coef(ficient)?(mean)?|mi")
_FILTER = re.compile(
    r".*(confidence|likelihood|score|evidence|level|p(val(ue)?|adj)|qval(ue)?|fdr|tissue|celltype|organism|species).*"
)
_UP = re.compile(r"\++|activ\w*|stimul\w*|induc\w*|up([\W_]?regul\w*)?(\s.*)?|pos(itive)?|increas\w*|enhanc\w*|->|-->")
_DOWN = re.compile(
    r"[-\u2212\u2013]+|repress\w*|inhib\w*|suppress\w*|down([\W_]?regul\w*)?(\s.*)?|neg(ative)?|decreas\w*|--?\|"
)
_NEITHER = re.compile(
    r"\?|\+/?-|-/?\+|\+\?|-\?|unknown|dual|both|ambiguous|unsigned|none|bind\w*|regulat\w*|pd|pp|form complex"
)
_FLAGS = {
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
_PAIRS = (
    ("consensusstimulation", "consensusinhibition"),
    ("isstimulation", "isinhibition"),
    ("isactivation", "isrepression"),
    ("activation", "repression"),
    ("activation", "inhibition"),
    ("stimulation", "inhibition"),
)
_COMPLETE = 0.9  # of all pairs, from which a table is a melted matrix


def plain(heading: object) -> str:
    """A heading in small letters, without punctuation or RegulonDB's numbering."""
    return re.sub(r"^\(?\d+\)|[\W_]", "", str(heading).lower())


def word_sign(cell: str) -> float | None:
    """1 or -1 for a word that gives a sign, NaN for one that says that there is none, and otherwise None."""
    cell = cell.strip().lower()
    if is_missing(cell) or _NEITHER.fullmatch(cell):
        return np.nan
    return 1.0 if _UP.fullmatch(cell) else -1.0 if _DOWN.fullmatch(cell) else None


def as_flags(column: pd.Series) -> Array | None:
    """A column of yes and no as a mask, in which an empty cell is no. Any other column gives None."""
    codes, cells = pd.factorize(column)
    flags = [False if is_missing(str(cell)) else _FLAGS.get(str(cell).strip().lower()) for cell in cells]
    return None if None in flags or not flags else np.array([*flags, False])[codes]


def weights_of(columns: pd.DataFrame, n_pairs: int, name: str, delimiter: str) -> tuple[Array, list[str]]:
    """Each row's signed weight, which is 0 for no edge, and the columns that gave it.

    ``columns`` are those beside the genes, and ``n_pairs`` counts the pairs that the table's genes could form.
    """
    headings = {plain(heading): heading for heading in columns.columns[::-1]}
    sized = [heading for heading in columns if _SIZE.fullmatch(plain(heading))][:1]
    size = _numbers(columns[sized[0]], name, delimiter, strict=True) if sized else None
    sign, signed = _flag_pairs(columns, headings)
    others = [heading for heading in columns if heading not in sized]
    for heading in sorted(others, key=lambda heading: not _SIGN.fullmatch(plain(heading))) if sign is None else ():
        named = bool(_SIGN.fullmatch(plain(heading)))
        found = _numbers(columns[heading], name, delimiter, strict=plain(heading) in ("mor", "sign"), numbers=named)
        if found is not None and np.isfinite(found).any():
            sign, signed = found, [heading]
            break
    if size is not None and (size < 0).any():  # its own signs stand
        sign, signed = None, signed if sign is None or not (sign * size < 0).any() else []
    values = next((part for part in (size, sign) if part is not None), np.ones(len(columns)))
    weights = np.where(np.isfinite(values) & (values != 0), values, 1)
    weights *= np.where(sign < 0, -1, 1) if size is not None and sign is not None else 1
    zeros = values == 0
    if len(columns) >= _COMPLETE * n_pairs or (sized and zeros.mean() > 0.5):
        weights[zeros] = 0
    elif sized and zeros.any() and "score" not in headings:
        warn(
            f"{zeros.sum():,} edges of {name} have the weight 0, and count as edges of unknown sign. If they are no "
            "edges, remove them.",
            FileWarning,
        )
    if not {"weight", "score"} <= set(headings) or "confidence" in headings:  # as this package's own tables have
        _question(columns.drop(columns=[*sized, *signed]), name, signed=bool((weights < 0).any()))
    return weights, [*sized, *signed]


def _flag_pairs(columns: pd.DataFrame, headings: dict[str, str]) -> tuple[Array | None, list[str]]:
    """The sign from flags for activation and for repression. A pair that settles none leaves it to the next."""
    sign = None
    used: list[str] = []
    for pair in ([headings[key] for key in keys] for keys in _PAIRS if set(keys) <= set(headings)):
        up, down = (as_flags(columns[heading]) for heading in pair)
        if up is not None and down is not None:
            own = np.where(up == down, np.nan, np.where(up, 1.0, -1.0))
            sign, used = own if sign is None else np.where(np.isnan(sign), own, sign), used + pair
    return sign, used


def _numbers(column: pd.Series, name: str, delimiter: str, *, strict: bool, numbers: bool = True) -> Array | None:
    """A column of numbers or of words for signs. Anything else is None or, if ``strict``, an error."""
    if column.dtype.kind in "biuf":
        if np.isinf(values := column.to_numpy(float, na_value=np.nan)).any() and strict:
            raise ValueError(
                f"{name} has the weights 'inf' under {column.name!r}. Use numbers, negative for repression."
            )
        return np.asarray(values) if numbers else None
    codes, distinct = pd.factorize(column)
    cells = list(map(str, distinct))
    decimal = (decimal_mark(cells, delimiter) or ",") if numbers else "."
    values = [word_sign(cell) for cell in cells]
    values = [
        to_number(cell, decimal) if own is None and numbers else own for cell, own in zip(cells, values, strict=True)
    ]
    values = [
        _FLAGS.get(cell.lower()) if own is None and strict else own for cell, own in zip(cells, values, strict=True)
    ]
    if not (words := [cell for cell, own in zip(cells, values, strict=True) if own is None or np.isinf(own)]):
        return np.asarray(np.array([*values, np.nan], float)[codes])
    if strict or (numbers and any(word_sign(cell) == -1 for cell in cells)):
        raise ValueError(
            f"{name} has the weights {listing(words, 4)} under {column.name!r}. Use numbers, negative for repression, "
            "or the words activation and repression."
        )
    return None


def _question(unused: pd.DataFrame, name: str, *, signed: bool) -> None:
    """Warn of the columns that were not used, and may hold a sign or a filter."""

    def matters(heading: str, column: pd.Series) -> bool:
        if column.nunique() < 2:
            return False
        if _FILTER.fullmatch(plain(heading)) or as_flags(column) is not None:
            return True
        negative = column.drop_duplicates().astype(str).str.match(r"[-\u2212](\d|$)|(?i:repress|inhib)").any()
        return bool(_SIGN.fullmatch(plain(heading)) or (negative and not signed))

    if doubtful := [heading for heading, column in unused.items() if matters(heading, column)]:
        warn(
            f"The columns {listing(doubtful, 6)} of {name} are not used, so every row counts. If one says which edges "
            "to keep, remove the other rows first. If one holds the sign, name it 'weight'.",
            FileWarning,
        )
