"""The forms of a prior that occur both in files and in memory: a matrix, and a list of edges without a header."""

import re

import numpy as np
import pandas as pd

from ..._data.messages import listing, logger
from .._numbers import is_missing, is_number
from .._table import to_width
from .ends import names_regulators, names_targets
from .signs import is_sign_word

JUDGED_ROWS = 8  # A prior's header is sought, and its form is judged, in this many of its first rows.
_SYMBOL = re.compile(r"[A-Z\d.-]{2,}|\w*[A-Za-z]\d+\w*")  # A symbol is in capitals, or has a digit after a letter.


def text_frame(rows: list[list[str]], headings: list[str]) -> pd.DataFrame:
    """A table of these rows, each of which is brought to the width of the headings."""
    width = len(headings)
    return pd.DataFrame([to_width(row, width) for row in rows], columns=headings, dtype=object)


def edges_in_matrix(matrix: pd.DataFrame, prior_name: str) -> pd.DataFrame:
    """The entries that are not 0, of a matrix of targets by regulators. Its axes' names may say the opposite."""
    row_axis = matrix.index.name
    column_axis = matrix.columns.name
    says_regulators_in_rows = names_regulators(row_axis) or names_targets(column_axis)
    says_targets_in_rows = names_targets(row_axis) or names_regulators(column_axis)
    n_rows, n_columns = matrix.shape
    if says_regulators_in_rows:
        matrix = matrix.T
    elif n_columns > n_rows and not says_targets_in_rows:
        raise ValueError(
            f"{prior_name} is a matrix with more columns than rows, so it is not clear which are the regulators. Name "
            "its index, or its first column, 'regulator' or 'target'."
        )
    # A missing entry is no edge. An infinite one is kept, so that it is refused as a weight.
    weights = np.nan_to_num(matrix.to_numpy(float, na_value=0), posinf=np.inf, neginf=-np.inf)
    targets, regulators = np.nonzero(weights)
    return pd.DataFrame(
        {"source": matrix.columns[regulators], "target": matrix.index[targets], "weight": weights[targets, regulators]}
    )


def edges_without_header(rows: list[list[str]], prior_name: str, *, surely_headless: bool) -> pd.DataFrame | None:
    """The edges in rows that begin with a regulator, or None if the first row may be a header after all."""
    width = max(map(len, rows), default=0)
    if width < 2:
        return None
    # Cytoscape's SIF has a regulator, a word for the interaction, and then any number of targets.
    is_sif = width > 2 and all(is_sign_word(row[1]) for row in rows if len(row) > 1)
    if is_sif:
        edges = [(row[0], target, row[1]) for row in rows for target in row[2:]]
        return pd.DataFrame(edges, columns=["source", "target", "sign"])
    if not surely_headless and not _begins_with_an_edge(rows):
        return None
    headings = _supplied_headings(rows, width)
    logger.warning("%s has no header, so its columns are read as %s.", prior_name, listing(headings, 4))
    return text_frame(rows, headings)


def _begins_with_an_edge(rows: list[list[str]]) -> bool:
    """Whether the first row looks like an edge rather than a header."""
    first_row = rows[0]
    if _has_weight_or_sign(first_row) or all(map(_SYMBOL.fullmatch, first_row[:2])):
        return True
    regulator_recurs = any(row[0] == first_row[0] for row in rows[1:])
    return regulator_recurs


def _has_weight_or_sign(row: list[str]) -> bool:
    return len(row) > 2 and (is_number(row[2]) or is_sign_word(row[2]))


def _supplied_headings(rows: list[list[str]], width: int) -> list[str]:
    """A heading for each column of a list of edges that has none."""
    if width == 4 and _is_regnetwork(rows):
        return ["source", "its id", "target", "target's number"]
    headings = ["source", "target", *(f"column {number}" for number in range(3, width + 1))]
    if _has_weight_or_sign(rows[0]):
        holds_numbers = all(is_number(row[2]) or is_missing(row[2]) for row in rows if len(row) > 2)
        headings[2] = "weight" if holds_numbers else "sign"
    return headings


def _is_regnetwork(rows: list[list[str]]) -> bool:
    """RegNetwork follows each symbol by its id, which is an Entrez number or a microRNA's accession."""
    has_ids_second = all(row[1].isdigit() or row[1].startswith("MI") for row in rows[:JUDGED_ROWS])
    return has_ids_second and not rows[0][0].isdigit()
