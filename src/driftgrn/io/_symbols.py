"""Rename probes or ids to gene symbols."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from .._data.genes.lookup import text_array
from .._data.genes.names import ENSEMBL, unversioned
from .._data.messages import listing, warn
from .._data.reading.columns import label_text
from ..exceptions import FileWarning
from ._numbers import is_missing
from ._streams import PathArgument
from ._table import COMMENTS, Table, open_table

_TRANSCRIPT = re.compile(r"ENS[A-Z]*T\d|[NX][MR]_\d|FBtr\d|.+-([02]\d\d|R[A-Z])$")
_BIOTYPE = re.compile(r"protein_coding|(lnc|linc|mi|sn|sno|misc_)RNA$|.*pseudogene|retained_intron")
_HEADINGS = [re.compile(pattern, re.IGNORECASE) for pattern in (r"[a-z]*symbols?", r"(external)?genenames?")]


def renamed(
    var: pd.DataFrame, symbols: PathArgument | Mapping[str, str] | pd.Series, encoding: str | None
) -> pd.DataFrame:
    """Index ``var`` by symbol, from one of its columns, a file or a mapping."""
    if isinstance(symbols, str) and symbols in var:
        found = ["" if pd.isna(name) else str(name) for name in var[symbols]]
    else:
        if not isinstance(symbols, Mapping | pd.Series):
            with open_table(symbols, encoding=encoding) as table:
                pairs = _pairs(table, set(map(_key, var.index)))
        else:
            pairs = [[label_text(key), "" if pd.isna(value) else str(value)] for key, value in symbols.items()]
            if not {_key(key) for key, _ in pairs} & set(map(_key, var.index)):  # the rows may be genes already
                pairs = [[gene, gene] for _, gene in pairs if ENSEMBL.match(gene)]
        found = _look_up(list(var.index), pairs)
    unnamed = np.array([is_missing(name) or name == "---" or "///" in name for name in found])
    if unnamed.all():
        raise ValueError(
            f"symbols names none of the table's ids, such as {listing(var.index, 4)}. "
            "One of its columns must hold them."
        )
    if unnamed.any():
        warn(
            f"{unnamed.sum():,} ids have no single symbol, and keep their id: {listing(var.index[unnamed], 5)}.",
            FileWarning,
        )
    return var.assign(id=var.index).set_axis(text_array(np.where(unnamed, var.index, text_array(found))))


def _pairs(table: Table, ids: set[str]) -> list[list[str]]:
    """The ids and symbols of a file: the column that has most of ``ids``, and the one that is named for symbols."""
    rows = [row.cells for row in table.rows_after(-1) if "\t" in row.text and not row.text.startswith((*COMMENTS, "^"))]
    width = max(map(len, rows), default=0)
    columns = list(zip(*(row + [""] * (width - len(row)) for row in rows), strict=True))
    if width < 2:
        raise ValueError(f"{table.name} needs a column of ids and a column of symbols.")
    keys = max(columns, key=lambda cells: len(ids.intersection(map(_key, cells))))
    others = [cells for cells in columns if cells is not keys and any(cells)]
    coarser = [cells for cells in others if not _mostly(_TRANSCRIPT, cells) and not _mostly(_BIOTYPE, cells)]
    if not coarser and any(_mostly(_TRANSCRIPT, cells) for cells in others) and not _mostly(_TRANSCRIPT, keys):
        return [[key, key] for key in keys]  # a table of transcripts' genes, for rows that are genes already
    others = sorted(coarser or others, key=lambda cells: _mostly(ENSEMBL, cells))
    named = [cells for pattern in _HEADINGS for cells in others if pattern.fullmatch(re.sub(r"[\W_]", "", cells[0]))]
    worded = [cells for cells in others if not all(cell.isdigit() for cell in cells[1:] if cell)] or others
    if not named and (not worded or 2 * sum(" " in cell for cell in worded[0]) > len(rows)):
        raise ValueError(f"It is not clear which column of {table.name} has the symbols. Name that column 'symbol'.")
    return [list(pair) for pair in zip(keys, (named or worded)[0], strict=True)]


def _mostly(pattern: re.Pattern[str], cells: tuple[str, ...]) -> bool:
    some = [cell for cell in cells[:: 1 + len(cells) // 1_000] if cell]
    return 2 * sum(bool(pattern.match(cell)) for cell in some) > len(some)


def _look_up(ids: list[str], pairs: list[list[str]]) -> list[str]:
    """Each id's one symbol, or nothing. An Ensembl id also matches without its version."""
    known: dict[str, set[str]] = {}
    for key, symbol in pairs:
        if not is_missing(symbol):
            known.setdefault(_key(key), set()).add(symbol.strip())
    options = (known.get(_key(name), set()) for name in ids)
    return [min(found) if len(found) == 1 else "" for found in options]


def _key(name: str) -> str:
    """An id without its version, or the first of the ids that GENCODE joins into a transcript's name."""
    return unversioned(name.partition("|")[0] if name.startswith("ENS") else name)
