"""Read a table of numbers with named rows and columns."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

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

_SUMMARY = re.compile(
    r"X?__|N_(unmapped|multimapping|noFeature|ambiguous)$|(?i:(grand )?total|sum)$"
    r"|(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique|Unassigned_\w+)$"
)


@dataclass(frozen=True)
class Matrix:
    """Numbers by row and column, and the text columns that describe each row. The first of those names it."""

    values: Array
    columns: list[str]
    annotation: pd.DataFrame
    layout: Layout

    @property
    def column_labels(self) -> pd.DataFrame:
        """What the rows of text under the header say of each column."""
        text = self.layout.text
        rows = {row[text[0]] or f"label_{at + 1}": np.delete(row, text) for at, row in enumerate(self.layout.labels)}
        return pd.DataFrame(rows, index=self.columns, dtype=object)


def read_matrix(
    table: Table, layout: Layout, decimal: str | None = None, keep: Callable[[list[str]], bool] | None = None
) -> Matrix:
    """Read the numbers. ``keep`` sees a row's text cells first, so unwanted rows are never parsed."""
    columns = [name for at, name in enumerate(layout.names) if at not in layout.text]
    if not columns:
        raise ValueError(
            f"{table.name} has no column of numbers, only {listing(layout.names, 10)}. Is it the expression table?"
        )
    labels, seen = [], 0

    def wanted() -> Iterator[Row]:
        nonlocal seen
        for row in _data_rows(table, layout.position):
            text, numbers = _split(row, layout, table)
            seen += 1
            if keep is None or keep(text):
                labels.append(text)
                yield Row(row.number, numbers)

    values = parse_rows(wanted(), columns, DecimalMark(table.name, table.delimiter, decimal))
    if not seen and is_series(table):
        raise ValueError(
            f"{table.name} is a GEO series matrix with no values, as for RNA-seq. Read the series' supplementary "
            "counts, and give this file as their sample sheet."
        )
    if not seen:
        raise ValueError(f"{table.name} has a header but no rows of values. Check that it is the right file.")
    if layout.declared_rows not in (None, seen):
        raise ValueError(
            f"{table.name} declares {layout.declared_rows} rows and has {seen}. It may be cut off: get it again."
        )
    annotation = pd.DataFrame(labels, columns=[layout.names[at] for at in layout.text], dtype=object)
    return Matrix(values, columns, annotation, layout)


def without_summaries(matrix: Matrix) -> Matrix:
    """Drop a spreadsheet's totals, and the entries in which HTSeq and STAR count unassigned reads."""
    ids, columns = matrix.annotation.iloc[:, 0].to_numpy(), np.array(matrix.columns, object)
    rows, across = (np.array([bool(_SUMMARY.match(name)) for name in names], bool) for names in (ids, columns))
    across &= matrix.layout.samples_in_rows
    if not rows.any() and not across.any():
        return matrix
    names = listing([*ids[rows], *columns[across]])
    warn(
        f"These {'columns' if across.any() else 'rows'} are totals or unassigned reads, not genes, and are left out: "
        f"{names}.",
        FileWarning,
    )
    return replace(
        matrix,
        values=matrix.values[np.ix_(~rows, ~across)],
        annotation=matrix.annotation[~rows],
        columns=list(columns[~across]),
    )


def _data_rows(table: Table, position: int) -> Iterator[Row]:
    unfinished = any(row.text.startswith("!series_matrix_table_begin") for row in table.head)
    for row in table.rows_after(position):
        if row.text.startswith("!series_matrix_table_end"):
            unfinished = False
        elif not row.text.startswith(COMMENTS) or "\t" in row.text.rstrip():
            yield row
    if unfinished:
        raise ValueError(f"{table.name} ends before !series_matrix_table_end, so it is cut off. Download it again.")


def _split(row: Row, layout: Layout, table: Table) -> tuple[list[str], str]:
    """A row's text cells, and its numbers still joined by tabs."""
    text, width = row.text, len(layout.names)
    count = text.count("\t") + 1
    if count > width and not "".join(text.rsplit("\t", count - width)[1:]).strip():
        text, count = text.rsplit("\t", count - width)[0], width
    if count < width and not table.delimiter:  # a workbook does not store empty cells
        text, count = text + "\t" * (width - count), width
    if count != width:
        raise ValueError(
            f"Row {row.number} of {table.name} has {count} cells where the header has {width}. "
            "The file may be cut off, or a cell may hold the delimiter. Mend or remove that row."
        )
    *first, rest = text.split("\t", min(max(layout.text) + 1, width - 1))
    if len(first) == len(layout.text) and max(layout.text) < len(first):
        return [first[at].strip() for at in layout.text], rest
    cells = text.split("\t")
    labels = [cells[at].strip() for at in layout.text]
    for at in sorted(layout.text, reverse=True):
        del cells[at]
    return labels, "\t".join(cells)
