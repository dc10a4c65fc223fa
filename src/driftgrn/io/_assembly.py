"""Put values, samples and genes together as an AnnData."""

import re
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
from anndata import AnnData

from .._core.arrays import Array
from .._data.messages import listing, warn
from ..exceptions import FileWarning
from ._sheet import storable_names

DUPLICATES = ("keep", "first", "mean", "sum")
_MONTH = "(jan|feb|m[aä]r|mrz|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])"
_DATE = re.compile(
    rf"\d\d?[-. ]+{_MONTH}|{_MONTH}[- ]\d\d?|\d{{4}}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d{{2,4}}", re.IGNORECASE
)


def check_samples(samples: Sequence[str], name: str) -> None:
    """Refuse samples that cannot be told apart."""
    index = pd.Index(samples)
    if not index.is_unique:
        raise ValueError(
            f"{name} has more than one sample named {listing(index[index.duplicated()].unique())}. "
            "Rename or remove them."
        )


def assemble(values: Array, obs: pd.DataFrame, var: pd.DataFrame, duplicates: str) -> AnnData:
    """``values`` are genes by samples. ``duplicates`` says what becomes of rows with the same name."""
    if dates := [name for name in var.index if _DATE.fullmatch(name)]:
        warn(
            f"{len(dates)} gene names look like dates, as a spreadsheet makes of SEPT2: {listing(dates, 10)}. "
            "Export the table again with that column as text.",
            FileWarning,
        )
    repeated = var.index.duplicated()
    if repeated.any():
        fate = {
            "keep": "All their rows are kept, and cannot be modelled until you choose: see duplicates=",
            "first": "The first row of each is kept",
        }.get(duplicates, f"Each gets the {duplicates} of its rows")
        names = var.index[repeated].unique()
        warn(f"{len(names):,} genes appear more than once: {listing(names, 10)}. {fate}.", FileWarning)
        if duplicates != "keep":
            values, var = _merge(values, var.index, duplicates), var[~repeated]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Variable names are not unique")
        return AnnData(values.T, storable_names(obs).rename_axis(None), storable_names(var).rename_axis(None))


def _merge(values: Array, names: pd.Index, how: str) -> Array:
    repeated, codes = names.duplicated(), pd.factorize(names)[0]
    merged: Array = values[~repeated]
    if how != "first":
        np.add.at(merged, codes[repeated], values[repeated])
    if how == "mean":
        merged /= np.bincount(codes)[:, None]
    return merged
