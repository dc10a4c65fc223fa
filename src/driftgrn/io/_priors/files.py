"""Turn a prior's file into a table with a row for each edge."""

import re

import numpy as np
import pandas as pd

from ..._data.messages import listing, warn
from ...exceptions import FileWarning
from .._gene_lists import is_gmt
from .._numbers import decimal_mark, is_missing, is_number, to_number
from .._table import COMMENTS, Row, Table
from .ends import find_ends
from .forms import JUDGED_ROWS, edges_in_matrix, edges_without_header, text_frame

# A gene set's name is its regulator followed by one of these endings.
_SET_ENDING = re.compile(r"_TARGET_GENES$|_?\([+-]?\)$|_targets$| \((human|mouse)\)$| .*$", re.IGNORECASE)
_REPRESSED_SET = re.compile(r"\(-\)$")
# A gene set's description is empty, "na", a web address or several words.
_SET_DESCRIPTION = re.compile(r"|na|https?:.*|.* .*", re.IGNORECASE)
_TRUTH_VALUES = {"true": 1.0, "false": 0.0}


def edges_in_file(table: Table) -> pd.DataFrame:
    """The edges of a list, a matrix or gene sets.

    A file of no known form is returned as it is, and is refused later for its headings.
    """
    if is_gmt(table.name):
        return _edges_in_gene_sets(table)
    first_positions = [position for position, row in enumerate(table.head) if not row.is_comment][:JUDGED_ROWS]
    header_position = _header_that_names_ends(table, first_positions)
    if header_position is not None:
        return _edges_under_header(table, header_position)
    if _look_like_gene_sets([table.head[position] for position in first_positions]):
        return _edges_in_gene_sets(table)

    first_row, *rows = _rows_from(table, table.header_position())
    if _looks_like_matrix(first_row, rows):
        return edges_in_matrix(_numeric_matrix(first_row, rows, table), table.name)
    edges = edges_without_header([first_row, *rows], table.name, surely_headless=".sif" in table.name.lower())
    return text_frame(rows, first_row) if edges is None else edges


def _rows_from(table: Table, position: int) -> list[list[str]]:
    """The cells of the rows from this position on, without comments."""
    return [row.trimmed for row in table.rows_after(position - 1) if not row.text.startswith(COMMENTS)]


def _header_that_names_ends(table: Table, first_positions: list[int]) -> int | None:
    """The position of a header among the first rows, or else in the comment just above them."""
    candidates = list(first_positions)
    if first_positions and first_positions[0] > 0:
        candidates.append(first_positions[0] - 1)
    for position in candidates:
        if find_ends(table.head[position].cells) is not None:
            return position
    return None


def _edges_under_header(table: Table, header_position: int) -> pd.DataFrame:
    headings = table.head[header_position].trimmed
    rows = _rows_from(table, header_position + 1)
    if rows and all(len(row) == len(headings) + 1 for row in rows[:JUDGED_ROWS]):
        headings = ["", *headings]  # R leaves out the corner cell.
    for row in rows:
        if len(row) > len(headings):
            raise ValueError(
                f"A row of {table.name} has more cells than its header: {listing(row, 6)}. Name that column."
            )
    return text_frame(rows, headings)


def _looks_like_matrix(headings: list[str], rows: list[list[str]]) -> bool:
    """Whether names stand above numbers or truth values, in every column but the first."""
    entries = [cell for row in rows[:JUDGED_ROWS] for cell in row[1:]]
    are_numbers = all(is_number(cell) or is_missing(cell) or cell.lower() in _TRUTH_VALUES for cell in entries)
    return bool(entries) and are_numbers and not any(map(is_number, headings[1:]))


def _numeric_matrix(headings: list[str], rows: list[list[str]], table: Table) -> pd.DataFrame:
    """A matrix of text as numbers, indexed by its first column."""
    if max(map(len, rows)) > len(headings):
        headings = ["", *headings]  # R leaves out the corner cell.
    text = text_frame(rows, headings)
    codes, distinct = pd.factorize(text.iloc[:, 1:].to_numpy().ravel())
    decimal = decimal_mark(list(distinct), table.delimiter) or ","
    numbers = []
    for cell in distinct:
        number = _TRUTH_VALUES.get(cell.lower(), to_number(cell, decimal))
        if number is None:
            raise ValueError(f"{table.name} is a matrix, but has {cell!r} among its numbers. Correct it.")
        numbers.append(number)
    values = np.array(numbers, float)[codes].reshape(len(text), -1)
    return pd.DataFrame(values, index=pd.Index(text.iloc[:, 0], name=text.columns[0]), columns=text.columns[1:])


def _look_like_gene_sets(rows: list[Row]) -> bool:
    """Whether rows differ in length, and each has a name, a description and then genes."""
    widths = {len(row.trimmed) for row in rows}
    if len(widths) < 2:
        return False
    some_set_has_several_genes = max(widths) > 3
    have_descriptions = all(_SET_DESCRIPTION.fullmatch(row.cells[1]) for row in rows if len(row.cells) > 2)
    return some_set_has_several_genes and have_descriptions and not any(map(is_number, rows[-1].cells[2:]))


def _edges_in_gene_sets(table: Table) -> pd.DataFrame:
    """A set's name, a description and its genes on each line. Enrichr may add a weight to a gene, after a comma."""
    gene_sets = [row for row in _rows_from(table, 0) if len(row) > 2]
    edges = []
    renamings = []
    for set_name, _, *members in gene_sets:
        regulator = _SET_ENDING.sub("", set_name)
        if regulator != set_name:
            renamings.append(f"{set_name} as {regulator}")
        default_weight = "-1" if _REPRESSED_SET.search(set_name) else "1"
        for member in filter(None, members):
            target, _, weight = member.partition(",")
            edges.append((regulator, target, weight or default_weight))
    if renamings:
        warn(
            f"Each set of {table.name} is taken for the regulator that its name begins with: {listing(renamings, 3)}. "
            "If that is wrong, rename the sets.",
            FileWarning,
        )
    return pd.DataFrame(edges, columns=["source", "target", "weight"], dtype=object)
