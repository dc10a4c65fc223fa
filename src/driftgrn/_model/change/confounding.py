"""Warn of designs in which something other than the label may be what differs."""

import re
from functools import reduce
from operator import add

import numpy as np
import pandas as pd
from anndata import AnnData

from ..._core.statistics.design import Design
from ..._core.statistics.strata import information_left, mixture_gap
from ..._data.cutoffs import SIGNIFICANT_P
from ..._data.messages import listing, option, warn
from ..._data.reading.columns import levels
from ...exceptions import DesignWarning, SampleWarning
from .compared import Compared
from .recipe import ChangeRecipe

_MOST_LEVELS = 50  # A column with more levels names the samples themselves.
_RESTATES = 0.15  # A column within which the labels keep less of their variance is another name for the groups.
# A column matters if the share of samples out of place, times the share of variance that it explains, reaches this.
_MATTERS = 0.005
_REPLICATE = re.compile(r"(r|rep|replicate|mouse|animal)?[\W_]?0?\d", re.IGNORECASE)


def question_design(adata: AnnData, recipe: ChangeRecipe, compared: Compared) -> list[str]:
    """Warn, and return the columns that are unevenly spread over the groups and not allowed for."""
    donor = recipe.selection.nuisance.donor
    _warn_of_shared_samples(adata, compared)
    if donor is not None and compared.design.stratum.max() > 0:
        _warn_of_reused_numbers(adata, donor, compared)
    _warn_of_narrow_strata(compared)
    uneven = _uneven_columns(adata, recipe, compared)
    if uneven:
        warn(
            f"The compared samples are unevenly spread over {listing(uneven, 3)} in obs, and another mixture looks "
            f"like a changed network. If that is a cell type, subtype or batch, pass {option('strata', uneven[0])}.",
            DesignWarning,
        )
    return uneven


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


def _uneven_columns(adata: AnnData, recipe: ChangeRecipe, compared: Compared) -> list[str]:
    """The columns that go with the labels, explain expression, and do not restate the groups. The worst is first."""
    nuisance = recipe.selection.nuisance
    allowed_for = {recipe.along, recipe.selection.groupby, nuisance.donor, *nuisance.covariates, *compared.strata}
    has_high_label = compared.design.label > compared.design.label.mean()
    harm = {}
    for name in adata.obs.select_dtypes(exclude="number"):
        if name in allowed_for or not isinstance(name, str):
            continue
        codes = levels(adata, name)[0][compared.positions]
        known = codes >= 0
        if not 1 < len(np.unique(codes[known])) <= _MOST_LEVELS:
            continue
        gap = mixture_gap(has_high_label[known], codes[known])
        if gap and information_left(codes[known], compared.design.label[known]) >= _RESTATES:
            harm[name] = gap * compared.explained_by(codes)
    return sorted((name for name in harm if harm[name] >= _MATTERS), key=lambda name: -harm[name])


def _warn_of_narrow_strata(compared: Compared) -> None:
    information = information_left(compared.stratum, compared.design.label)
    if information < _RESTATES:
        warn(
            f"The strata {listing(compared.strata)} nearly restate what is compared. Within them, the samples are "
            f"worth {information:.0%} of their number, so a real change may be missed. Leave out a column that only "
            "describes the groups.",
            DesignWarning,
        )


def _warn_of_shared_samples(adata: AnnData, compared: Compared) -> None:
    originals = reduce(add, (group.libraries for group in compared.sources.groups)).originals()
    positions = compared.sources.positions
    n_reference = len(compared.sources.groups[0].positions)
    copies = adata.obs_names[positions[n_reference:][originals[n_reference:] < n_reference]]
    if len(copies):
        warn(
            f"{len(copies):,} samples of the group are copies of the reference's, and hide any difference: "
            f"{listing(copies, 10)}. Check how the data were put together.",
            SampleWarning,
        )


def _warn_of_reused_numbers(adata: AnnData, donor: str, compared: Compared) -> None:
    codes, names = levels(adata, donor)
    n_labels = pd.Series(compared.design.label).groupby(codes[compared.positions]).nunique()
    paired = [names[code] for code in n_labels.index[n_labels > 1]]
    if paired and all(_REPLICATE.fullmatch(name) for name in paired):
        warn(
            f"{listing(paired, 4)} of obs[{donor!r}] occur in both groups, and are taken for the same donors, in "
            "pairs. If they only number each group's replicates, give each its own name.",
            DesignWarning,
        )
