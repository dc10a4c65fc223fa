"""Put values, samples and genes together as an AnnData."""

import re
import warnings
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from .._core.arrays import Array
from .._data.messages import listing, option, warn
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
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Variable names are not unique")
        adata = AnnData(values.T, storable_names(obs).rename_axis(None), storable_names(var).rename_axis(None))
    if duplicates == "keep" and not var.index.is_unique:
        _warn_of_repeats(
            var.index, f"All their rows are kept, and cannot be modelled until you choose: see {option('duplicates')}"
        )
    return merged(adata, var.index, duplicates)


def merged(adata: AnnData, names: Iterable[str], how: str) -> AnnData:
    """One gene for each name, with the annotation of its first row."""
    index = pd.Index(names)
    if how == "keep" or index.is_unique:
        return adata
    _warn_of_repeats(index, "The first row of each is kept" if how == "first" else f"Each gets the {how} of its rows")
    first, codes = ~index.duplicated(), pd.factorize(index)[0]
    weights = 1 / np.bincount(codes)[codes] if how == "mean" else np.ones(len(codes))
    values = (
        adata.X[:, first] if how == "first" else adata.X @ sparse.csr_matrix((weights, (np.arange(len(codes)), codes)))
    )
    return AnnData(values, adata.obs, adata.var[first], dict(adata.uns), obsm=dict(adata.obsm))


def _warn_of_repeats(index: pd.Index, fate: str) -> None:
    names = index[index.duplicated()].unique()
    warn(f"{len(names):,} genes appear more than once: {listing(names, 10)}. {fate}.", FileWarning)
