"""The one table reader: any delimited text or workbook becomes rows of tab-separated, unquoted cells."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from statistics import median_high
from typing import IO, NamedTuple, TypeVar

from ._delimited import NumberedLine, guess_delimiter, tab_joined, tab_separated
from ._streams import ZIP, PathArgument, decompressed, existing, explaining_damage, first_bytes
from ._text import text_lines
from ._workbook import workbook_rows

COMMENTS = ("#", "!")
_HEAD_ROWS = 60  # This many rows of the table outvote a few lines of title.
_MAX_PREAMBLE = 5_000  # The head ends after this many lines, comments included. A GEO series matrix has about 100.
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?')  # A file that is meant for Excel may begin with this line.

_Line = TypeVar("_Line", bound=NumberedLine)


class Row(NamedTuple):
    """A row's number in its file, from 1, and its cells joined by tabs."""

    number: int
    text: str

    @property
    def cells(self) -> list[str]:
        """The cells, without padding."""
        return [cell.strip() for cell in self.text.split("\t")]

    @property
    def trimmed(self) -> list[str]:
        """The cells up to the last one that is not empty."""
        cells = self.cells
        while cells and not cells[-1]:
            cells.pop()
        return cells

    @property
    def is_comment(self) -> bool:
        """Whether the row begins with a comment mark."""
        return self.text.startswith(COMMENTS)


@dataclass(frozen=True)
class Table:
    """The non-empty rows of a file. A row's position counts these from 0, unlike its number.

    Attributes
    ----------
    name
        The file's name, for messages.
    head
        The first rows, from which the layout is judged.
    rest
        The other rows, which can be read only once.
    delimiter
        What separated the cells in the file. It is empty for a workbook.
    """

    name: str
    head: list[Row]
    rest: Iterator[Row]
    delimiter: str

    def header_position(self) -> int:
        """The position of the header: the first row, comments apart, that is too full to be a title."""
        rows = {position: row.cells for position, row in enumerate(self.head) if not row.is_comment}
        if not rows:
            raise ValueError(f"{self.name} holds only comments, and no table. Check that it is the right file.")
        usual_filled = median_high(map(_n_filled, rows.values()))
        return next(position for position, cells in rows.items() if _could_be_header(cells, usual_filled))

    def rows(self) -> Iterator[Row]:
        """All the rows."""
        return chain(self.head, self.rest)

    def rows_after(self, position: int) -> Iterator[Row]:
        """The rows that follow a position in ``head``. All of them follow -1."""
        return chain(self.head[position + 1 :], self.rest)


def _n_filled(cells: list[str]) -> int:
    return len(cells) - cells.count("")


def _could_be_header(cells: list[str], usual_filled: int) -> bool:
    """Whether a row is too full to be a title, in a table whose rows usually fill this many cells."""
    n_filled = _n_filled(cells)
    if usual_filled <= 2:
        # A title fills one cell, and so does a header of two columns whose corner is empty.
        return n_filled >= usual_filled or (usual_filled == 2 and not cells[0])
    all_but_the_corner = usual_filled - 1
    clearly_over_half = (usual_filled + 1) // 2 + 1
    return n_filled >= min(all_but_the_corner, clearly_over_half)


def to_width(cells: list[str], width: int) -> list[str]:
    """The cells, cut off at this width or filled up to it with empty ones."""
    return (cells + [""] * width)[:width]


@contextmanager
def open_table(path: PathArgument, *, encoding: str | None = None, sheet: str | None = None) -> Iterator[Table]:
    """Open a file as a table."""
    path = existing(path)
    if path.is_dir():
        raise ValueError(f"{path} is a folder, not a table. For a cBioPortal study, use read_cbioportal.")
    with path.open("rb") as stream, explaining_damage(path.name):
        yield read_table(stream, path.stat().st_size, path.name, encoding=encoding, sheet=sheet)


def read_table(
    stream: IO[bytes], size: int, file_name: str, *, encoding: str | None = None, sheet: str | None = None
) -> Table:
    """Read an open file of ``size`` bytes as a table."""
    stream = decompressed(stream, size, file_name)
    lines: Iterator[NumberedLine]
    if first_bytes(stream).startswith(ZIP):
        delimiter = ""
        lines = ((number, tab_joined(cells)) for number, cells in workbook_rows(stream, file_name, sheet))
    else:
        delimiter, delimited_lines = _find_delimiter(text_lines(stream, file_name, encoding))
        lines = tab_separated(delimited_lines, delimiter)

    rows: Iterator[Row] = (Row(number, text.lstrip(" ")) for number, text in lines if text.strip())
    head = _take_head(rows)
    if not head:
        raise ValueError(f"{file_name} is empty. Check that it was saved or downloaded whole.")

    # A spreadsheet may have empty columns to the left of its table.
    margin = min(len(row.text) - len(row.text.lstrip("\t")) for row in head)
    if margin:
        head = [_without_margin(row, margin) for row in head]
        rows = (_without_margin(row, margin) for row in rows)
    return Table(file_name, head, rows, delimiter)


def _without_margin(row: Row, n_columns: int) -> Row:
    return Row(row.number, row.text.removeprefix("\t" * n_columns))


def _find_delimiter(texts: Iterator[str]) -> tuple[str, Iterator[NumberedLine]]:
    """The delimiter, and the numbered lines without any line that only declares it."""
    lines = enumerate(texts, 1)
    head = _take_head((number, text) for number, text in lines if text.strip(' ",;\t'))
    head_texts = [text for _, text in head]
    declared = _DECLARED_DELIMITER.fullmatch(head_texts[0]) if head else None
    if declared:
        return declared[1], chain(head[1:], lines)
    delimiter = guess_delimiter([text for text in head_texts if not _is_comment_line(text)])
    return delimiter, chain(head, lines)


def _take_head(lines: Iterator[_Line]) -> list[_Line]:
    """Take lines until enough of them are not comments."""
    head = []
    n_table_rows = 0
    for line in islice(lines, _MAX_PREAMBLE):
        head.append(line)
        _, text = line
        if not _is_comment_line(text):
            n_table_rows += 1
        if n_table_rows == _HEAD_ROWS:
            break
    return head


def _is_comment_line(text: str) -> bool:
    """Whether a line is a comment, though it may still be in quotes."""
    return text.lstrip('"').startswith(COMMENTS)
