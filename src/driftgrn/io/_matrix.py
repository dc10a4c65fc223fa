"""Read a table of numbers with named rows and columns, in batches."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._core.arrays import Array
from .._data.messages import listing, warn
from ._numbers import NotANumberError, NumberParser, is_missing, is_number
from ._table import COMMENTS, Row, Table

_BATCH_CHARACTERS = 2**21
_ANNOTATION = re.compile(
    r"(gene|feature|probe|probeset|transcript|entrez|entrezgene|ensembl|ensemblgene|hugo|hgnc|ncbigene|ncbi)?"
    r"(ids?|idref|names?|symbols?|description|(bio)?type|(effective)?length)?|chr|chromosome|start|end|strand"
)
_SUMMARY = re.compile(r"__|N_(unmapped|multimapping|noFeature|ambiguous)$")


@dataclass(frozen=True)
class Matrix:
    """Numbers by row and column, and the text columns that describe each row. The first of those names it."""

    values: Array
    columns: list[str]
    annotation: pd.DataFrame


@dataclass(frozen=True)
class _Layout:
    """Where the rows start, the name of every column, and which columns are text."""

    position: int
    names: list[str]
    text: list[int]
    declared_rows: int | None = None


def read_matrix(
    table: Table, decimal: str | None = None, keep: Callable[[list[str]], bool] | None = None
) -> Matrix:
    """Read the numbers. ``keep`` sees a row's text cells first, so unwanted rows are never parsed."""
    layout = _gct_layout(table) or _layout(table)
    columns = [name for at, name in enumerate(layout.names) if at not in layout.text]
    if not columns:
        raise ValueError(
            f"{table.name} has no column of numbers, only {listing(layout.names, 10)}. Is it the expression table?"
        )
    parser = NumberParser(table.name, table.delimiter, decimal)
    labels, batch, size, seen = [], [], 0, 0
    # A bytearray grows in place, so the matrix is never held twice.
    buffer = bytearray()
    for row in _data_rows(table, layout.position):
        text, numbers = _split(row, layout, table)
        seen += 1
        if keep is None or keep(text):
            labels.append(text)
            batch.append(Row(row.number, numbers))
            if (size := size + len(numbers)) > _BATCH_CHARACTERS:
                buffer += _parse(batch, parser, columns)
                batch, size = [], 0
    buffer += _parse(batch, parser, columns)
    if not seen:
        raise ValueError(f"{table.name} has a header but no rows of values. Check that it is the right file.")
    if layout.declared_rows not in (None, seen):
        raise ValueError(
            f"{table.name} declares {layout.declared_rows} rows and has {seen}. It may be cut off: get it again."
        )
    annotation = pd.DataFrame(labels, columns=[layout.names[at] for at in layout.text], dtype=object)
    return Matrix(np.frombuffer(buffer).reshape(-1, len(columns)), columns, annotation)


def without_summaries(matrix: Matrix) -> Matrix:
    """Drop the rows in which HTSeq and STAR count unassigned reads."""
    ids = matrix.annotation.iloc[:, 0]
    summary = np.array([bool(_SUMMARY.match(name)) for name in ids], dtype=bool)
    if not summary.any():
        return matrix
    warn(f"These rows count unassigned reads, not genes, and are left out: {listing(ids[summary])}.")
    return Matrix(matrix.values[~summary], matrix.columns, matrix.annotation[~summary])


def _is_annotation(name: str) -> bool:
    return bool(_ANNOTATION.fullmatch(re.sub(r"[\W_]|(?<=id)\(s\)", "", name.lower())))


def _data_rows(table: Table, position: int) -> Iterator[Row]:
    unfinished = any(row.text.startswith("!series_matrix_table_begin") for row in table.head)
    for row in table.rows_after(position):
        if row.text.startswith("!series_matrix_table_end"):
            unfinished = False
        elif not row.text.startswith(COMMENTS) or "\t" in row.text.rstrip():
            yield row
    if unfinished:
        raise ValueError(
            f"{table.name} ends before !series_matrix_table_end, so it is cut off. Download it again."
        )


def _gct_layout(table: Table) -> _Layout | None:
    if not re.fullmatch(r"#1[.,][23]", table.head[0].cells[0]) or len(table.head) < 3:
        return None
    sizes = [int(size) for size in re.findall(r"\d+", table.head[1].text)]
    if len(sizes) not in (2, 4):
        raise ValueError(
            f"The second line of {table.name} should give the GCT table's size, and does not. Get it again."
        )
    n_rows, _, n_text, n_described = (*sizes, 1, 0)[:4]
    if n_described:
        warn(
            f"The {n_described} rows of sample annotation in {table.name} are not read. Pass a sample sheet for them."
        )
    for _ in range(3 + n_described - len(table.head)):
        next(table.rest, None)
    return _Layout(2 + n_described, _trimmed(table.head[2].cells), list(range(n_text + 1)), n_rows)


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((at + 1 for at, cell in enumerate(cells) if cell), default=0)]


def _layout(table: Table) -> _Layout:
    position = table.header_position()
    names = _trimmed(table.head[position].cells)
    if (
        _holds_values(names)
        and position
        and len(above := _trimmed(table.head[position - 1].cells)) == len(names)
    ):
        position, names = position - 1, [above[0].lstrip("# "), *above[1:]]  # a header behind a comment mark
    elif _holds_values(names):
        raise ValueError(
            f"{table.name} begins with values ({listing(names, 4)}). Add a header row of sample names."
        )
    rows = [_trimmed(row.cells) for row in table.head[position + 1 :] if not row.text.startswith(COMMENTS)]
    if rows and Counter(map(len, rows)).most_common(1)[0][0] == len(names) + 1:
        names = ["", *names]  # R leaves out the corner cell
    text = [0]
    for at, name in enumerate(names[1:], 1):
        cells = [row[at] for row in rows if at < len(row)]
        wordy = any(not is_missing(cell) for cell in cells) and not any(map(is_number, cells))
        if not name and any(map(is_number, cells)):
            raise ValueError(f"Column {at + 1} of {table.name} has values but no name. Name it or remove it.")
        if wordy or _is_annotation(name):
            text.append(at)
            if wordy and not _is_annotation(name):
                warn(
                    f"Column {name!r} of {table.name} holds text, so it is read as annotation and not as values."
                )
    # Row numbers, as pandas and R write them, are not names.
    numbered = [row[0] for row in rows] in ([str(at + start) for at in range(len(rows))] for start in (0, 1))
    if numbered and not names[0] and text[1:2] == [1]:
        text = [*text[1:], 0]
    return _Layout(position, names, text)


def _holds_values(cells: list[str]) -> bool:
    """Whether a row is data rather than a header, in which numbers would be distinct whole ids."""
    numbers = [cell for cell in cells[1:] if is_number(cell)]
    if (
        not numbers
        or _is_annotation(cells[0])
        or not all(is_number(cell) or is_missing(cell) for cell in cells[1:])
    ):
        return False
    distinct_ids = (
        all(cell.isdigit() for cell in numbers) and len(set(numbers)) == len(numbers) == len(cells) - 1
    )
    if distinct_ids and not re.fullmatch(r"[A-Z][A-Z\d.-]*|[A-Z][a-z]+\d\w*", cells[0]):
        return False
    return not (distinct_ids and cells[0].lower().startswith(("sample", "patient")))


def _split(row: Row, layout: _Layout, table: Table) -> tuple[list[str], str]:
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
    numbers = "\t".join(cell for at, cell in enumerate(cells) if at not in layout.text)
    return [cells[at].strip() for at in layout.text], numbers


def _parse(batch: list[Row], parser: NumberParser, columns: list[str]) -> bytes:
    try:
        return parser("\t".join(row.text for row in batch)).tobytes() if batch else b""
    except NotANumberError as error:
        row, column = divmod(error.args[0], len(columns))
        raise ValueError(
            f"Row {batch[row].number} of {parser.name} has {error.args[1].strip()!r} under {columns[column]!r}, "
            "which is not a number. Correct it, or write NA for a missing value."
        ) from None
