"""Rename probes or ids to gene symbols."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from .._data.columns import label_text
from .._data.genes import text_array
from .._data.messages import listing, warn
from ..exceptions import FileWarning
from ._numbers import is_missing
from ._streams import PathArgument
from ._table import open_table


def renamed(
    var: pd.DataFrame, symbols: PathArgument | Mapping[str, str] | pd.Series, encoding: str | None
) -> pd.DataFrame:
    """Index ``var`` by symbol, from one of its columns, a file or a mapping."""
    if isinstance(symbols, str) and symbols in var:
        found = list(var[symbols])
    else:
        if not isinstance(symbols, Mapping | pd.Series):
            with open_table(symbols, encoding=encoding) as table:
                pairs = [row.cells[:2] for row in table.rows_after(-1) if "\t" in row.text]
        else:
            pairs = [[label_text(key), "" if pd.isna(value) else str(value)] for key, value in symbols.items()]
        found = _look_up(list(var.index), pairs)
    unnamed = np.array([is_missing(name) or name == "---" for name in found])
    if unnamed.all():
        raise ValueError(
            f"symbols names none of the table's ids, such as {listing(var.index, 4)}. Its first column must hold them."
        )
    if unnamed.any():
        warn(
            f"{unnamed.sum():,} ids have no single symbol, and keep their id: {listing(var.index[unnamed], 5)}.",
            FileWarning,
        )
    return var.assign(id=var.index).set_axis(text_array(np.where(unnamed, var.index, text_array(found))))


def _look_up(ids: list[str], pairs: list[list[str]]) -> list[str]:
    """Each id's one symbol, or nothing. An Ensembl id also matches without its version."""
    known: dict[str, set[str]] = {}
    for key, symbol in pairs:
        if not is_missing(symbol):
            known.setdefault(_unversioned(key), set()).add(symbol.strip())
    options = (known.get(_unversioned(name), set()) for name in ids)
    return [min(found) if len(found) == 1 else "" for found in options]


def _unversioned(name: str) -> str:
    return name.partition(".")[0] if name.startswith("ENS") else name
