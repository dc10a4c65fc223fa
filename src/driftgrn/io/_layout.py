"""Decide a table's header, orientation, id column and annotation, from all that its first rows show."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

from .._data.genes.names import look_like_genes
from .._data.messages import either, listing, warn
from ..exceptions import FileWarning
from ._headings import describes_rows, hints_at_ids, is_statistic, names_rows, shape
from ._numbers import is_missing, is_number
from ._table import COMMENTS, Table

_SAMPLE_ID = re.compile(r"TCGA[-.]\w\w[-.]|GSM\d+|[SE]RR\d+|GTEX[-.]|ACH-\d+")
_SYMBOL = re.compile(r"[A-Z][A-Z\d.-]*|[A-Z][a-z]+\d\w*")


@dataclass(frozen=True)
class Layout:
    """The last row before the values, the name of every column, and which columns are text, led by the ids.

    ``labels`` are rows of text under the header, which describe the columns.
    """

    position: int
    names: list[str]
    text: list[int]
    samples_in_rows: bool = False
    labels: list[list[str]] = field(default_factory=list)
    declared_rows: int | None = None

    def record(self, table: Table) -> dict[str, Any]:
        """The decision, as ``uns`` keeps it."""
        return {
            "header_row": table.head[min(self.position - len(self.labels), len(table.head) - 1)].number,
            "samples_in_rows": self.samples_in_rows,
            "id_column": self.names[self.text[0]],
            "annotation_columns": [self.names[at] for at in self.text[1:]],
            "annotation_rows": [row[self.text[0]] for row in self.labels],
        }


def layout_of(table: Table, samples_in_rows: bool = False) -> Layout:
    """Judge the layout, or refuse a table that could be read in two ways."""
    if layout := _gct_layout(table):
        return replace(layout, samples_in_rows=samples_in_rows)
    position, names, rows = _header(table)
    labels = []
    while len(rows) > 1 and _describes_columns(rows[0], rows[1:]):
        labels.append(rows.pop(0))
    columns = [[row[at] for row in rows] for at in range(len(names))]
    wordy = [at for at, cells in enumerate(columns) if _is_wordy(cells)]
    if _holds_values(names, columns, wordy):
        raise ValueError(f"{table.name} begins with values ({listing(names, 4)}). Add a header row of sample names.")
    flipped = _orientation(table.name, names, {names[at]: columns[at] for at in {0, *wordy}}, samples_in_rows)
    text = [at for at in range(1, len(names)) if at in wordy or describes_rows(names[at], samples=flipped)]
    for at in text:
        if not names[at] and any(map(is_number, columns[at])) and not _counts_up(columns[at]):
            raise ValueError(f"Column {at + 1} of {table.name} has values but no name. Name it or remove it.")
    if _first_is_text(table.name, names, columns, text, flipped):
        text.insert(0, 0)
    text.sort(key=lambda at: _unfitness(names[at], columns[at], flipped))
    for row in (row for row in labels if not names_rows(row[text[0]], samples=flipped)):
        warn(
            f"Row {row[text[0]]!r} of {table.name} holds text, so it is read as annotation of the columns.", FileWarning
        )
    first_value = min(set(range(len(names))) - set(text), default=0)
    for at in (at for at in text[1:] if names[at]):
        if at in wordy and not describes_rows(names[at], samples=flipped):
            _warn_of_annotation(table.name, names[at], "holds text")
        elif at not in wordy and (flipped or at > first_value or is_statistic(names[at])):
            _warn_of_annotation(table.name, names[at], f"is not named as a {'gene' if flipped else 'sample'} would be")
    return Layout(position + len(labels), names, text, flipped, labels)


def _warn_of_annotation(name: str, heading: str, reason: str) -> None:
    warn(f"Column {heading!r} of {name} {reason}, so it is read as annotation and not as values.", FileWarning)


def _gct_layout(table: Table) -> Layout | None:
    if not re.fullmatch(r"#1[.,][23]", table.head[0].cells[0]) or len(table.head) < 3:
        return None
    sizes, names = [int(size) for size in re.findall(r"\d+", table.head[1].text)], table.head[2].trimmed
    if len(sizes) not in (2, 4):
        raise ValueError(
            f"The second line of {table.name} should give the GCT table's size, and does not. Get it again."
        )
    n_rows, n_samples, n_text, n_described = (*sizes, 1, 0)[:4]
    if len(sizes) == 2 and len(names) == n_samples + 1 and not describes_rows(names[1], samples=False):
        n_text = 0  # the Description column is left out
    if len(names) != 1 + n_text + n_samples:
        raise ValueError(
            f"{table.name} declares {n_samples} samples after its ids and Description, and has {len(names)} columns in "
            "all. Correct its second line, or get it again."
        )
    described = table.head[3 : 3 + n_described]
    described += [row for _, row in zip(range(n_described - len(described)), table.rest, strict=False)]
    labels = [(row.cells + [""] * len(names))[: len(names)] for row in described]
    return Layout(2 + n_described, names, list(range(n_text + 1)), False, labels, n_rows)


def _header(table: Table) -> tuple[int, list[str], list[list[str]]]:
    """The header's place and names, and the first rows under it, all of one width."""
    position = table.header_position()
    names = table.head[position].trimmed
    above = table.head[position - 1] if position else None
    if above and above.text.startswith("#") and len(above.trimmed) == len(names) > 1 and any(map(is_number, names[1:])):
        commented = [above.trimmed[0].lstrip("# "), *above.trimmed[1:]]
        if not names_rows(names[0], samples=False) and not names_rows(names[0], samples=True):
            position, names = position - 1, commented  # a header behind a comment mark
    rows = [row.trimmed for row in table.head[position + 1 :] if not row.text.startswith(COMMENTS)]
    if rows and Counter(map(len, rows)).most_common(1)[0][0] == len(names) + 1:
        # R leaves out the corner cell. An empty heading at the other end is one that was written.
        names = (
            [*names, ""]
            if len(table.head[position].cells) > len(names) and not _is_wordy([row[0] for row in rows])
            else ["", *names]
        )
    return position, names, [(row + [""] * len(names))[: len(names)] for row in rows]


def _is_wordy(cells: list[str]) -> bool:
    """Whether a column is text. A few numbers among many words are names, such as chromosomes or dates."""
    if all(map(is_number, cells[: len(cells) // 2 + 1])):
        return False
    filled = [cell for cell in cells if not is_missing(cell)]
    return bool(filled) and (
        not any(map(is_number, filled)) or (len(filled) > 9 and 2 * sum(map(is_number, filled)) < len(filled))
    )


def _describes_columns(row: list[str], below: list[list[str]]) -> bool:
    """Whether a row has words where the rows below have numbers, or only the name that pandas gives an index."""
    if any(map(is_number, row)):
        return False
    numeric = [at for at in range(len(row)) if any(is_number(other[at]) for other in below)]
    words = sum(not is_missing(row[at]) for at in numeric)
    return bool(numeric) and (
        words >= max(len(numeric) - 1, 1) or (not any(row[1:]) and names_rows(row[0], samples=False))
    )


def _holds_values(names: list[str], columns: list[list[str]], wordy: list[int]) -> bool:
    """Whether the first row is data rather than a header, in which any numbers would be ids."""
    text = wordy or [0]
    over_values = [name for at, name in enumerate(names) if at not in text]
    numbers = [name for name in over_values if is_number(name)]
    if not numbers or not all(is_number(name) or is_missing(name) for name in over_values):
        return False
    if any(names[at] and names[at] in columns[at] for at in text):
        return True
    if any(hints_at_ids(names[at]) for at in text):
        return False
    first = names[text[0]]
    if not first:
        return False
    ids = [int(name) for name in numbers if name.isdigit()]
    steps = [later - earlier for earlier, later in pairwise(ids)]
    series = len(ids) == len(over_values) and (set(steps) <= {1} or (len(steps) > 3 and min(steps) > 0))
    return not series or bool(_SYMBOL.fullmatch(first)) or shape(first) in map(shape, columns[text[0]])


def _orientation(name: str, header: list[str], text_columns: dict[str, list[str]], given: bool) -> bool:
    """Whether samples are in rows. Names that are plainly genes or samples outweigh the default."""

    def samples(names: list[str]) -> bool:
        return 2 * sum(bool(_SAMPLE_ID.match(name)) for name in names) > len(names)

    across = look_like_genes(header) or any(map(samples, text_columns.values()))
    down = any(map(look_like_genes, text_columns.values())) or samples(header)
    if given and down and not across:
        raise ValueError(
            f"The rows of {name} are named as genes are, or its columns as samples. Leave "
            f"{either('samples_in_rows', '--samples-in-rows')} unset."
        )
    # Samples may be named after the genes that were knocked down in them.
    down |= any(names_rows(each, samples=False) and not names_rows(each, samples=True) for each in text_columns)
    if across and not down and not given:
        warn(f"{name} has genes in columns, so its rows are read as samples.", FileWarning)
    return given or (across and not down)


def _first_is_text(name: str, names: list[str], columns: list[list[str]], others: list[int], flipped: bool) -> bool:
    """Whether the first column is ids or annotation. If it holds numbers, it may instead be the first of the values."""
    heading, cells = names[0], columns[0]
    if not cells or not all(is_number(cell) or is_missing(cell) for cell in cells):
        return True
    whole = all(cell.isdigit() or is_missing(cell) for cell in cells)
    if (heading or whole or not any(cells)) and (
        describes_rows(heading, samples=flipped) or names_rows(heading, samples=flipped)
    ):
        return True
    siblings = [shape(names[at]) for at in range(1, len(names)) if at not in others]
    could_be_ids = whole and len(set(cells)) > 0.9 * len(cells) and shape(heading) not in siblings
    if could_be_ids and (not others or _counts_up(cells) or (others[0] == 1 and hints_at_ids(heading))):
        return True
    if not others or not heading:
        raise ValueError(f"The first column of {name} does not name its rows. Add a column of names.")
    named = any(names_rows(names[at], samples=flipped) for at in others)
    if could_be_ids and (hints_at_ids(heading) or (len(set(siblings)) == 1 and not named)):
        raise ValueError(
            f"The first column of {name}, {heading!r}, could hold ids or values. Rename it 'id', or move "
            f"{names[others[0]]!r} in front of it."
        )
    return False


def _unfitness(heading: str, cells: list[str], flipped: bool) -> tuple[bool, ...]:
    """How poorly a text column would name the rows. Among equals, the first is taken."""
    named = names_rows(heading, samples=flipped)
    if heading.lower() == "hugo_symbol":
        return ()
    row_numbers = _counts_up(cells) and not (named and heading and shape(heading) != "a: 9")
    repetitive = 2 * len(set(cells)) <= len(cells) or (flipped and len(set(cells)) < len(cells))
    described = describes_rows(heading, samples=flipped) and not named
    return not any(cells), row_numbers, described, repetitive and not (named and not flipped), flipped and not named


def _counts_up(cells: list[str]) -> bool:
    return cells in ([str(at + start) for at in range(len(cells))] for start in (0, 1))
