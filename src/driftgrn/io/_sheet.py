"""Sample sheets and clinical files, with their columns' types."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._core.arrays import Array
from .._data.messages import listing, warn
from ..exceptions import FileWarning
from ._numbers import decimal_mark, is_missing, is_number, to_number
from ._table import Row, Table, to_width

_ID_HEADING = re.compile(r"(.*[\W_])?id|barcode|sample|patient", re.IGNORECASE)
_BOUND = re.compile(r"^[<>≤≥]=?")  # A value such as >89 begins with this.
_LEADING_ZERO = re.compile(r"0\d")
_EXACT_INTEGERS = 2**53  # A float holds every whole number below this.


class Sheet(NamedTuple):
    """A sheet with every cell as text, and the rows above its header."""

    text: pd.DataFrame
    preamble: list[Row]


def read_sheet(table: Table, id_heading: str | None = None) -> Sheet:
    """Read a table as text. If any rows hold ``id_heading``, which is in capitals, the last of them is the header."""
    header_position = _header_position(table, id_heading)
    headings = table.head[header_position].trimmed
    # A comment starts a line and fills one cell. "#12" followed by more cells is an id.
    rows = [row for row in table.rows_after(header_position) if not row.text.startswith("#") or any(row.cells[1:])]
    cells_by_row = [row.cells for row in rows]

    all_fill_one_more = all(len(cells) > len(headings) and cells[len(headings)] for cells in cells_by_row)
    if rows and headings[0] and all_fill_one_more:
        headings = ["", *headings]  # R leaves out the corner cell.
    width = len(headings)
    for row, cells in zip(rows, cells_by_row, strict=True):
        if any(cells[width:]):
            raise ValueError(
                f"Row {row.number} of {table.name} has more cells than the header has names. "
                "Name the column, or quote the cell that holds the delimiter."
            )
    text = pd.DataFrame([to_width(cells, width) for cells in cells_by_row], columns=headings, dtype=object)
    return Sheet(_with_distinct_headings(text, table.name), table.head[:header_position])


def _header_position(table: Table, id_heading: str | None) -> int:
    if id_heading is not None:
        for position, row in reversed(list(enumerate(table.head))):
            if id_heading in map(str.upper, row.cells) and not row.text.startswith("#"):
                return position
    return table.header_position()


def _with_distinct_headings(text: pd.DataFrame, file_name: str) -> pd.DataFrame:
    """Drop the columns that are wholly empty, number the others that lack a heading, and refuse repeated headings."""
    is_used = [bool(heading) or text.iloc[:, position].any() for position, heading in enumerate(text.columns)]
    text = text.loc[:, is_used]
    text.columns = [heading or f"column_{number}" for number, heading in enumerate(text.columns, 1)]
    repeated = [heading for heading, count in Counter(text.columns).items() if count > 1]
    if repeated:
        raise ValueError(f"{file_name} has more than one column named {listing(repeated)}. Rename or remove them.")
    return text


def typed(text: pd.DataFrame, delimiter: str, declared_types: Mapping[str, str] | None = None) -> pd.DataFrame:
    """Turn text columns into numbers or categories, which h5ad can hold with missing values.

    ``declared_types`` has cBioPortal's ``STRING``, ``NUMBER`` or ``BOOLEAN`` by heading.
    """
    declared_types = declared_types or {}
    columns = {}
    for heading in text:
        cells = pd.Series([None if pd.isna(cell) or is_missing(cell) else cell for cell in text[heading]], dtype=object)
        declared_type = declared_types.get(heading, "").upper()
        if _ID_HEADING.fullmatch(heading) or declared_type in ("STRING", "BOOLEAN"):
            columns[heading] = _as_categories(cells)
            continue

        is_declared_number = declared_type == "NUMBER"
        numbers = _as_numbers(cells, delimiter, is_declared_number=is_declared_number)
        if numbers is None:
            _warn_of_stray_words(heading, cells, is_declared_number=is_declared_number)
            columns[heading] = _as_categories(cells)
            continue

        columns[heading] = numbers
        bounds = [cell for cell in cells.dropna() if _BOUND.match(cell)]
        if bounds:
            columns[f"{heading}_TEXT"] = pd.Categorical(cells)
            warn(
                f"{len(bounds)} values of {heading}, such as {bounds[0]!r}, are read as their bound. "
                f"{heading}_TEXT keeps them.",
                FileWarning,
            )
    return pd.DataFrame(columns, index=text.index)


def _as_categories(cells: pd.Series) -> pd.Categorical:
    return pd.Categorical(cells, categories=sorted(set(cells.dropna())))


def _as_numbers(cells: pd.Series, delimiter: str, *, is_declared_number: bool) -> Array | None:
    """Numbers of shape (n_cells,), or None if the cells should stay text. They are integers where all can be."""
    distinct = list(cells.dropna().unique())
    if is_declared_number:
        number_texts = [_BOUND.sub("", cell) for cell in distinct]
    elif any(map(_LEADING_ZERO.match, distinct)):
        # These are codes such as 007, which would lose their zeros.
        return None
    else:
        number_texts = distinct
    decimal = decimal_mark(number_texts, delimiter)
    if decimal is None:
        return None
    number_of = {cell: to_number(text, decimal) for cell, text in zip(distinct, number_texts, strict=True)}
    if None in number_of.values():
        return None

    numbers: Array = cells.map(number_of).to_numpy(dtype=float, na_value=np.nan)
    are_whole = np.isfinite(numbers).all() and (numbers == np.rint(numbers)).all()
    if not are_whole:
        return numbers
    if np.abs(numbers).max(initial=0) >= _EXACT_INTEGERS:
        # These are barcodes, whose digits a float would lose.
        return None
    return numbers.astype(np.int64)


def _warn_of_stray_words(heading: str, cells: pd.Series, *, is_declared_number: bool) -> None:
    """Warn if a column stays text although it seems meant as numbers."""
    words = [cell for cell in cells.dropna() if not is_number(cell)]
    is_mostly_numbers = len(words) < cells.count() / 2
    if words and (is_declared_number or is_mostly_numbers):
        warn(f"{heading} is kept as text, because among its numbers it has {listing(set(words), 3)}.", FileWarning)


def storable_names(frame: pd.DataFrame) -> pd.DataFrame:
    """Rename the columns that h5ad and zarr cannot hold."""
    names: list[str] = []
    for original in map(str, frame.columns):
        name = _storable_name(original)
        if name != original:
            while name in names or name in frame.columns:
                name += "_"
            warn(f"The column {original!r} is renamed {name!r}, because AnnData cannot save that name.", FileWarning)
        names.append(name)
    return frame.set_axis(names, axis=1)


def _storable_name(name: str) -> str:
    """AnnData reserves ``_index``. It stores a column under a path, in which slashes and bare dots have a meaning."""
    if name == "_index":
        return "index"
    if not name.strip("."):
        return "column"
    return name.replace("/", "_")
