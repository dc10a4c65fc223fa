"""Take a table's first rows apart, into its header, any rows of labels under that, and the tops of its columns."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from .._data.messages import listing
from ._headings import hints_at_ids, name_pattern, names_genes, names_samples
from ._numbers import is_missing, is_number
from ._table import Table, to_width

_SYMBOL = re.compile(r"[A-Z][A-Z\d.-]*|[A-Z][a-z]+\d\w*")
_CELLS_FOR_A_MAJORITY = 10  # In a shorter column, one number is enough to show that it is not text.
_RISING_IDS = 5  # This many whole numbers in rising order are taken for ids, even with gaps between them.


class Column(NamedTuple):
    """A column's position from 0, its heading, its first cells, and whether those are words rather than numbers."""

    position: int
    heading: str
    cells: list[str]
    holds_words: bool

    @property
    def counts_rows(self) -> bool:
        """Whether the cells count upwards from 0 or from 1."""
        counting = [str(number) for number in range(len(self.cells) + 1)]
        return self.cells in (counting[:-1], counting[1:])


class Preview(NamedTuple):
    """The top of a table.

    Attributes
    ----------
    header_position
        The header's position in the table's ``head``.
    label_rows
        The rows of text directly under the header, which describe the columns.
    columns
        Every column, with its cells from below the rows of labels.
    """

    header_position: int
    label_rows: list[list[str]]
    columns: list[Column]


def preview_of(table: Table) -> Preview:
    """Take the first rows apart, or refuse a table that has no header."""
    header_position, headings = _header(table)
    rows = [row.trimmed for row in table.head[header_position + 1 :] if not row.is_comment]
    headings = _with_unnamed_column(headings, table.head[header_position].cells, rows)
    rows = [to_width(row, len(headings)) for row in rows]

    label_rows = []
    while len(rows) > 1 and _is_label_row(rows[0], rows[1:]):
        label_rows.append(rows.pop(0))

    columns = []
    for position, heading in enumerate(headings):
        cells = [row[position] for row in rows]
        columns.append(Column(position, heading, cells, _are_words(cells)))
    if _header_is_data(columns):
        raise ValueError(f"{table.name} begins with values ({listing(headings, 4)}). Add a header row of sample names.")
    return Preview(header_position, label_rows, columns)


def _header(table: Table) -> tuple[int, list[str]]:
    """The header's position in the table's ``head``, and its headings. It may be written behind a comment mark."""
    position = table.header_position()
    cells = table.head[position].trimmed
    if position == 0 or not table.head[position - 1].text.startswith("#"):
        return position, cells

    comment = table.head[position - 1].trimmed
    comment_fits_table = len(comment) == len(cells) > 1
    begins_with_id_heading = names_genes(cells[0]) or names_samples(cells[0])
    if comment_fits_table and any(map(is_number, cells[1:])) and not begins_with_id_heading:
        return position - 1, [comment[0].lstrip("# "), *comment[1:]]
    return position, cells


def _with_unnamed_column(headings: list[str], untrimmed_header: list[str], rows: list[list[str]]) -> list[str]:
    """The headings, with an empty one added if the rows are usually one cell wider."""
    if not rows:
        return headings
    usual_width, _ = Counter(map(len, rows)).most_common(1)[0]
    if usual_width != len(headings) + 1:
        return headings
    ends_in_empty_heading = len(untrimmed_header) > len(headings)
    if ends_in_empty_heading and not _are_words([row[0] for row in rows]):
        return [*headings, ""]
    # R leaves out the corner cell.
    return ["", *headings]


def _are_words(cells: list[str]) -> bool:
    """Whether a column is text. A few numbers among many words are names, such as chromosomes or dates."""
    # Most columns are values, and their first half is enough to show it.
    if all(map(is_number, cells[: len(cells) // 2 + 1])):
        return False
    filled = [cell for cell in cells if not is_missing(cell)]
    if len(filled) < _CELLS_FOR_A_MAJORITY:
        return bool(filled) and not any(map(is_number, filled))
    return sum(map(is_number, filled)) < len(filled) / 2


def _is_label_row(row: list[str], rows_below: list[list[str]]) -> bool:
    """Whether a row has words where the rows below have numbers, or only the name that pandas gives an index."""
    if any(map(is_number, row)):
        return False
    above_numbers = [
        cell for position, cell in enumerate(row) if any(is_number(below[position]) for below in rows_below)
    ]
    if not above_numbers:
        return False
    n_missing = sum(map(is_missing, above_numbers))
    has_labels = n_missing <= 1 and n_missing < len(above_numbers)
    is_index_name = not any(row[1:]) and names_genes(row[0])
    return has_labels or is_index_name


def _header_is_data(columns: Sequence[Column]) -> bool:
    """Whether the supposed header is a row of values. In a real header, any numbers would be ids."""
    text = [column for column in columns if column.holds_words] or [columns[0]]
    text_positions = {column.position for column in text}
    value_headings = [column.heading for column in columns if column.position not in text_positions]
    if not any(map(is_number, value_headings)):
        return False
    if not all(is_number(heading) or is_missing(heading) for heading in value_headings):
        return False

    # Only numbers stand above the values, so the headings of the text columns have to decide.
    heading_recurs_as_cell = any(column.heading and column.heading in column.cells for column in text)
    if heading_recurs_as_cell:
        return True
    corner = text[0].heading
    if not corner or any(hints_at_ids(column.heading) for column in text):
        return False
    corner_names_a_row = bool(_SYMBOL.fullmatch(corner)) or name_pattern(corner) in map(name_pattern, text[0].cells)
    return corner_names_a_row or not _are_serial_numbers(value_headings)


def _are_serial_numbers(headings: list[str]) -> bool:
    """Whether these are whole numbers that count upwards. A long series may have gaps."""
    if not all(heading.isdigit() and is_number(heading) for heading in headings):
        return False
    steps = [later - earlier for earlier, later in pairwise(map(int, headings))]
    if len(headings) >= _RISING_IDS:
        return all(step > 0 for step in steps)
    return all(step == 1 for step in steps)
