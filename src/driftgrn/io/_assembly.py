"""Put values, samples and genes together as an AnnData."""

import re
import warnings
from collections.abc import Iterable, Sequence
from typing import get_args

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from .._choices import Duplicates
from .._core.arrays import Array
from .._data.messages import listing, option, warn
from ..exceptions import FileWarning
from ._sheet import storable_names

DUPLICATES = get_args(Duplicates)
_MONTH = "(jan|feb|m[aä]r|mrz|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])"  # These are English and German.
# This matches 2-Sep, Sep-02, 2024-09-02 and 2/9/24.
_DATE = re.compile(
    rf"\d\d?[-. ]+{_MONTH}|{_MONTH}[- ]\d\d?|\d{{4}}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d{{2,4}}", re.IGNORECASE
)


def repeated_names(names: pd.Index) -> pd.Index:
    """The names that occur more than once, each of them once."""
    return names[names.duplicated()].unique()


def check_samples(samples: Sequence[str], file_name: str) -> None:
    """Refuse samples that cannot be told apart."""
    index = pd.Index(samples)
    if not index.is_unique:
        raise ValueError(
            f"{file_name} has more than one sample named {listing(repeated_names(index))}. Rename or remove them."
        )


def assemble(values: Array, obs: pd.DataFrame, var: pd.DataFrame, duplicates: Duplicates) -> AnnData:
    """An AnnData from values of shape (n_genes, n_samples).

    ``duplicates`` is one of ``DUPLICATES``, and says what becomes of genes with the same name.
    """
    _warn_of_dates(var.index)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Variable names are not unique")
        adata = AnnData(values.T, obs=storable_names(obs).rename_axis(None), var=storable_names(var).rename_axis(None))
    if duplicates == "keep" and not var.index.is_unique:
        _warn_of_repeats(
            var.index, f"All their rows are kept, and cannot be modelled until you choose: see {option('duplicates')}"
        )
    return merged(adata, var.index, duplicates)


def merged(adata: AnnData, names: Iterable[str], how: str) -> AnnData:
    """One gene for each name, with the annotation of its first row. ``how`` is one of ``DUPLICATES``."""
    index = pd.Index(names)
    if how == "keep" or index.is_unique:
        return adata
    is_first = ~index.duplicated()
    if how == "first":
        _warn_of_repeats(index, "The first row of each is kept")
        values = adata.X[:, is_first]
    else:
        _warn_of_repeats(index, f"Each gets the {how} of its rows")
        values = adata.X @ _merging_matrix(index, average=how == "mean")
    return AnnData(values, obs=adata.obs, var=adata.var[is_first], uns=dict(adata.uns), obsm=dict(adata.obsm))


def _merging_matrix(names: pd.Index, *, average: bool) -> sparse.csr_matrix:
    """Weights of shape (n_names, n_distinct_names), which add up or average the genes that share a name."""
    merged_position, _ = pd.factorize(names)
    weights = np.ones(len(names))
    if average:
        weights /= np.bincount(merged_position)[merged_position]
    return sparse.csr_matrix((weights, (np.arange(len(names)), merged_position)))


def _warn_of_dates(genes: pd.Index) -> None:
    dates = [name for name in genes if _DATE.fullmatch(name)]
    if dates:
        warn(
            f"{len(dates)} gene names look like dates, as a spreadsheet makes of SEPT2: {listing(dates, 10)}. "
            "Export the table again with that column as text.",
            FileWarning,
        )


def _warn_of_repeats(genes: pd.Index, consequence: str) -> None:
    repeated = repeated_names(genes)
    warn(f"{len(repeated):,} genes appear more than once: {listing(repeated, 10)}. {consequence}.", FileWarning)
