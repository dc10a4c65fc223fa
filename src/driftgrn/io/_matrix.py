"""Read a table of numbers with named rows and columns."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from .._core.arrays import Array
from .._data.messages import listing, warn
from ..exceptions import FileWarning
from ._batches import parse_rows
from ._geo import is_series
from ._layout import Layout
from ._numbers import DecimalMark
from ._table import COMMENTS, Row, Table

# A filter is given a row's text cells, with its id first, and says whether the row is wanted.
RowFilter: TypeAlias = Callable[[list[str]], bool]

_SUMMARY = re.compile(
    r"X?__|N_(unmapped|multimapping|noFeature|ambiguous)$|(?i:(grand )?total|sum)$"
    r"|(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique|Unassigned_\w+)$"
)


@dataclass(frozen=True, kw_only=True)
class Matrix:
    """A table's numbers, in the orientation of its file.

    Attributes
    ----------
    values
        Floats of shape (n_rows, n_columns), in the file's own unit.
    column_names
        The heading of each column of values.
    row_text
        The text columns, with a row for each row of values. The first column has the ids.
    samples_in_rows
        Whether the rows are samples and the columns are genes.
    """

    values: Array
    column_names: list[str]
    row_text: pd.DataFrame
    samples_in_rows: bool


def read_matrix(table: Table, layout: Layout, decimal: str | None = None, keep: RowFilter | None = None) -> Matrix:
    """Read the numbers. ``keep`` sees a row's text cells first, so unwanted rows are never parsed."""
    column_names = layout.value_headings
    if not column_names:
        raise ValueError(
            f"{table.name} has no column of numbers, only {listing(layout.headings, 10)}. Is it the expression table?"
        )
    splitter = _RowSplitter(table, layout)
    row_text = []
    n_rows = 0

    def kept_numbers() -> Iterator[Row]:
        """The numbers of each kept row. Its text is collected in passing, since the file is read only once."""
        nonlocal n_rows
        for row in _data_rows(table, layout.position_above_values):
            n_rows += 1
            text_cells, numbers = splitter.split(row)
            if keep is None or keep(text_cells):
                row_text.append(text_cells)
                yield Row(row.number, numbers)

    values = parse_rows(kept_numbers(), column_names, DecimalMark(table.name, table.delimiter, decimal))
    _check_row_count(n_rows, table, layout)
    return Matrix(
        values=values,
        column_names=column_names,
        row_text=pd.DataFrame(row_text, columns=layout.text_headings, dtype=object),
        samples_in_rows=layout.samples_in_rows,
    )


def _data_rows(table: Table, position_above: int) -> Iterator[Row]:
    """The rows below a position, without comments. A row of several cells is data even behind a comment mark."""
    awaits_end_mark = any(row.text.startswith("!series_matrix_table_begin") for row in table.head)
    for row in table.rows_after(position_above):
        if row.text.startswith("!series_matrix_table_end"):
            awaits_end_mark = False
        elif not row.text.startswith(COMMENTS) or "\t" in row.text.rstrip():
            yield row
    if awaits_end_mark:
        raise ValueError(f"{table.name} ends before !series_matrix_table_end, so it is cut off. Download it again.")


class _RowSplitter:
    """Separates the text of a table's rows from their numbers."""

    def __init__(self, table: Table, layout: Layout) -> None:
        self._table = table
        self._width = len(layout.headings)
        self._text_positions = layout.text_positions
        self._text_comes_first = max(layout.text_positions) == len(layout.text_positions) - 1

    def split(self, row: Row) -> tuple[list[str], str]:
        """A row's text cells with its id first, and its numbers still joined by tabs."""
        line = row.text
        if line.count("\t") + 1 != self._width:
            line = self._fitted_to_header(row)
        if self._text_comes_first:
            # This is the usual layout, and it spares splitting the numbers and joining them again.
            cells = line.split("\t", len(self._text_positions))
            return [cells[position].strip() for position in self._text_positions], cells[-1]
        cells = line.split("\t")
        text_cells = [cells[position].strip() for position in self._text_positions]
        for position in sorted(self._text_positions, reverse=True):
            del cells[position]
        return text_cells, "\t".join(cells)

    def _fitted_to_header(self, row: Row) -> str:
        """The text of a row of another width than the header's, if only empty cells at its end make the difference."""
        n_cells = row.text.count("\t") + 1
        is_workbook = not self._table.delimiter
        if n_cells > self._width:
            line, *surplus = row.text.rsplit("\t", n_cells - self._width)
            if not "".join(surplus).strip():
                return line
        elif is_workbook:
            # A workbook does not store empty cells.
            return row.text + "\t" * (self._width - n_cells)
        raise ValueError(
            f"Row {row.number} of {self._table.name} has {n_cells} cells where the header has {self._width}. "
            "The file may be cut off, or a cell may hold the delimiter. Mend or remove that row."
        )


def _check_row_count(n_rows: int, table: Table, layout: Layout) -> None:
    if n_rows == 0 and is_series(table):
        raise ValueError(
            f"{table.name} is a GEO series matrix with no values, as for RNA-seq. Read the series' supplementary "
            "counts, and give this file as their sample sheet."
        )
    if n_rows == 0:
        raise ValueError(f"{table.name} has a header but no rows of values. Check that it is the right file.")
    if layout.declared_rows is not None and layout.declared_rows != n_rows:
        raise ValueError(
            f"{table.name} declares {layout.declared_rows} rows and has {n_rows}. It may be cut off: get it again."
        )


def without_summaries(matrix: Matrix) -> Matrix:
    """Drop a spreadsheet's totals, and the entries in which HTSeq and STAR count unassigned reads."""
    row_names = matrix.row_text.iloc[:, 0].to_numpy()
    column_names = np.array(matrix.column_names, object)
    is_summary_row = _are_summaries(row_names)
    is_summary_column = _are_summaries(column_names)
    is_summary_column &= matrix.samples_in_rows  # Columns are dropped only where they stand for genes.
    if not is_summary_row.any() and not is_summary_column.any():
        return matrix
    axis = "columns" if is_summary_column.any() else "rows"
    dropped = [*row_names[is_summary_row], *column_names[is_summary_column]]
    warn(f"These {axis} are totals or unassigned reads, not genes, and are left out: {listing(dropped)}.", FileWarning)
    return replace(
        matrix,
        values=matrix.values[np.ix_(~is_summary_row, ~is_summary_column)],
        column_names=list(column_names[~is_summary_column]),
        row_text=matrix.row_text[~is_summary_row],
    )


def _are_summaries(names: Iterable[str]) -> Array:
    return np.array([bool(_SUMMARY.match(name)) for name in names], bool)
