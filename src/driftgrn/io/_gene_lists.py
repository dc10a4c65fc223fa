"""The one reader of lists of genes, from a file or from memory."""

import re
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from .._data.genes.lookup import as_names
from .._data.genes.panels import PANELS
from .._data.messages import listing, logger, warn
from .._data.reading.columns import label_text
from ..exceptions import FileWarning
from ._numbers import is_missing, is_number
from ._signs import as_flags, plain
from ._streams import PathArgument
from ._table import open_table

GeneList: TypeAlias = PathArgument | pd.DataFrame | Iterable[Any]

_HEADINGS = [
    re.compile(pattern)
    for pattern in (
        r"(gene|hugo|hgnc|mgi|approved|official|tf|external)?(gene)?symbols?",
        r"(gene|hugo|hgnc|mgi|approved|official|tf|external)?(gene)?names?|genes?|tfs?|regulators?|transcriptionfactors?|factors?|source",
        r"(gene|ensembl|entrez|ncbi)?(gene)?ids?|ensembl|entrez|x",
    )
]
_IS_FACTOR = re.compile(r"is(a)?(tf|transcriptionfactor|regulator|factor)")
_FILE = re.compile(r"\.(txt|csv|tsv|xlsx|gz|gmt|grp|list)$", re.IGNORECASE)
_GENE = re.compile(r"[^\W_][\w.@/():'|-]*")
_TITLES = 5  # rows in which a header is sought


def is_file(text: object) -> bool:
    """Whether an argument points to a file, and is no gene or panel."""
    if not isinstance(text, str) or text in PANELS:
        return isinstance(text, PathLike)
    try:
        return bool(_FILE.search(text)) or Path(text).expanduser().is_file()
    except OSError:  # too long for a path
        return False


def read_gene_list(genes: GeneList) -> list[str]:
    """The names in a built-in panel, a list, a Series, a table or a file, without repeats."""
    if isinstance(genes, str | PathLike):
        if not is_file(genes):
            return list(PANELS.get(str(genes), [str(genes)]))
        with open_table(genes) as table:
            rows = [row.trimmed for row in table.rows_after(-1) if not row.text.startswith("#")]
        if re.search(r"\.gmt(\.|$)", table.name, re.IGNORECASE):
            return as_names(gene for row in rows for gene in row[2:] if gene)
        return as_names(_from_rows(rows, table.name))
    if isinstance(genes, pd.DataFrame):
        return as_names(_from_frame(genes))
    if isinstance(genes, pd.Series) and genes.dtype.kind in "bf" and not pd.api.types.is_numeric_dtype(genes.index):
        genes = genes.index[genes.to_numpy(bool, na_value=False)] if genes.dtype.kind == "b" else genes.index
    elif isinstance(genes, pd.Series) and _was_a_gene(genes.name) and isinstance(genes.index, pd.RangeIndex):
        genes = [genes.name, *genes]
    return as_names(filter(None, map(_text, genes)))


def _text(cell: Any) -> str:
    """A name, also as the only item of a row."""
    cell = cell[0] if pd.api.types.is_list_like(cell) and len(cell) == 1 else cell
    if pd.api.types.is_list_like(cell):
        raise ValueError(f"A list of genes has one name in each place, not {listing(cell, 3)}. Pass one column.")
    return "" if pd.isna(cell) else cell.decode() if isinstance(cell, bytes) else label_text(cell)


def _was_a_gene(heading: object) -> bool:
    """Whether pandas has taken a list's first gene for its header."""
    return (
        isinstance(heading, str)
        and _heading_column([heading]) is None
        and bool(re.fullmatch(r"(?!V\d$)[A-Z][A-Z\d.-]+|[A-Z][a-z]+\d\w*", heading))
    )


def _from_frame(frame: pd.DataFrame) -> list[str]:
    header = [name if isinstance(name, str) and not name.startswith("Unnamed: ") else "" for name in frame.columns]
    numeric, indexed = (
        all(dtype.kind in "biuf" for dtype in frame.dtypes),
        not pd.api.types.is_numeric_dtype(frame.index),
    )
    if (
        numeric
        and len(header) > 1
        and _heading_column(header) is None
        and all(map(_is_gene, header))
        and not any(_IS_FACTOR.fullmatch(plain(name)) for name in header)
    ):
        logger.info("The genes are the table's columns.")
        return header
    if (
        indexed
        and (_heading_column(header) is None or _heading_column([str(frame.index.name), *header]) == 0)
        and (numeric or frame.index.name or len(header) != 1)
    ):
        header, frame = ["gene", *header], frame.reset_index(names="the index")
    rows = [list(map(_text, row)) for row in frame.itertuples(index=False)]
    keep = _heading_column(header) is not None or (
        any(header) and all(_is_gene(name) and "_" not in name for name in header if name)
    )
    return _from_rows([header] * keep + rows, "the table")


def _heading_column(cells: list[str]) -> int | None:
    return next((at for pattern in _HEADINGS for at, cell in enumerate(cells) if pattern.fullmatch(plain(cell))), None)


def _from_rows(rows: list[list[str]], name: str) -> list[str]:
    """Genes one to a line, several to a line, or in a column of a table."""
    if not rows:
        raise ValueError(f"{name} holds only comments, and no genes.")
    for at, header in enumerate(rows[:_TITLES]):
        narrow = (
            at + 1 < len(rows) and len(header) > 1 and max(map(len, rows[at + 1 :])) == 1
        )  # a title, split at spaces
        # Further down, only a row that is as wide as the table, and no gene, is a header.
        if (
            (column := _heading_column(header)) is not None
            and not narrow
            and (not at or (not header[column].isupper() or len(header) > 1 or not all(map(_is_gene, rows[0]))))
            and (not at or len(header) >= len(rows[-1]) - 1)
        ):
            return _column(header, rows[at + 1 :], column, name)
    while len(rows) > 1 and _is_prose(rows[0]) and not _is_prose(rows[-1]):
        logger.warning("The line %r of %s is taken for a title.", " ".join(rows[0]), name)
        rows = rows[1:]
    numbered = rows[1:] if not rows[0][0] else rows
    if all(len(row) > 1 and row[0].isdigit() for row in numbered) and not all(row[1].isdigit() for row in numbered):
        rows = [
            row[1:] for row in (rows if numbered is rows or _was_a_gene(rows[0][-1]) else numbered)
        ]  # row numbers, or ids
    elif rows[0] == ["0"]:  # as pandas heads a Series without a name
        rows = rows[1:]
    cells = [cell for row in rows for cell in row if cell]
    words = [word for cell in cells for word in re.split(r"[\s,;]+", cell) if word]
    flagged = any(len(row) > 1 for row in rows) and as_flags(pd.Series([row[-1] for row in rows[-3:]])) is not None
    if not flagged and (len(words) == len(rows) or all(map(_is_gene, words)) or all(word.isdigit() for word in words)):
        return words
    first = [row[0] for row in rows]
    if not flagged and len(rows) > 1 and not any(map(is_number, first)) and all(map(_GENE.fullmatch, first)):
        logger.warning("Only the first column of %s is read as genes.", name)
        return first
    raise ValueError(
        f"It is not clear which cells of {name} are genes: it begins {listing(cells, 5)}. "
        "Put one gene on each line, or name their column 'gene'."
    )


def _column(header: list[str], rows: list[list[str]], column: int, name: str) -> list[str]:
    """The genes under a heading, less those that a column says are no factors."""
    if rows and len(rows[0]) == len(header) + 1:  # R leaves out the corner cell
        header, column = ["", *header], column + 1
    table = pd.DataFrame([(row + [""] * len(header))[: len(header)] for row in rows], columns=range(len(header)))
    flags = {
        header[at]: own
        for at in table
        if at != column and (own := as_flags(table[at])) is not None and 0 < own.sum() < len(own)
    }
    if deciding := [heading for heading in flags if _IS_FACTOR.fullmatch(plain(heading)) or plain(heading) == "tf"][:1]:
        table = table[flags[deciding[0]]]
        logger.warning("%d rows of %s say no under %r, and are left out.", len(rows) - len(table), name, deciding[0])
    elif flags := {heading: own for heading, own in flags.items() if heading}:
        warn(
            f"The columns {listing(flags, 5)} of {name} say yes or no, and are not used. If one chooses the genes, "
            "remove the other rows first.",
            FileWarning,
        )
    logger.info("The genes are the column %r of %s.", header[column], name)
    return [gene for gene in table[column] if gene == "nan" or not is_missing(gene)]


def _is_prose(row: list[str]) -> bool:
    words = " ".join(row).split()
    return len(words) > 1 and any(word.isalpha() and word.islower() for word in words)


def _is_gene(word: str) -> bool:
    """Whether a word is written as symbols and ids are, and not as a number or as prose."""
    return bool(_GENE.fullmatch(word)) and not is_number(word) and not (word.isalpha() and word.islower())
