"""Find a table's header, and which of its columns are text."""

import re
from collections import Counter
from dataclasses import dataclass

from .._data.messages import listing, warn
from ..exceptions import FileWarning
from ._numbers import is_missing, is_number
from ._table import COMMENTS, Table

_ANNOTATION = re.compile(
    r"(gene|feature|probe|probeset|transcript|entrez|entrezgene|ensembl|ensemblgene|hugo|hgnc|ncbigene|ncbi)?"
    r"(ids?|idref|names?|symbols?|description|(bio)?type|(effective)?length)?|chr|chromosome|start|end|strand|total"
)


@dataclass(frozen=True)
class Layout:
    """Where the rows start, the name of every column, and which columns are text."""

    position: int
    names: list[str]
    text: list[int]
    declared_rows: int | None = None


def layout_of(table: Table) -> Layout:
    """Judge the layout from the table's first rows."""
    return _gct_layout(table) or _plain_layout(table)


def _is_annotation(name: str) -> bool:
    return bool(_ANNOTATION.fullmatch(re.sub(r"[\W_]|(?<=id)\(s\)", "", name.lower())))


def _gct_layout(table: Table) -> Layout | None:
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
            f"The {n_described} rows of sample annotation in {table.name} are not read. Pass a sample sheet for them.",
            FileWarning,
        )
    for _ in range(3 + n_described - len(table.head)):
        next(table.rest, None)
    return Layout(2 + n_described, table.head[2].trimmed, list(range(n_text + 1)), n_rows)


def _plain_layout(table: Table) -> Layout:
    position = table.header_position()
    names = table.head[position].trimmed
    if _holds_values(names) and position and len(above := table.head[position - 1].trimmed) == len(names):
        position, names = position - 1, [above[0].lstrip("# "), *above[1:]]  # a header behind a comment mark
    elif _holds_values(names):
        raise ValueError(f"{table.name} begins with values ({listing(names, 4)}). Add a header row of sample names.")
    rows = [row.trimmed for row in table.head[position + 1 :] if not row.text.startswith(COMMENTS)]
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
                    f"Column {name!r} of {table.name} holds text, so it is read as annotation and not as values.",
                    FileWarning,
                )
    return Layout(position, names, _names_first(text, names, [row[0] for row in rows], table.name))


def _names_first(text: list[int], names: list[str], first: list[str], name: str) -> list[int]:
    """The text columns, led by the one that names the rows. That is the first column unless it holds numbers."""
    others = text[1:]
    if (
        not first
        or names[0].lower() == "hugo_symbol"
        or any(not (is_number(cell) or is_missing(cell)) for cell in first)
    ):
        return text
    if first in ([str(at + start) for at in range(len(first))] for start in (0, 1)) and others[:1] == [1]:
        return text if names[0] and _is_annotation(names[0]) else [*others, 0]  # row numbers, from pandas or R
    labelled = [at for at in others if _is_annotation(names[at])]
    ids = sum(cell.isdigit() for cell in set(first)) > 0.9 * len(first)
    if any(first) and (_is_annotation(names[0]) or (ids and (not labelled or others[0] == 1))):
        return text
    if not others:
        raise ValueError(f"The first column of {name} does not name its rows. Add a column of names.")
    return sorted(others, key=lambda at: at not in labelled) + ([] if any(first) else [0])


def _holds_values(cells: list[str]) -> bool:
    """Whether a row is data rather than a header, in which numbers would be distinct whole ids."""
    numbers = [cell for cell in cells[1:] if is_number(cell)]
    if not numbers or _is_annotation(cells[0]) or not all(is_number(cell) or is_missing(cell) for cell in cells[1:]):
        return False
    distinct_ids = all(cell.isdigit() for cell in numbers) and len(set(numbers)) == len(numbers) == len(cells) - 1
    if distinct_ids and not re.fullmatch(r"[A-Z][A-Z\d.-]*|[A-Z][a-z]+\d\w*", cells[0]):
        return False
    return not (distinct_ids and cells[0].lower().startswith(("sample", "patient")))
