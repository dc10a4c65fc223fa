"""The one reader of lists of genes, from a file or from memory."""

import re
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from .._data.genes.lookup import as_names
from .._data.genes.panels import PANELS
from .._data.messages import listing, logger
from .._data.reading.columns import label_text
from ._gene_rows import asks_if_factor, gene_column, genes_in_rows, heading_is_a_gene, looks_like_gene
from ._streams import PathArgument
from ._table import open_table

GeneList: TypeAlias = PathArgument | pd.DataFrame | Iterable[Any]

_FILE_ENDING = re.compile(r"\.(txt|csv|tsv|xlsx|gz|gmt|grp|list)$", re.IGNORECASE)


def is_file(text: object) -> bool:
    """Whether an argument points to a file, and is no gene or panel."""
    if not isinstance(text, str):
        return isinstance(text, PathLike)
    if text in PANELS:
        return False
    try:
        return bool(_FILE_ENDING.search(text)) or Path(text).expanduser().is_file()
    except OSError:
        # The text is too long for a path.
        return False


def is_gmt(file_name: str) -> bool:
    """Whether a file is named as one of gene sets, in which each line has a name, a description and then genes."""
    return bool(re.search(r"\.gmt(\.|$)", file_name, re.IGNORECASE))


def read_gene_list(genes: GeneList) -> list[str]:
    """The names in a built-in panel, a list, a Series, a table or a file, without repeats."""
    if isinstance(genes, str | PathLike):
        if is_file(genes):
            return as_names(_genes_in_file(genes))
        panel_or_gene = str(genes)
        return list(PANELS.get(panel_or_gene, [panel_or_gene]))
    if isinstance(genes, pd.DataFrame):
        return as_names(_genes_in_frame(genes))
    if isinstance(genes, pd.Series):
        genes = _genes_in_series(genes)
    names = map(_cell_text, genes)
    return as_names(name for name in names if name)


def _genes_in_file(path: PathArgument) -> list[str]:
    with open_table(path) as table:
        rows = [row.trimmed for row in table.rows() if not row.text.startswith("#")]
    if is_gmt(table.name):
        return [gene for row in rows for gene in row[2:] if gene]
    return genes_in_rows(rows, table.name)


def _genes_in_series(series: pd.Series) -> Iterable[Any]:
    """The index of a mask or of scores, and otherwise the values."""
    is_indexed_by_name = not pd.api.types.is_numeric_dtype(series.index)
    if is_indexed_by_name and series.dtype.kind == "b":
        return list(series.index[series.to_numpy(bool, na_value=False)])
    if is_indexed_by_name and series.dtype.kind == "f":
        return list(series.index)
    if heading_is_a_gene(series.name) and isinstance(series.index, pd.RangeIndex):
        return [series.name, *series]
    return list(series)


def _genes_in_frame(frame: pd.DataFrame) -> list[str]:
    """The genes in a table's headings, in its index or in its cells."""
    headings = [_written_heading(column) for column in frame.columns]
    is_numeric = all(dtype.kind in "biuf" for dtype in frame.dtypes)
    if is_numeric and _headings_are_genes(headings):
        logger.info("The genes are the table's columns.")
        return headings
    if _index_holds_genes(frame.index, headings, is_numeric=is_numeric):
        headings = ["gene", *headings]
        frame = frame.reset_index(names="the index")
    rows = [list(map(_cell_text, row)) for row in frame.itertuples(index=False)]
    if gene_column(headings) is not None or _may_be_first_row(headings):
        rows.insert(0, headings)
    return genes_in_rows(rows, "the table")


def _written_heading(column: object) -> str:
    """A column's heading, which is empty if pandas made it up."""
    return column if isinstance(column, str) and not column.startswith("Unnamed: ") else ""


def _headings_are_genes(headings: list[str]) -> bool:
    """Whether a table of numbers has a column for each gene, as one of expression does."""
    if len(headings) < 2 or gene_column(headings) is not None:
        return False
    return all(map(looks_like_gene, headings)) and not any(map(asks_if_factor, headings))


def _index_holds_genes(index: pd.Index, headings: list[str], *, is_numeric: bool) -> bool:
    """Whether the genes are in a table's index. ``is_numeric`` says that all its columns are numbers."""
    if pd.api.types.is_numeric_dtype(index):
        return False
    if gene_column(headings) is not None:
        index_has_best_heading = gene_column([str(index.name), *headings]) == 0
        if not index_has_best_heading:
            return False
    # A single column of text is the list itself, unless the index has a name.
    is_one_text_column = len(headings) == 1 and not is_numeric
    return bool(index.name) or not is_one_text_column


def _may_be_first_row(headings: list[str]) -> bool:
    """Whether these may be genes that pandas has taken for a header."""
    written = [heading for heading in headings if heading]
    return bool(written) and all(looks_like_gene(heading) and "_" not in heading for heading in written)


def _cell_text(cell: Any) -> str:
    """A name as text, also where it is the only item of a row. A missing one is empty."""
    if pd.api.types.is_list_like(cell) and len(cell) == 1:
        cell = cell[0]
    if pd.api.types.is_list_like(cell):
        raise ValueError(f"A list of genes has one name in each place, not {listing(cell, 3)}. Pass one column.")
    if pd.isna(cell):
        return ""
    return cell.decode() if isinstance(cell, bytes) else label_text(cell)
