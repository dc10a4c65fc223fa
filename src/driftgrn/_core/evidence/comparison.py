"""A reference and a group, with all that is needed to fit them again."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Matrix, dense
from ..change.equation import Group
from ..change.per_target import fit_target_change, target_statistics
from ..change.perturbation import ChangeSettings, Statistics, fit_change, pair_statistics
from ..network.drift import DriftFit, fit_drift, quick_drift
from ..network.plan import Plan
from ..network.split import fit_split
from ..network.summary import RegulatorSummary
from ..statistics.resampling import Pool, ResamplingBlocks, n_labellings, unit_strata
from ..statistics.samples import Samples

_MIN_EXCHANGEABLE = 6  # three against three give 20 labellings, the fewest that can reach p = 0.05


@dataclass(frozen=True)
class Comparison:
    """Two groups and the way they were fitted. ``plan`` is the drift itself where the user supplied it.

    ``columns`` are the regulators' in a split fit.
    """

    reference: ResamplingBlocks
    group: ResamplingBlocks
    plan: Plan | Matrix
    change_plan: ChangeSettings
    memories: tuple[float, float] = (1.0, 1.0)
    strata: Array | None = None
    columns: Array | None = None

    @property
    def ordered(self) -> bool:
        """Whether refitting the drift needs the clock."""
        return isinstance(self.plan, Plan) and self.plan.uses_order

    def pool(self) -> Pool:
        """The groups, ready for their labels to be permuted."""
        pool = Pool.of(self.reference, self.group, self.strata)
        if self.reference.samples.donor is None and pool.exchangeable < _MIN_EXCHANGEABLE:
            raise ValueError(
                f"Only {pool.exchangeable} samples or blocks can change groups, which leaves "
                "nothing to permute. Use coarser strata or none, or a shorter lag."
            )
        return pool

    @property
    def smallest_pvalue(self) -> float:
        """The smallest p-value that any number of permutations could give."""
        rows = len(self.reference.samples) + len(self.group.samples)
        strata = unit_strata(self.reference, self.group, np.zeros(rows, int) if self.strata is None else self.strata)
        return 1 / n_labellings(np.arange(len(strata)) >= len(self.reference), strata)

    def start(self, samples: Samples) -> DriftFit | None:
        """A drift fit from which refits can go on."""
        return refit_drift(samples, self.plan, None) if isinstance(self.plan, Plan) else None

    def groups(self, reference: Samples, group: Samples) -> tuple[Group, Group]:
        """Summarise a resample."""
        return Group.of(reference, self.memories[0]), Group.of(group, self.memories[1])

    def refit(self, reference: Samples, group: Samples, start: DriftFit | None) -> tuple[Matrix, Matrix]:
        """The drift and the perturbation of a resample."""
        drift = refit_drift(reference, self.plan, start).drift if isinstance(self.plan, Plan) else self.plan
        if self.columns is not None:
            return drift, fit_target_change(drift, *self._wide(reference, group), self.change_plan).change
        return drift, fit_change(drift, *self.groups(reference, group), self.change_plan, ranked=False).change

    def statistics(self, reference: Samples, group: Samples, start: DriftFit | None, origin: Samples) -> Statistics:
        """The evidence in one labelling, from a ``start`` that was fitted to the pooled samples ``origin``."""
        drift = self.plan
        if self.columns is not None:  # a drift that ignores the labels serves every labelling equally
            return target_statistics(start.drift if start else drift, *self._wide(reference, group), self.change_plan)
        if isinstance(drift, Plan):
            assert start is not None
            drift = quick_drift(reference, drift, start, origin.moments)
        return pair_statistics(drift, *self.groups(reference, group), self.change_plan)

    def relabelled(self, pool: Pool, labels: Array, genes: Array) -> tuple[Array, Array]:
        """The drift and the perturbation under other labels, over some of the genes."""
        drift, change = self.refit(*pool.split(labels, ordered=self.ordered), None)
        return dense(drift[np.ix_(genes, genes)]), dense(change[np.ix_(genes, genes)])

    def _wide(self, reference: Samples, group: Samples) -> tuple[RegulatorSummary, RegulatorSummary]:
        assert self.columns is not None
        return RegulatorSummary.of(reference, self.columns), RegulatorSummary.of(group, self.columns)


def refit_drift(samples: Samples, plan: Plan, start: DriftFit | None) -> DriftFit:
    """Fit some samples in the way that a plan was made for, whole or split."""
    return (
        fit_drift(samples, plan, start)
        if plan.columns is None
        else fit_split(RegulatorSummary.of(samples, plan.columns), plan)
    )
