"""Remove the nuisance design from the compared groups, in one fit over all of their samples.

Slopes that are fitted in each group by itself follow that group's own noise, which no permuted group has. With many
covariates, the true labels would stand out by that alone. So the groups share their slopes on a covariate, unless
those clearly differ.
"""

from collections.abc import Sequence
from functools import partial, reduce
from operator import add
from typing import NamedTuple

import numpy as np
import pandas as pd
from anndata import AnnData

from ..._core.arrays import Array
from ..._core.network.data import GroupData
from ..._core.statistics.adjustment import Adjustment
from ..._core.statistics.design import codes_of
from ..._core.statistics.interactions import clear_interactions
from ..._core.statistics.leverage import design_effect
from ..._core.statistics.sources import joined
from ..._core.statistics.strata import sides, trend_terms, without_small_parts
from ..samples.preparing import adjusted_by, conditions_of
from ..samples.selection import Selection
from ..samples.usable import Usable


class Adjusted(NamedTuple):
    """The groups, and the factor by which their fit has raised the variance of the true labels' contrast."""

    groups: list[GroupData]
    design_effect: float


def adjusted_together(
    adata: AnnData, selection: Selection, groups: Sequence[Usable], label: Array, stratum: Array, part: Array
) -> Adjusted:
    """Remove every mean that the labels could move, and the covariates. The arrays have a value for each row.

    ``part`` tells apart the labels that were pooled into one group. One group alone is a trend.
    """
    positions = np.concatenate([group.positions for group in groups])
    sizes = [len(group.positions) for group in groups]
    group_of_row = np.repeat(np.arange(len(groups)), sizes)
    nuisance = selection.nuisance.terms(adata, positions, reduce(add, (group.libraries for group in groups)))

    kind = codes_of(group_of_row, stratum)
    level = kind if nuisance.centred_donor is None else codes_of(kind, nuisance.centred_donor)
    # A row that had a mean to itself would lose all of its variation.
    part = without_small_parts(part, level, fewest=2)
    fit_with = partial(
        Adjustment.of_nuisance,
        joined([group.blocks for group in groups], sizes),
        reduce(add, (group.survey.profile for group in groups)),
        nuisance,
        condition=conditions_of(adata, selection, positions),
        stratum=codes_of(kind, part),
    )
    of_label = trend_terms(label, stratum) if len(groups) == 1 else nuisance.columns[:, :0]
    adjustment = fit_with(more_columns=of_label)
    assert adjustment is not None

    # Donors have slopes of their own, so any two groups of them differ. Matched counts follow their depth alike.
    if not nuisance.within_donors:
        is_matched = groups[0].expression.thinning is not None
        may_differ = nuisance.covariates if is_matched else nuisance.columns
        chunks = joined([group.chunks for group in groups], sizes)
        interactions = clear_interactions(chunks, adjustment, may_differ, sides(label, part))
        if interactions.size:
            adjustment = fit_with(more_columns=np.hstack([of_label, interactions]))
            assert adjustment is not None

    studentised = adjustment.studentised()
    prepared = []
    for code, group in enumerate(groups):
        own_terms = selection.nuisance.terms(adata, group.positions, group.libraries)
        own_step = studentised.on_rows(group_of_row == code, is_constant=group.survey.profile.constant)
        prepared.append(adjusted_by(adata, selection, group, own_terms, own_step))
    if nuisance.within_donors:
        # A donor's rows change labels together, so their dependence is the same under every labelling.
        return Adjusted(prepared, 1.0)
    contrast = label - pd.Series(label).groupby(stratum).transform("mean").to_numpy()
    of_whole_fit = design_effect(contrast, adjustment.level, adjustment.basis)
    # The tests themselves allow for each group's one mean.
    of_group_means = design_effect(contrast, group_of_row, adjustment.basis[:, :0])
    return Adjusted(prepared, of_whole_fit / of_group_means)
