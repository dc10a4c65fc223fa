"""Find the delimiter of some text, and turn its lines into unquoted cells that are joined by tabs."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterator
from itertools import chain, islice
from typing import TypeAlias

# This is a line's number in its file, and its text. It is a plain tuple because one is made for every line.
NumberedLine: TypeAlias = tuple[int, str]

_DELIMITERS = "\t;,|"  # A tie goes to the earlier one, which is less likely within a cell.
_LINES_PER_RECORD = 50  # A quote that is left open for more lines than this is an ordinary character.
_QUOTED = re.compile(r'"[^"]*"')
_BREAKS = re.compile(r"[\t\r\n]+")


def guess_delimiter(lines: list[str]) -> str:
    """The delimiter that most lines have, and have equally often. A space is the last resort."""
    unquoted = [_QUOTED.sub("", line) for line in lines]
    scores = {delimiter: _score(delimiter, unquoted) for delimiter in _DELIMITERS}
    best = max(scores, key=scores.__getitem__)
    is_convincing = scores[best] >= len(lines)
    if not is_convincing and _score(" ", unquoted) > scores[best]:
        return " "
    return best


def _score(delimiter: str, lines: list[str]) -> int:
    """The number of lines that have the delimiter, plus the largest number of them that have it equally often."""
    lines_by_count = Counter(line.count(delimiter) for line in lines if delimiter in line)
    return lines_by_count.total() + max(lines_by_count.values(), default=0)


class _Lookahead:
    """Lines that can be looked at before their turn, since a quoted cell may run on into them."""

    def __init__(self, lines: Iterator[NumberedLine]) -> None:
        self._unread = lines
        self._peeked: deque[NumberedLine] = deque()

    def __iter__(self) -> Iterator[NumberedLine]:
        for line in self._unread:
            yield line
            while self._peeked:
                yield self._peeked.popleft()

    def peek(self) -> Iterator[str]:
        """The text of the next few lines, which still get their turn unless they are skipped."""
        for index in range(_LINES_PER_RECORD):
            if index == len(self._peeked):
                self._peeked.extend(islice(self._unread, 1))
            if index < len(self._peeked):
                _, text = self._peeked[index]
                yield text + "\n"

    def skip(self, n_lines: int) -> None:
        """Drop lines that have been peeked at."""
        for _ in range(n_lines):
            self._peeked.popleft()


def tab_separated(lines: Iterator[NumberedLine], delimiter: str) -> Iterator[NumberedLine]:
    """Each record's cells joined by tabs, with the number of its first line."""
    lookahead = _Lookahead(lines)
    for number, text in lookahead:
        if delimiter == " ":
            text = " ".join(text.split())
        # Only lines with quotes are split into cells, which is slow.
        if '"' in text:
            text = tab_joined(_unquoted_cells(text, delimiter, lookahead))
        elif delimiter != "\t":
            text = text.replace("\t", " ").replace(delimiter, "\t")
        yield number, text


def _unquoted_cells(line: str, delimiter: str, following: _Lookahead) -> list[str]:
    """The cells of the record that begins on this line. Quotes that are not valid CSV are ordinary characters."""
    unpadded = line
    if delimiter != " ":
        # The strict reader refuses spaces after a closing quote.
        unpadded = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', line)
    record = chain([unpadded + "\n"], following.peek())
    reader = csv.reader(record, delimiter=delimiter, strict=True, skipinitialspace=True)
    try:
        cells = next(reader)
    except csv.Error:
        return line.split(delimiter)
    n_further_lines = reader.line_num - 1
    if n_further_lines:
        # A stray quote that swallowed whole rows would leave their delimiters inside one cell.
        if delimiter == "\t" and any("\t" in cell for cell in cells):
            return line.split(delimiter)
        following.skip(n_further_lines)
    return cells


def tab_joined(cells: list[str]) -> str:
    """Join by tabs. A tab or line break within a cell becomes a space."""
    text = "\t".join(cells)
    has_tab_in_cell = text.count("\t") >= len(cells)
    if has_tab_in_cell or "\n" in text or "\r" in text:
        return "\t".join(_BREAKS.sub(" ", cell) for cell in cells)
    return text
