"""Warn of designs in which something other than the label may be what differs."""

import re
from functools import reduce
from operator import add

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy.special import chdtrc

from ..._core.statistics.design import Design
from ..._data.cutoffs import SIGNIFICANT_P
from ..._data.messages import listing, option, warn
from ..._data.reading.columns import levels
from ...exceptions import DesignWarning, SampleWarning
from ..samples.selection import Selection
from .compared import Compared

_UNEVEN = 0.15  # of the samples would have to change kind for the mixtures to agree
_CLEAR = 1e-3  # a p-value
_MOST_LEVELS = 50  # more are names of samples
_REPLICATE = re.compile(r"(r|rep|replicate|mouse|animal)?[\W_]?0?\d", re.IGNORECASE)


def question(adata: AnnData, selection: Selection, compared: Compared, own: str | None) -> list[str]:
    """Warn, and return the columns that are unevenly spread and not allowed for. ``own`` holds the labels."""
    _shared_samples(adata, compared)
    if selection.donor is not None and compared.design.stratum.max() > 0:
        _reused_numbers(adata, selection.donor, compared)
    high = compared.design.label > compared.design.label.mean()
    known, uneven = {own, selection.groupby, selection.donor, *selection.covariates, *compared.strata}, {}
    for name in (
        name for name in adata.obs.select_dtypes(exclude="number") if name not in known and isinstance(name, str)
    ):
        codes = levels(adata, name)[0][compared.positions]
        if not 1 < len(np.unique(codes[codes >= 0])) <= _MOST_LEVELS:
            continue
        table = pd.crosstab(high[codes >= 0], codes[codes >= 0]).to_numpy()
        if len(table) < 2 or table[:, table.all(axis=0)].sum() < table.sum() / 4:  # another name for the groups
            continue
        expected, shares = np.outer(table.sum(1), table.sum(0)) / table.sum(), table / table.sum(1, keepdims=True)
        gap = np.abs(shares[0] - shares[1]).sum() / 2
        if gap > _UNEVEN and chdtrc(table.shape[1] - 1, ((table - expected) ** 2 / expected).sum()) < _CLEAR:
            uneven[name] = gap
    if names := sorted(uneven, key=lambda name: -uneven[name]):
        warn(
            f"The compared samples are unevenly spread over {listing(names, 3)} in obs, and another mixture looks like "
            f"a changed network. If that is a cell type, subtype or batch, pass {option('strata', names[0])}.",
            DesignWarning,
        )
    return names


def testable(design: Design) -> bool:
    """Whether permutations could reach significance. Warns if there are too few donors for that."""
    if not design.donors or design.smallest_pvalue <= SIGNIFICANT_P:
        return True
    warn(
        f"There are too few donors for a test: they allow no p-value below {design.smallest_pvalue:.2g}. The estimate "
        "describes these donors only. A test needs at least 3 against 3, or 5 pairs.",
        DesignWarning,
    )
    return False


def _shared_samples(adata: AnnData, compared: Compared) -> None:
    originals = reduce(add, (group.libraries for group in compared.sources)).originals()
    positions, first = (
        np.concatenate([group.positions for group in compared.sources]),
        len(compared.sources[0].positions),
    )
    if len(copies := adata.obs_names[positions[first:][originals[first:] < first]]):
        warn(
            f"{len(copies):,} samples of the group are copies of the reference's, and hide any difference: "
            f"{listing(copies, 10)}. Check how the data were put together.",
            SampleWarning,
        )


def _reused_numbers(adata: AnnData, donor: str, compared: Compared) -> None:
    codes, names = levels(adata, donor)
    shared = pd.Series(compared.design.label).groupby(codes[compared.positions]).nunique().loc[lambda count: count > 1]
    if len(shared) and all(_REPLICATE.fullmatch(names[code]) for code in shared.index):
        warn(
            f"{listing((names[code] for code in shared.index), 4)} of obs[{donor!r}] occur in both groups, and are "
            "taken for the same donors, in pairs. If they only number each group's replicates, give each its own name.",
            DesignWarning,
        )
