"""Numbers as people write them: decimal commas, grouped thousands and words for missing."""

import csv
import io
import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._core.arrays import Array
from .._data.messages import option

MISSING = frozenset(
    ["", "na", "n/a", "#n/a", "<na>", "nan", "null", "[null]", "[not available]", "[not applicable]", "[pending]",
     "[discrepancy]", "[completed]"]
)  # fmt: skip
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_PLAIN = str.maketrans("\u2212\u00a0\u202f\u2009", "-   ") | _FULL_WIDTH
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)", re.IGNORECASE | re.ASCII)
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}({re.escape(mark)}\d{{3}})+([.,]\d+)?") for mark in ",.' "}
_ENOUGH_GROUPS = 30  # this many decimals would not all have three digits by chance
_SAMPLE = 200_000  # characters from which the decimal mark is judged


def is_missing(cell: str) -> bool:
    """Whether a cell stands for no value. ``None`` is a real value."""
    return cell.strip().lower() in MISSING


def to_number(cell: str, decimal: str) -> float | None:
    """The cell's number, NaN if it is missing, or None if it is text."""
    cell = cell.strip().translate(_PLAIN)
    if cell.lower() in MISSING:
        return np.nan
    for mark, pattern in _GROUPED.items():
        if mark != decimal and mark in cell and pattern.fullmatch(cell):
            cell = cell.replace(mark, "")
    cell = cell.replace(decimal, ".")
    return float(cell) if _NUMBER.fullmatch(cell) else None


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    if _NUMBER.fullmatch(cell):
        return True
    return not is_missing(cell) and any(to_number(cell, decimal) is not None for decimal in ".,")


def decimal_mark(cells: list[str], delimiter: str) -> str | None:
    """The decimal mark that these cells use, or None if ``1,234`` could be read both ways."""
    cells = [cell.strip() for cell in cells]
    whole = any(cell.lstrip("-").isdigit() and cell.strip("-0") for cell in cells)
    for mark, other in ((",", "."), (".", ",")):
        marked = [cell for cell in cells if mark in cell and is_number(cell)]
        if not marked or (mark == "." and delimiter != ";"):
            continue
        if any(not _GROUPED[mark].fullmatch(cell) for cell in marked):
            return mark
        if any(cell.count(mark) > 1 for cell in marked) or any(other in cell and is_number(cell) for cell in cells):
            return other
        # Every marked cell has three digits after the mark: fixed decimals, unless small counts go without.
        if not whole:
            return mark
        if len(marked) >= _ENOUGH_GROUPS or delimiter == mark:
            return other
        return mark if mark == "." or delimiter == ";" else None
    return "."


class NotANumberError(ValueError):
    """A cell of text among numbers. Its arguments are the cell's position and the cell."""


def parse_cells(cells: str, decimal: str) -> Array:
    """Parse tab-separated cells."""
    text = cells if decimal == "." else cells.replace(".", "?").replace(",", ".")
    # One long column parses much faster than thousands of short ones. The zeros keep empty cells at the ends.
    with suppress(ValueError):
        column = pd.read_csv(
            io.BytesIO(f"0\t{text}\t0".encode()), sep="\x1f", lineterminator="\t", header=None,
            dtype=np.float64, skip_blank_lines=False, quoting=csv.QUOTE_NONE, low_memory=False,
            keep_default_na=False, na_values=["", "NA", "NaN", "nan", "null"],
        )  # fmt: skip
        return np.asarray(column.to_numpy()[1:-1, 0])
    pieces = cells.split("\t")
    numbers = {cell: to_number(cell, decimal) for cell in set(pieces)}
    for position, cell in enumerate(pieces):
        if numbers[cell] is None:
            raise NotANumberError(position, cell)
    return np.array([numbers[cell] for cell in pieces])


@dataclass
class DecimalMark:
    """A file's decimal mark, settled by the first cells in which it matters."""

    name: str
    delimiter: str
    decimal: str | None = None

    def of(self, cells: str) -> str:
        """The mark by which to read these tab-separated cells."""
        if self.decimal is None:
            at = cells.find(",")
            if at < 0 and "." not in cells:
                return "."
            if at < 0 and self.delimiter != ";":
                self.decimal = "."
            else:
                start = cells.rfind("\t", 0, max(at - _SAMPLE // 2, 0)) + 1
                end = cells.find("\t", start + _SAMPLE)
                self.decimal = decimal_mark(cells[start : None if end < 0 else end].split("\t"), self.delimiter)
        if self.decimal is None:
            raise ValueError(
                f"In {self.name}, numbers such as 1,234 could have a decimal comma or a thousands separator. "
                f"Pass {option('decimal', ',')} or {option('decimal', '.')}."
            )
        return self.decimal
