"""The one table reader: any delimited text or workbook becomes rows of tab-separated, unquoted cells."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from typing import IO, NamedTuple

from ._streams import ZIP, PathArgument, decompressed, existing, explaining_damage, head, text_lines
from ._workbook import workbook_rows

COMMENTS = ("#", "!")
_DELIMITERS = "\t;,|"
_HEAD_ROWS = 60  # outvotes a few lines of title
_MAX_PREAMBLE = 5_000  # lines of comment; a GEO series matrix has about a hundred
_LINES_PER_RECORD = 50  # a quote left open for longer is an ordinary character
_QUOTED = re.compile(r'"[^"]*"')
_BREAKS = re.compile(r"[\t\r\n]+")


class Row(NamedTuple):
    """A row's number in its file, and its cells joined by tabs."""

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
        return cells[: max((at + 1 for at, cell in enumerate(cells) if cell), default=0)]


@dataclass(frozen=True)
class Table:
    """The non-empty rows of a file. ``head`` holds the first ones, and ``rest`` streams the others."""

    name: str
    head: list[Row]
    rest: Iterator[Row]
    delimiter: str

    def header_position(self) -> int:
        """The place in ``head`` of the header: the first row, comments apart, that is too full to be a title."""
        rows = [(at, row.cells) for at, row in enumerate(self.head) if not row.text.startswith(COMMENTS)]
        if not rows:
            raise ValueError(f"{self.name} holds only comments, and no table. Check that it is the right file.")
        filled = [sum(map(bool, cells)) for _, cells in rows]
        usual = sorted(filled)[len(filled) // 2]
        enough = max(min(usual - 1, (usual + 1) // 2 + 1), min(usual, 2))
        return next(
            at
            for (at, cells), count in zip(rows, filled, strict=True)
            if count >= enough or (usual == 2 and not cells[0])
        )

    def rows_after(self, position: int) -> Iterator[Row]:
        """The rows that follow a place in ``head``."""
        return chain(self.head[position + 1 :], self.rest)


@contextmanager
def open_table(path: PathArgument, *, encoding: str | None = None, sheet: str | None = None) -> Iterator[Table]:
    """Open a file as a table."""
    path = existing(path)
    if path.is_dir():
        raise ValueError(f"{path} is a folder, not a table. For a cBioPortal study, use read_cbioportal.")
    with path.open("rb") as stream, explaining_damage(path.name):
        yield read_table(stream, path.stat().st_size, path.name, encoding=encoding, sheet=sheet)


def read_table(
    stream: IO[bytes], size: int, name: str, *, encoding: str | None = None, sheet: str | None = None
) -> Table:
    """Read an open file as a table."""
    stream = decompressed(stream, size, name)
    rows: Iterator[Row]
    if head(stream).startswith(ZIP):
        delimiter = ""
        rows = (Row(number, _joined(cells)) for number, cells in workbook_rows(stream, name, sheet))
    else:
        lines = enumerate(text_lines(stream, name, encoding), 1)
        first = _take_head(line for line in lines if line[1].strip(' ",;\t'))
        if first and (declared := re.fullmatch(r'"?sep=(.)"?', first[0][1])):
            delimiter, first = declared[1], first[1:]
        else:
            delimiter = _sniff([text for _, text in first])
        rows = _records(chain(first, lines), delimiter)
    rows = (Row(row.number, row.text.lstrip(" ")) for row in rows if row.text.strip())
    first_rows = [Row(*row) for row in _take_head(rows)]
    if not first_rows:
        raise ValueError(f"{name} is empty. Check that it was saved or downloaded whole.")
    if margin := min(len(row.text) - len(row.text.lstrip("\t")) for row in first_rows):
        first_rows = [_unindent(row, margin) for row in first_rows]
        rows = (_unindent(row, margin) for row in rows)
    return Table(name, first_rows, rows, delimiter)


def _unindent(row: Row, margin: int) -> Row:
    return Row(row.number, row.text.removeprefix("\t" * margin))


def _take_head(lines: Iterator[tuple[int, str]]) -> list[tuple[int, str]]:
    """Lines up to the first few that are not comments."""
    taken, left = [], _HEAD_ROWS
    for line in islice(lines, _MAX_PREAMBLE):
        taken.append(line)
        left -= not line[1].lstrip('"').startswith(COMMENTS)
        if not left:
            break
    return taken


def _sniff(lines: list[str]) -> str:
    """The delimiter that most lines have, and have equally often. A tie goes to the one less likely in a cell."""
    lines = [_QUOTED.sub("", line) for line in lines if not line.lstrip('"').startswith(COMMENTS)]

    def merit(delimiter: str) -> int:
        counts = Counter(line.count(delimiter) for line in lines if delimiter in line)
        return counts.total() + max(counts.values(), default=0)

    best = max(_DELIMITERS, key=merit)
    return best if merit(best) >= len(lines) or merit(" ") <= merit(best) else " "


def _records(lines: Iterator[tuple[int, str]], delimiter: str) -> Iterator[Row]:
    ahead: deque[tuple[int, str]] = deque()

    def continued(text: str) -> Iterator[str]:
        yield text + "\n"
        for index in range(_LINES_PER_RECORD):
            if index == len(ahead):
                ahead.extend(islice(lines, 1))
            if index < len(ahead):
                yield ahead[index][1] + "\n"

    while line := ahead.popleft() if ahead else next(lines, None):
        number, text = line
        if delimiter == " ":
            text = " ".join(text.split())
        if '"' not in text:
            yield Row(number, text if delimiter == "\t" else text.replace("\t", " ").replace(delimiter, "\t"))
            continue
        unpadded = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text) if delimiter != " " else text
        reader = csv.reader(continued(unpadded), delimiter=delimiter, strict=True, skipinitialspace=True)
        try:
            cells = next(reader)
            # A stray quote that swallowed whole rows would leave their delimiters inside one cell.
            if reader.line_num > 1 and delimiter == "\t" and any("\t" in cell for cell in cells):
                raise csv.Error
        except csv.Error:
            cells = text.split(delimiter)
        else:
            for _ in range(reader.line_num - 1):
                ahead.popleft()
        yield Row(number, _joined(cells))


def _joined(cells: list[str]) -> str:
    """Join by tabs. A tab or line break within a cell becomes a space."""
    text = "\t".join(cells)
    if "\n" in text or "\r" in text or text.count("\t") >= len(cells):
        return "\t".join(_BREAKS.sub(" ", cell) for cell in cells)
    return text
