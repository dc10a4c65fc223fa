"""Rename probes or ids to gene symbols."""

import re
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from .._data.genes.lookup import text_array
from .._data.genes.names import ENSEMBL, unversioned
from .._data.messages import listing, warn
from .._data.reading.columns import label_text
from ..exceptions import FileWarning
from ._headings import without_punctuation
from ._numbers import is_missing
from ._streams import PathArgument
from ._table import COMMENTS, Table, open_table, to_width

_Pairs: TypeAlias = list[tuple[str, str]]  # Each pair is an id and its symbol.
_Column: TypeAlias = tuple[str, ...]  # These are all the cells of a file's column, so the first may be a heading.

_TRANSCRIPT = re.compile(r"ENS[A-Z]*T\d|[NX][MR]_\d|FBtr\d|.+-([02]\d\d|R[A-Z])$")
_BIOTYPE = re.compile(r"protein_coding|(lnc|linc|mi|sn|sno|misc_)RNA$|.*pseudogene|retained_intron")
# These are in order of preference.
_SYMBOL_HEADINGS = [re.compile(r"[a-z]*symbols?", re.IGNORECASE), re.compile(r"(external)?genenames?", re.IGNORECASE)]
_NOT_DATA = (*COMMENTS, "^")  # A GEO platform table has lines that begin with each of these marks.
_JUDGED_CELLS = 1_000  # What a column holds is judged from at most this many evenly spaced cells.


def renamed(
    var: pd.DataFrame, symbols: PathArgument | Mapping[str, str] | pd.Series, encoding: str | None
) -> pd.DataFrame:
    """Index ``var`` by symbol, from one of its columns, a file or a mapping."""
    names = _symbol_of_each_row(var, symbols, encoding)
    keeps_id = np.array([_is_no_single_symbol(name) for name in names])
    if keeps_id.all():
        raise ValueError(
            f"symbols names none of the table's ids, such as {listing(var.index, 4)}. "
            "One of its columns must hold them."
        )
    if keeps_id.any():
        warn(
            f"{keeps_id.sum():,} ids have no single symbol, and keep their id: {listing(var.index[keeps_id], 5)}.",
            FileWarning,
        )
    new_index = text_array(np.where(keeps_id, var.index, text_array(names)))
    return var.assign(id=var.index).set_axis(new_index)


def _is_no_single_symbol(name: str) -> bool:
    """Affymetrix writes ``---`` for a probe without a gene, and ``A /// B`` for a probe with several."""
    return is_missing(name) or name == "---" or "///" in name


def _symbol_of_each_row(
    var: pd.DataFrame, symbols: PathArgument | Mapping[str, str] | pd.Series, encoding: str | None
) -> list[str]:
    """The symbols in the order of ``var``, with an empty one where there is none."""
    if isinstance(symbols, str) and symbols in var:
        return [_text_or_empty(name) for name in var[symbols]]
    row_keys = [_id_key(name) for name in var.index]
    if isinstance(symbols, Mapping | pd.Series):
        pairs = _pairs_from_mapping(symbols, set(row_keys))
    else:
        with open_table(symbols, encoding=encoding) as table:
            pairs = _pairs_from_file(table, set(row_keys))
    return _look_up(row_keys, pairs)


def _text_or_empty(value: object) -> str:
    return "" if pd.isna(value) else str(value)


def _pairs_from_mapping(symbols: Mapping[str, str] | pd.Series, row_keys: set[str]) -> _Pairs:
    pairs = [(label_text(identifier), _text_or_empty(symbol)) for identifier, symbol in symbols.items()]
    if any(_id_key(identifier) in row_keys for identifier, _ in pairs):
        return pairs
    # It may map transcripts to genes, while the rows are genes already.
    return [(gene, gene) for _, gene in pairs if ENSEMBL.match(gene)]


def _pairs_from_file(table: Table, row_keys: set[str]) -> _Pairs:
    """The ids and symbols of a file. Its ids are the column that has most of ``row_keys``."""
    columns = _columns(table)
    ids = max(columns, key=lambda cells: len(row_keys.intersection(map(_id_key, cells))))
    others = [cells for cells in columns if cells is not ids and any(cells)]
    gene_columns = [cells for cells in others if not _mostly(_TRANSCRIPT, cells) and not _mostly(_BIOTYPE, cells)]
    offers_only_transcripts = not gene_columns and any(_mostly(_TRANSCRIPT, cells) for cells in others)
    if offers_only_transcripts and not _mostly(_TRANSCRIPT, ids):
        # This is a table of transcripts' genes, and the rows are genes already.
        return [(gene, gene) for gene in ids]
    symbols = _symbol_column(gene_columns or others, table.name)
    return list(zip(ids, symbols, strict=True))


def _columns(table: Table) -> list[_Column]:
    rows = [row.cells for row in table.rows() if "\t" in row.text and not row.text.startswith(_NOT_DATA)]
    width = max(map(len, rows), default=0)
    if width < 2:
        raise ValueError(f"{table.name} needs a column of ids and a column of symbols.")
    return list(zip(*(to_width(row, width) for row in rows), strict=True))


def _symbol_column(candidates: list[_Column], file_name: str) -> _Column:
    """The column that is named for symbols, or else the first that is not numbers. Ensembl ids are tried last."""
    candidates = sorted(candidates, key=lambda cells: _mostly(ENSEMBL, cells))
    for heading in _SYMBOL_HEADINGS:
        for cells in candidates:
            if heading.fullmatch(without_punctuation(cells[0])):
                return cells
    candidates = [cells for cells in candidates if not _holds_whole_numbers(cells)] or candidates
    if not candidates or _holds_descriptions(candidates[0]):
        raise ValueError(f"It is not clear which column of {file_name} has the symbols. Name that column 'symbol'.")
    return candidates[0]


def _holds_whole_numbers(cells: _Column) -> bool:
    return all(cell.isdigit() for cell in cells[1:] if cell)


def _holds_descriptions(cells: _Column) -> bool:
    """Whether most cells have several words."""
    return sum(1 for cell in cells if " " in cell) > len(cells) / 2


def _mostly(pattern: re.Pattern[str], cells: _Column) -> bool:
    """Whether most of the filled cells begin with this pattern."""
    step = 1 + len(cells) // _JUDGED_CELLS
    judged = [cell for cell in cells[::step] if cell]
    return sum(1 for cell in judged if pattern.match(cell)) > len(judged) / 2


def _look_up(row_keys: list[str], pairs: _Pairs) -> list[str]:
    """Each row's symbol, which is empty if the pairs give it none or several."""
    symbols_of: dict[str, set[str]] = {}
    for identifier, symbol in pairs:
        if not is_missing(symbol):
            symbols_of.setdefault(_id_key(identifier), set()).add(symbol.strip())
    names = []
    for key in row_keys:
        symbols = symbols_of.get(key, ())
        names.append(next(iter(symbols)) if len(symbols) == 1 else "")
    return names


def _id_key(name: str) -> str:
    """The form in which ids are compared, which has no version."""
    if name.startswith("ENS"):
        # GENCODE joins several ids into a transcript's name, and the transcript's own comes first.
        name = name.partition("|")[0]
    return unversioned(name)
