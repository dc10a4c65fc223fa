"""Sample sheets and clinical files, with their columns' types."""

import re
from collections import Counter
from collections.abc import Mapping

import numpy as np
import pandas as pd

from .._core.arrays import Array
from .._data.messages import listing, warn
from ..exceptions import FileWarning
from ._numbers import decimal_mark, is_missing, is_number, to_number
from ._table import Row, Table

_IDENTIFIER = re.compile(r"(.*[\W_])?id|barcode|sample|patient", re.IGNORECASE)
_BOUND = re.compile(r"^[<>≤≥]=?")


def read_sheet(table: Table, key: str = "") -> tuple[pd.DataFrame, list[Row]]:
    """Every cell as text, and the rows above the header, which is the last row that holds ``key`` if any does."""
    keyed = [at for at, row in enumerate(table.head) if key and key in map(str.upper, row.cells) and row.text[0] != "#"]
    position = keyed[-1] if keyed else table.header_position()
    names = table.head[position].cells
    # Comments start a line and fill one cell; "#12" followed by more cells is an id.
    rows = [row for row in table.rows_after(position) if not row.text.startswith("#") or any(row.cells[1:])]
    cells = [row.cells for row in rows]
    named = len(table.head[position].trimmed)
    if cells and names[0] and all(len(row) > named for row in cells) and all(row[named] for row in cells):
        names, named = ["", *names], named + 1  # R leaves out the corner cell
    for row, values in zip(rows, cells, strict=True):
        if any(values[named:]):
            raise ValueError(
                f"Row {row.number} of {table.name} has more cells than the header has names. "
                "Name the column, or quote the cell that holds the delimiter."
            )
    frame = pd.DataFrame([(row + [""] * named)[:named] for row in cells], columns=names[:named], dtype=object)
    frame = frame.loc[:, [bool(name) or frame.iloc[:, at].any() for at, name in enumerate(frame.columns)]]
    frame.columns = [name or f"column_{at + 1}" for at, name in enumerate(frame.columns)]
    if repeated := [name for name, count in Counter(frame.columns).items() if count > 1]:
        raise ValueError(f"{table.name} has more than one column named {listing(repeated)}. Rename or remove them.")
    return frame, table.head[:position]


def typed(frame: pd.DataFrame, delimiter: str, declared: Mapping[str, str] | None = None) -> pd.DataFrame:
    """Turn text columns into numbers or categories, which h5ad can hold with missing values."""
    columns = {}
    for name in frame:
        cells = pd.Series([None if pd.isna(cell) or is_missing(cell) else cell for cell in frame[name]], dtype=object)
        kind = "STRING" if _IDENTIFIER.fullmatch(name) else (declared or {}).get(name, "").upper()
        numbers = None if kind in ("STRING", "BOOLEAN") else _numbers(cells, delimiter, bounds=kind == "NUMBER")
        if numbers is None and kind not in ("STRING", "BOOLEAN"):
            words = [cell for cell in cells.dropna() if not is_number(cell)]
            if words and (kind == "NUMBER" or len(words) < cells.count() / 2):
                warn(f"{name} is kept as text, because among its numbers it has {listing(set(words), 3)}.", FileWarning)
        columns[name] = pd.Categorical(cells, sorted(set(cells.dropna()))) if numbers is None else numbers
        if numbers is not None and (bounded := [cell for cell in cells.dropna() if _BOUND.match(cell)]):
            columns[f"{name}_TEXT"] = pd.Categorical(cells)
            warn(
                f"{len(bounded)} values of {name}, such as {bounded[0]!r}, are read as their bound. "
                f"{name}_TEXT keeps them.",
                FileWarning,
            )
    return pd.DataFrame(columns, index=frame.index)


def storable_names(frame: pd.DataFrame) -> pd.DataFrame:
    """Rename the columns that h5ad and zarr cannot hold."""
    names: list[str] = []
    for original in map(str, frame.columns):
        name = "index" if original == "_index" else original.replace("/", "_") if original.strip(".") else "column"
        while name != original and (name in names or name in frame.columns):
            name += "_"
        if name != original:
            warn(f"The column {original!r} is renamed {name!r}, because AnnData cannot save that name.", FileWarning)
        names.append(name)
    return frame.set_axis(names, axis=1)


def _numbers(cells: pd.Series, delimiter: str, *, bounds: bool) -> Array | None:
    texts = {cell: _BOUND.sub("", cell) if bounds else cell for cell in cells.dropna().unique()}
    decimal = decimal_mark(list(texts.values()), delimiter)
    if decimal is None or (not bounds and any(re.match(r"0\d", text) for text in texts.values())):
        return None
    values = {cell: to_number(text, decimal) for cell, text in texts.items()}
    if None in values.values():
        return None
    numbers: Array = cells.map(values).to_numpy(dtype=float, na_value=np.nan)
    whole = np.isfinite(numbers).all() and (numbers == np.rint(numbers)).all()
    if whole and np.abs(numbers).max(initial=0) >= 2**53:  # a barcode, whose digits a float would lose
        return None
    return numbers.astype(np.int64) if whole else numbers
