"""The signed weights of known edges, from a column of sizes, a column of signs, or pairs of flags."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._core.arrays import Array
from ..._data.messages import listing, warn
from ...exceptions import FileWarning
from .._flags import as_flags
from .._headings import plain
from .signs import signed_numbers, word_signs

_SIGN_HEADING = re.compile(
    r"mor|sign(ed)?|mode(of(regulation|action))?|(regulation|interaction|edge|regulatory)?(type|effect|sign)"
    r"|function|direction|regulation|interaction|relation(ship)?|upordownorunknown"
)
_CERTAIN_SIGN_HEADINGS = ("mor", "sign")  # These mean nothing else, so a cell that is no sign is an error under them.
_SIZE_HEADING = re.compile(r"(edge)?weights?|importance|value|coef(ficient)?(mean)?|mi")
_FILTER_HEADING = re.compile(
    r".*(confidence|likelihood|score|evidence|level|p(val(ue)?|adj)|qval(ue)?|fdr|tissue|celltype|organism|species).*"
)
# These are the headings of a flag for activation and of one for repression, in order of preference.
_FLAG_PAIRS = (
    ("consensusstimulation", "consensusinhibition"),
    ("isstimulation", "isinhibition"),
    ("isactivation", "isrepression"),
    ("activation", "repression"),
    ("activation", "inhibition"),
    ("stimulation", "inhibition"),
)
_NEGATIVE_CELL = r"[-\u2212](\d|$)|(?i:repress|inhib)"
_COMPLETE = 0.9  # A table that lists this share of all the possible edges is a melted matrix.
_MOSTLY_ZERO = 0.5  # If more than this share of the sizes are 0, the table also lists pairs that are no edges.


class Values(NamedTuple):
    """A float for each row of a prior, of shape (n_rows,), and the headings of the columns that gave them."""

    by_row: Array
    headings: list[str]


def weights_of(columns: pd.DataFrame, n_possible_edges: int, prior_name: str, delimiter: str) -> Values:
    """Each row's signed weight, which is 0 for no edge. An edge of unknown size has the size 1.

    ``columns`` are those beside the genes, and ``n_possible_edges`` counts the pairs that the genes could form.
    """
    sizes = _sizes(columns, prior_name, delimiter)
    size_headings = [] if sizes is None else sizes.headings
    signs = _signs_from_flags(columns)
    if signs is None:
        signs = _signs_from_one_column(columns, size_headings, prior_name, delimiter)
    weights, is_zero, used_headings = _combined(sizes, signs, len(columns))

    # A zero stands either for no edge or for an edge of unknown sign.
    plain_headings = {plain(heading) for heading in columns}
    is_melted_matrix = len(columns) >= _COMPLETE * n_possible_edges
    zeros_are_no_edges = is_melted_matrix or (sizes is not None and is_zero.mean() > _MOSTLY_ZERO)
    if zeros_are_no_edges:
        weights[is_zero] = 0
    elif sizes is not None and is_zero.any() and "score" not in plain_headings:
        warn(
            f"{is_zero.sum():,} edges of {prior_name} have the weight 0, and count as edges of unknown sign. If they "
            "are no edges, remove them.",
            FileWarning,
        )

    # The tables of edges that this package writes have further columns, which need no warning.
    is_from_this_package = {"weight", "score"} <= plain_headings and "confidence" not in plain_headings
    if not is_from_this_package:
        _warn_of_unused(columns.drop(columns=used_headings), prior_name, has_repression=bool((weights < 0).any()))
    return Values(weights, used_headings)


class _Combined(NamedTuple):
    """Weights that are never 0, and a mask for the rows in which a 0 was written, both of shape (n_rows,)."""

    weights: Array
    is_zero: Array
    used_headings: list[str]


def _combined(sizes: Values | None, signs: Values | None, n_rows: int) -> _Combined:
    """Give the sizes their signs. Where the prior has only one of the two, that is the weight."""
    written = sizes or signs or Values(np.ones(n_rows), headings=[])
    is_zero = written.by_row == 0
    weights = np.where(np.isfinite(written.by_row) & ~is_zero, written.by_row, 1)
    if sizes is None or signs is None:
        return _Combined(weights, is_zero, written.headings)

    sizes_are_signed = (sizes.by_row < 0).any()
    if not sizes_are_signed:
        weights[signs.by_row < 0] *= -1
    elif (signs.by_row * sizes.by_row < 0).any():
        # The sizes' own signs stand, so a column that contradicts them counts as unused.
        return _Combined(weights, is_zero, sizes.headings)
    return _Combined(weights, is_zero, [*sizes.headings, *signs.headings])


def _sizes(columns: pd.DataFrame, prior_name: str, delimiter: str) -> Values | None:
    """The first column that is named as a weight, if there is one."""
    for heading in columns:
        if _SIZE_HEADING.fullmatch(plain(heading)):
            sizes = signed_numbers(columns[heading], prior_name, delimiter, required=True)
            if sizes is not None:
                return Values(sizes, [heading])
    return None


def _signs_from_flags(columns: pd.DataFrame) -> Values | None:
    """1, -1 or NaN, from flags for activation and for repression. A row that one pair leaves open goes to the next."""
    heading_of: dict[str, str] = {}
    for heading in columns:
        heading_of.setdefault(plain(heading), heading)
    signs = np.full(len(columns), np.nan)
    used_headings = []
    for activation, repression in _FLAG_PAIRS:
        if activation not in heading_of or repression not in heading_of:
            continue
        activates = as_flags(columns[heading_of[activation]])
        represses = as_flags(columns[heading_of[repression]])
        if activates is None or represses is None:
            continue
        is_open = np.isnan(signs)
        signs[is_open & activates & ~represses] = 1
        signs[is_open & represses & ~activates] = -1
        used_headings += [heading_of[activation], heading_of[repression]]
    return Values(signs, used_headings) if used_headings else None


def _signs_from_one_column(
    columns: pd.DataFrame, size_headings: list[str], prior_name: str, delimiter: str
) -> Values | None:
    """The first column that gives any sign. Those that are named as signs come first, and only they may be numbers."""
    candidates = [heading for heading in columns if heading not in size_headings]
    for heading in sorted(candidates, key=lambda heading: not _is_sign_heading(heading)):
        if _is_sign_heading(heading):
            required = plain(heading) in _CERTAIN_SIGN_HEADINGS
            signs = signed_numbers(columns[heading], prior_name, delimiter, required=required)
        else:
            signs = word_signs(columns[heading])
        if signs is not None and np.isfinite(signs).any():
            return Values(signs, [heading])
    return None


def _is_sign_heading(heading: str) -> bool:
    return bool(_SIGN_HEADING.fullmatch(plain(heading)))


def _warn_of_unused(unused: pd.DataFrame, prior_name: str, *, has_repression: bool) -> None:
    """Warn of the columns that were not used, and may hold a sign or a filter."""
    doubtful = [
        heading for heading, column in unused.items() if _may_matter(heading, column, has_repression=has_repression)
    ]
    if doubtful:
        warn(
            f"The columns {listing(doubtful, 6)} of {prior_name} are not used, so every row counts. If one says which "
            "edges to keep, remove the other rows first. If one holds the sign, name it 'weight'.",
            FileWarning,
        )


def _may_matter(heading: str, column: pd.Series, *, has_repression: bool) -> bool:
    """Whether a column may hold a filter or a sign. ``has_repression`` says that signs were found elsewhere."""
    if column.nunique() < 2:
        return False
    if _FILTER_HEADING.fullmatch(plain(heading)) or _is_sign_heading(heading) or as_flags(column) is not None:
        return True
    if has_repression:
        return False
    return bool(column.drop_duplicates().astype(str).str.match(_NEGATIVE_CELL).any())
