"""A reference and a group, with all that is needed to fit them again."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Matrix, dense
from ..change.perturbation import ChangeSettings, Statistics, pair_statistics
from ..estimators.base import DriftFit, Estimator
from ..statistics.design import Design
from ..statistics.resampling import Pool, ResamplingBlocks, either_side, halves
from ..statistics.samples import Samples

_MIN_EXCHANGEABLE = 6  # three against three give 20 labellings, the fewest that can reach p = 0.05

_refits: ContextVar[dict[object, tuple[Array, Array]] | None] = ContextVar("refits", default=None)


@dataclass(frozen=True)
class Comparison:
    """Two groups and the way they were fitted. With the design of a ``trend``, each holds all of its samples."""

    reference: ResamplingBlocks
    group: ResamplingBlocks
    estimator: Estimator
    settings: ChangeSettings
    autocorrelation_lengths: tuple[float, float] = (1.0, 1.0)
    strata: Array | None = None
    trend: Design | None = None

    @property
    def ordered(self) -> bool:
        """Whether refitting the drift needs the clock."""
        return self.estimator.uses_order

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
        rows = self.trend.halves(1, rng)[0][self.trend.cell] != 0
        half = Samples(self.reference.samples.values[rows], np.zeros(rows.sum(), np.intp), None)
        return either_side(half, self.trend.label[rows], self.trend.stratum[rows])

    def start(self, samples: Samples) -> DriftFit:
        """A drift fit from which refits can go on."""
        return self.estimator.fit_resample(samples)

    def refit(self, reference: Samples, group: Samples, start: DriftFit | None) -> tuple[Matrix, Matrix]:
        """The drift and the perturbation of a resample."""
        first, second = map(self.estimator.data, (reference, group), self.autocorrelation_lengths)
        drift = self.estimator.fit(first, start).drift
        return drift, self.estimator.fit_change(drift, first, second, self.settings, ranked=False).change

    def statistics(self, reference: Samples, group: Samples, start: DriftFit, origin: Samples) -> Statistics:
        """The evidence in one labelling, from a ``start`` that was fitted to the pooled samples ``origin``."""
        first, second = map(self.estimator.data, (reference, group), self.autocorrelation_lengths)
        drift = self.estimator.quick_refit(first, start, origin)
        return pair_statistics(drift, first, second, self.settings)

    def relabelled(self, pool: Pool, labels: Array, genes: Array) -> tuple[Array, Array]:
        """The drift and the perturbation under other labels, over some of the genes."""
        kept, key = _refits.get(), None
        if (
            kept is not None
            and (key := (pool.units.samples.values[0].tobytes(), labels.tobytes(), genes.tobytes())) in kept
        ):
            return kept.pop(key)
        drift, change = self.refit(*pool.split(labels, ordered=self.ordered), None)
        found = dense(drift[np.ix_(genes, genes)]), dense(change[np.ix_(genes, genes)])
        if kept is not None:
            kept[key] = found
        return found


@contextmanager
def sharing_refits() -> Iterator[None]:
    """Let a second test of the same fits, with the same seed, take the first one's refits. They are held meanwhile."""
    token = _refits.set({})
    try:
        yield
    finally:
        _refits.reset(token)
