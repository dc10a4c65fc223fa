"""Numbers as people write them: decimal commas, grouped thousands and words for missing."""

import csv
import io
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._core.arrays import Array
from .._data.messages import option

_MISSING = frozenset(
    [
        "",
        "na",
        "n/a",
        "#n/a",
        "<na>",
        "nan",
        "null",
        "[null]",
        "[not available]",
        "[not applicable]",
        "[pending]",
        "[discrepancy]",
        "[completed]",
    ]
)
_TYPESET = {
    ord("\N{MINUS SIGN}"): ord("-"),
    ord("\N{NO-BREAK SPACE}"): ord(" "),
    ord("\N{NARROW NO-BREAK SPACE}"): ord(" "),
    ord("\N{THIN SPACE}"): ord(" "),
}
_FULL_WIDTH_OFFSET = ord("\N{FULLWIDTH EXCLAMATION MARK}") - ord("!")
_FULL_WIDTH = {code + _FULL_WIDTH_OFFSET: code for code in range(ord("!"), ord("~") + 1)}
_TO_ASCII = _TYPESET | _FULL_WIDTH
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)", re.IGNORECASE | re.ASCII)
# For each mark that can group thousands, this matches a number that is grouped by it, such as 1'234'567.8.
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}({re.escape(mark)}\d{{3}})+([.,]\d+)?") for mark in ",.' "}
_ENOUGH_GROUPS = 30  # This many decimals would not all have three digits by chance.
_JUDGED_CHARACTERS = 200_000  # The decimal mark is judged from about this much text.


def is_missing(cell: str) -> bool:
    """Whether a cell stands for no value. The word ``None`` is a real value."""
    return cell.strip().lower() in _MISSING


def is_missing_gene(cell: str) -> bool:
    """Whether a cell stands for no gene. ``nan`` is a gene of the fly."""
    return cell != "nan" and is_missing(cell)


def to_number(cell: str, decimal: str) -> float | None:
    """The cell's number under this decimal mark, NaN if it is missing, or None if it is text."""
    cell = cell.strip().translate(_TO_ASCII)
    if cell.lower() in _MISSING:
        return np.nan
    for mark, grouped in _GROUPED.items():
        if mark != decimal and mark in cell and grouped.fullmatch(cell):
            cell = cell.replace(mark, "")
    cell = cell.replace(decimal, ".")
    return float(cell) if _NUMBER.fullmatch(cell) else None


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    if _NUMBER.fullmatch(cell):
        return True
    if is_missing(cell):
        return False
    return to_number(cell, ".") is not None or to_number(cell, ",") is not None


def decimal_mark(cells: list[str], delimiter: str) -> str | None:
    """The decimal mark that these cells use, or None if ``1,234`` could be read both ways."""
    cells = [cell.strip() for cell in cells]
    # Semicolons go with decimal commas, so only there may a point be grouping thousands.
    doubtful_marks = [",", "."] if delimiter == ";" else [","]
    for mark in doubtful_marks:
        marked = [cell for cell in cells if mark in cell and is_number(cell)]
        if marked:
            return _decimal_given(mark, marked, cells, delimiter)
    return "."


def _decimal_given(mark: str, marked: list[str], cells: list[str], delimiter: str) -> str | None:
    """The decimal mark, given that the numbers ``marked`` among the cells hold ``mark``.

    It is ``mark`` itself, or the other mark if this one groups thousands, or None if the cells do not tell.
    """
    other_mark = "." if mark == "," else ","
    could_group_thousands = all(map(_GROUPED[mark].fullmatch, marked))
    if not could_group_thousands:
        return mark
    occurs_twice_in_a_number = any(cell.count(mark) > 1 for cell in marked)
    if occurs_twice_in_a_number or any(other_mark in cell and is_number(cell) for cell in cells):
        return other_mark

    # Every marked cell has three digits after the mark. Those are fixed decimals, unless small counts go without.
    has_unmarked_counts = any(cell.lstrip("-").isdigit() and cell.strip("-0") for cell in cells)
    if not has_unmarked_counts:
        return mark
    if len(marked) >= _ENOUGH_GROUPS or delimiter == mark:
        return other_mark
    return mark if delimiter == ";" else None


class NotANumberError(ValueError):
    """A ``cell`` of text among numbers, at this ``position`` among the cells."""

    def __init__(self, position: int, cell: str) -> None:
        super().__init__(position, cell)
        self.position = position
        self.cell = cell


def parse_cells(text: str, decimal: str) -> Array:
    """The numbers in tab-separated text, as floats of shape (n_cells,). A missing value is NaN."""
    try:
        return _parse_plain_numbers(text, decimal)
    except ValueError:
        return _parse_cell_by_cell(text, decimal)


def _parse_plain_numbers(text: str, decimal: str) -> Array:
    """Parse quickly with pandas, which refuses grouped thousands and the rarer words for missing."""
    if decimal != ".":
        # Any point groups thousands here. It is spoilt, so that pandas refuses it and does not read a decimal.
        text = text.replace(".", "?").replace(",", ".")
    # One long column parses much faster than thousands of short ones. The zeros keep empty cells at the ends.
    column = pd.read_csv(
        io.BytesIO(f"0\t{text}\t0".encode()),
        sep="\N{UNIT SEPARATOR}",  # No number holds this, so each cell stays whole.
        lineterminator="\t",
        header=None,
        dtype=np.float64,
        skip_blank_lines=False,
        quoting=csv.QUOTE_NONE,
        low_memory=False,
        keep_default_na=False,
        na_values=["", "NA", "NaN", "nan", "null"],
    )
    return np.asarray(column.to_numpy()[1:-1, 0])


def _parse_cell_by_cell(text: str, decimal: str) -> Array:
    cells = text.split("\t")
    numbers = {cell: to_number(cell, decimal) for cell in set(cells)}
    for position, cell in enumerate(cells):
        if numbers[cell] is None:
            raise NotANumberError(position, cell)
    return np.array([numbers[cell] for cell in cells])


@dataclass
class DecimalMark:
    """A file's decimal mark. Unless the user gave it, it is settled by the first cells in which it matters."""

    file_name: str
    delimiter: str
    settled: str | None = None

    def of(self, text: str) -> str:
        """The mark by which to read these tab-separated cells."""
        if self.settled is not None:
            return self.settled
        has_comma = "," in text
        if not has_comma and "." not in text:
            # Whole numbers read the same under either mark, and so settle nothing.
            return "."
        if not has_comma and self.delimiter != ";":
            self.settled = "."
        else:
            self.settled = decimal_mark(_cells_around_first_comma(text), self.delimiter)
        if self.settled is None:
            raise ValueError(
                f"In {self.file_name}, numbers such as 1,234 could have a decimal comma or a thousands separator. "
                f"Pass {option('decimal', ',')} or {option('decimal', '.')}."
            )
        return self.settled


def _cells_around_first_comma(text: str) -> list[str]:
    """A stretch of whole cells from tab-separated text. If there is no comma, they are the first cells."""
    rough_start = max(text.find(",") - _JUDGED_CHARACTERS // 2, 0)
    start = text.rfind("\t", 0, rough_start) + 1
    end = text.find("\t", start + _JUDGED_CHARACTERS)
    if end < 0:
        end = len(text)
    return text[start:end].split("\t")
