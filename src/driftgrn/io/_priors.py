"""Files of known edges."""

import pandas as pd

from .._data.messages import listing
from ._numbers import decimal_mark, to_number
from ._sheet import read_sheet
from ._streams import PathArgument
from ._table import open_table

_NAMES = {
    "source": "source",
    "regulator": "source",
    "tf": "source",
    "target": "target",
    "weight": "weight",
    "mor": "weight",
    "sign": "weight",
}


def read_prior(path: PathArgument) -> pd.DataFrame:
    """A table with ``source``, ``target`` and, if the file has them, ``weight``."""
    with open_table(path) as table:
        sheet = read_sheet(table)[0]
    edges = sheet.rename(columns=lambda name: _NAMES.get(name.lower(), ""))
    edges = edges.loc[:, (edges.columns != "") & ~edges.columns.duplicated()]
    if not {"source", "target"} <= set(edges):
        raise ValueError(f"{table.name} needs the columns 'source' and 'target'. It has {listing(sheet.columns)}.")
    if "weight" not in edges:
        return edges
    decimal = decimal_mark(list(edges["weight"].unique()), table.delimiter) or ","
    numbers = {cell: to_number(cell, decimal) for cell in set(edges["weight"])}
    return edges.assign(weight=[cell if numbers[cell] is None else numbers[cell] for cell in edges["weight"]])
