"""Read two groups, or the samples along a column, so that only their wiring is left to differ."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from anndata import AnnData

from ..._core.arrays import Array
from ..._core.change.records import ChangeSettings
from ..._core.estimators.given import Given
from ..._core.estimators.per_target import PerTarget
from ..._core.evidence.change_problem import ChangeProblem
from ..._core.evidence.groups import ComparedGroups
from ..._core.evidence.stability import shift_stability
from ..._core.network.data import GroupData
from ..._core.statistics.design import Design
from ..._core.statistics.sources import joined
from ..._core.statistics.strata import sides
from ..drift.model import Model
from ..samples.matching import matched
from ..samples.preparing import prepare
from .adjusting import adjusted_together
from .recipe import ChangeRecipe
from .sources import Sources


@dataclass(frozen=True)
class Compared(ComparedGroups):
    """One contrast's groups, with where they came from.

    Attributes
    ----------
    sources
        The groups as they were found in the object.
    strata
        The ``obs`` columns within whose levels the samples are compared.
    thinned
        Whether their counts were thinned to the same levels.
    """

    sources: Sources
    strata: Sequence[str]
    thinned: bool

    @classmethod
    def of(cls, adata: AnnData, sources: Sources, *, guarded: bool) -> "Compared":
        """Prepare a contrast's samples. Unless ``guarded``, two groups are compared just as the drift reads them."""
        selection = sources.selection
        label = sources.label
        is_trend = len(sources.groups) == 1
        guarded = guarded or is_trend
        positions = sources.positions
        strata, stratum = selection.nuisance.strata_of(adata, positions, label[positions], with_covariates=guarded)
        part = sources.parts(adata)
        plain = [prepare(adata, selection, group) for group in sources.groups]

        thinned = None
        if guarded:
            side = sides(label[positions], part)
            thinned = matched(adata, selection, sources.groups, side, stratum[positions], by_gene=True)

        groups, design_effect = plain, 1.0
        has_slopes = bool(selection.nuisance.covariates) or any(group.depth for group in plain)
        if is_trend or thinned or strata or has_slopes or part.any():
            groups, design_effect = adjusted_together(
                adata, selection, thinned or sources.groups, label[positions], stratum[positions], part
            )
        if is_trend:
            groups = [_without_clock(groups[0])]

        rows = np.concatenate([group.positions for group in groups])
        design = _design(groups, label[rows], stratum[rows])
        return cls(plain, groups, design, stratum[rows], design_effect, sources, strata, bool(thinned))

    def problem(self, drift: Model, recipe: ChangeRecipe) -> ChangeProblem:
        """These groups with the estimator of their drift, and the settings of their change."""
        estimator = drift.estimator
        if isinstance(estimator, PerTarget) and not recipe.by_target:  # It cannot be refitted on all genes together.
            estimator = Given(matrix=drift.matrix)
        settings = ChangeSettings(
            exact=recipe.method == "paper",
            by_target=recipe.by_target,
            penalty=recipe.penalty,
            scale=drift.scaled,
            regulators=drift.recipe.options.regulators,
            solver=recipe.solver,
            reliability=self.reliability,
        )
        return ChangeProblem(self, estimator, settings)

    def shifts_kept(self, design: Design, halves: Array) -> Array:
        """For each of the design's halves, which variables' means move with the label as they do in the whole."""
        groups = self.sources.groups
        chunks = [group.expression.chunks(group.positions) for group in groups]
        sizes = [len(group.positions) for group in groups]
        stored_order = pd.Index(self.positions).get_indexer(self.sources.positions)
        return shift_stability(joined(chunks, sizes), design.take(stored_order), halves)


def _without_clock(data: GroupData) -> GroupData:
    return data if data.rows is None else replace(data, rows=replace(data.rows, clock=None))


def _design(groups: list[GroupData], label: Array, stratum: Array) -> Design:
    donors = [group.donor for group in groups if group.donor is not None]
    group_of_row = np.repeat(np.arange(len(groups)), [len(group.positions) for group in groups])
    return Design.balanced(label, np.concatenate(donors) if donors else None, stratum, group_of_row)
