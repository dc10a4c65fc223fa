"""A reference and a group, with all that is needed to fit them again."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, Matrix, dense
from ..change.equation import PooledDrift
from ..change.per_target import two_groups
from ..change.perturbation import fit_change
from ..change.records import ChangeSettings
from ..change.statistics import Statistics, pair_statistics
from ..estimators.base import DriftFit, Estimator
from ..network.data import GroupData
from ..statistics.design import Design
from ..statistics.resampling import Pool, ResamplingBlocks, either_side, halves
from ..statistics.samples import Samples

_MIN_EXCHANGEABLE = 6  # Three against three give 20 labellings, the fewest that can reach p = 0.05.

# Within sharing_refits, this holds the drift and the perturbation of each refit that has been used only once.
_shared_refits: ContextVar[dict[tuple[bytes, ...], tuple[Array, Array]] | None] = ContextVar("refits", default=None)


@dataclass(frozen=True)
class Comparison:
    """Two groups and the way they were fitted.

    Attributes
    ----------
    reference, group : ResamplingBlocks
        The samples, in the units that are resampled whole. For a trend, each holds all of the samples.
    estimator, settings
        How the drift and the change are fitted.
    autocorrelation_lengths : tuple of float
        In the reference and in the group, the number of successive samples that count as one.
    strata : int array of shape (n_samples,), or None
        Labels are permuted within these. The reference's rows come first.
    trend : Design or None
        The labels, if they are numbers along a trend.
    design_effect : float
        The factor by which the true labels' contrast varies more than permuted ones do.
    """

    reference: ResamplingBlocks
    group: ResamplingBlocks
    estimator: Estimator
    settings: ChangeSettings
    autocorrelation_lengths: tuple[float, float] = (1.0, 1.0)
    strata: Array | None = None
    trend: Design | None = None
    design_effect: float = 1.0

    @property
    def ordered(self) -> bool:
        """Whether refitting the drift needs the clock."""
        return self.estimator.uses_order

    def under_true_labels(self) -> "Comparison":
        """The same, with the samples counting for as much less as the design effect says."""
        reference_length, group_length = self.autocorrelation_lengths
        lengths = (reference_length * self.design_effect, group_length * self.design_effect)
        return replace(self, autocorrelation_lengths=lengths)

    def pool(self) -> Pool:
        """The groups, ready for their labels to be permuted."""
        if self.trend is None:
            pool = Pool.of(self.reference, self.group, self.strata)
        else:
            pool = Pool(self.reference, *self.trend.units)
        if self.reference.samples.donor is None and pool.exchangeable < _MIN_EXCHANGEABLE:
            raise ValueError(
                f"Only {pool.exchangeable} samples or blocks can change groups, which leaves "
                "nothing to permute. Use coarser strata or none, or a shorter lag."
            )
        return pool

    def halves(self, rng: np.random.Generator) -> tuple[Samples, Samples]:
        """A random half of each group, or of either side of a trend."""
        if self.trend is None:
            return halves(self.reference, self.group, rng, ordered=self.ordered)
        cell_weights = self.trend.halves(1, rng)[0]
        in_half = cell_weights[self.trend.cell] != 0
        one_series = np.zeros(in_half.sum(), np.intp)
        half = Samples(self.reference.samples.values[in_half], one_series, clock=None)
        return either_side(half, self.trend.label[in_half], self.trend.stratum[in_half])

    def start(self, samples: Samples) -> DriftFit:
        """A drift fit from which refits can go on."""
        return self.estimator.fit_resample(samples)

    @cached_property
    def pooled_drift(self) -> PooledDrift | None:
        """The drift of all the samples, which serves every labelling, if the change is fitted around one."""
        groups = (self.reference, self.group) if self.trend is None else (self.reference,)
        return self._pooled_drift_of([self.estimator.data(group.samples) for group in groups])

    def _pooled_drift_of(self, groups: Sequence[GroupData]) -> PooledDrift | None:
        return None if self.settings.exact or self.settings.by_target else self.estimator.pooled_drift(groups)

    def change_in_half(self, reference: Samples, group: Samples, start: DriftFit | None) -> Matrix:
        """The perturbation of a resample, which owes nothing to the other samples. Its unit of time is its own."""
        groups = self._for_estimator(reference, group)
        return self._change(self._pooled_drift_of(groups) or self.estimator.fit(groups[0], start).drift, *groups)

    def change_under(self, reference: Samples, group: Samples, start: DriftFit | None) -> Matrix:
        """The perturbation of all the samples under other labels. Its unit of time is its own."""
        groups = self._for_estimator(reference, group)
        return self._change(self.pooled_drift or self.estimator.fit(groups[0], start).drift, *groups)

    def _change(self, drift: Matrix | PooledDrift, reference: GroupData, group: GroupData) -> Matrix:
        if self.settings.by_target:
            return two_groups(reference, group, self.settings).change
        return fit_change(drift, reference, group, self.settings, ranked=False).change

    def statistics(self, reference: Samples, group: Samples, start: DriftFit | None, origin: Samples) -> Statistics:
        """The evidence in one labelling. With no pooled drift, it needs a ``start`` that was fitted to ``origin``."""
        reference_data, group_data = self._for_estimator(reference, group)
        drift = self.pooled_drift if start is None else self.estimator.quick_refit(reference_data, start, origin)
        assert drift is not None
        return pair_statistics(drift, reference_data, group_data, self.settings)

    def relabelled(self, pool: Pool, labels: Array, genes: Array) -> tuple[Array, Array]:
        """The drift and the perturbation under other labels, as arrays over the genes at these indices."""
        shared = _shared_refits.get()
        if shared is None:
            return self._refit_relabelled(pool, labels, genes)
        # The first sample's values tell one cohort from another.
        key = (pool.units.samples.values[0].tobytes(), labels.tobytes(), genes.tobytes())
        if key in shared:
            return shared.pop(key)
        shared[key] = self._refit_relabelled(pool, labels, genes)
        return shared[key]

    def _refit_relabelled(self, pool: Pool, labels: Array, genes: Array) -> tuple[Array, Array]:
        reference, group = pool.split(labels, ordered=self.ordered)
        groups = self._for_estimator(reference, group)
        drift = self.estimator.fit(groups[0]).drift
        pooled = self.pooled_drift
        change = self._change(drift if pooled is None else pooled._replace(of_reference=drift), *groups)
        among_genes = np.ix_(genes, genes)
        # A change that is only noise grows with the noise, which the design effect has raised under the true labels.
        return dense(drift[among_genes]), dense(change[among_genes]) * np.sqrt(self.design_effect)

    def _for_estimator(self, reference: Samples, group: Samples) -> tuple[GroupData, GroupData]:
        reference_length, group_length = self.autocorrelation_lengths
        return self.estimator.data(reference, reference_length), self.estimator.data(group, group_length)


@contextmanager
def sharing_refits() -> Iterator[None]:
    """Let a second test of the same fits, with the same seed, take the first one's refits. They are held meanwhile."""
    token = _shared_refits.set({})
    try:
        yield
    finally:
        _shared_refits.reset(token)
