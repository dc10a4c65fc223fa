"""Prepared groups of samples that are to be compared."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..arrays import Array
from ..change.contrast import fits
from ..change.perturbation import ChangeSettings
from ..clock.dynamics import assess
from ..estimators.base import Estimator
from ..estimators.stationary import Stationary
from ..network.data import GroupData
from ..statistics.design import Design
from ..statistics.profile import label_correlation
from ..statistics.resampling import ResamplingBlocks, block_length
from ..statistics.strata import same_mixture
from .comparison import Comparison


@dataclass(frozen=True)
class ComparedGroups:
    """A reference and a group, or the one set of samples along a trend.

    Attributes
    ----------
    plain : list of GroupData
        The groups as the drift would read them.
    groups : list of GroupData
        The same samples after count thinning and the removal of stratum means, which is how they are compared.
    design : Design
        The labels of the rows of ``groups``, which follow one another.
    stratum : int array of shape (n_samples,)
        The kind of sample within which each of those rows is compared.
    """

    plain: list[GroupData]
    groups: list[GroupData]
    design: Design
    stratum: Array

    @property
    def is_trend(self) -> bool:
        """Whether there is one set of samples, with a number for a label."""
        return len(self.groups) == 1

    @property
    def by_target(self) -> bool:
        """Whether each target is fitted by itself."""
        return self.groups[0].columns is not None

    @property
    def positions(self) -> Array:
        """The place of each of the design's rows in the user's table."""
        return np.concatenate([group.positions for group in self.groups])

    @property
    def reliability(self) -> Array:
        """From 0 to 1, how far each gene is believed in a comparison."""
        # A difference of covariances needs several times the samples that one correlation does.
        return np.asarray(np.min([group.raw.reliability for group in self.groups], axis=0) ** 3)

    @property
    def n_donors(self) -> list[int]:
        """The number of donors in the first group and in the last, or nothing if there are no donors."""
        ends = (self.groups[0], self.groups[-1])
        return [len(np.unique(group.donor)) for group in ends if group.donor is not None]

    @property
    def n_paired_donors(self) -> int:
        """The number of donors who have samples of several labels."""
        donor = np.concatenate([group.donor for group in self.groups])
        return int((pd.Series(self.design.label).groupby(donor).nunique() > 1).sum())

    def autocorrelation_lengths(self) -> list[float]:
        """For each group, the number of successive samples in clock order that count as one."""
        return [_autocorrelation_length(group) for group in self.groups]

    def correlation_with_label(self) -> Array:
        """Each variable's correlation with the label, before any thinning."""
        if not self.is_trend:
            return label_correlation(self.plain[0].profile, self.plain[1].profile)
        data = self.plain[0]
        label = self.design.label[pd.Index(self.positions).get_indexer(data.positions)]
        scores = (label - label.mean()) / label.std()
        products = data.chunks(lambda values, rows: scores[rows] @ data.profile.standardise(values))
        return np.asarray(products / len(label))

    def coarse_design(self, rng: np.random.Generator) -> Design:
        """The design in blocks. Rows that are read in chunks form blocks as they come, which keeps the sums few."""
        in_memory = fits(len(self.design.label), len(self.groups[0].raw.mean))
        return self.design.coarse(rng if in_memory else None)

    def for_resampling(self, estimator: Estimator, settings: ChangeSettings, lengths: Sequence[float]) -> Comparison:
        """The loaded samples, cut into units that are resampled whole. ``lengths`` are of their autocorrelation."""
        if self.is_trend:
            samples = self.groups[0].samples
            units = ResamplingBlocks(replace(samples, values=samples.balanced, donor=None), self.design.unit)
            return Comparison(units, units, _without_clock(estimator), settings, trend=self.design)
        lag = estimator.clock.lag if estimator.uses_order else 1
        # Both groups get blocks of one length, or their labels could not be exchanged.
        length = block_length(max(lengths), lag, min(len(group.samples) for group in self.groups))
        reference, group = same_mixture([group.samples for group in self.groups], self.stratum)
        return Comparison(
            reference=ResamplingBlocks.of(reference, length),
            group=ResamplingBlocks.of(group, length),
            estimator=estimator,
            settings=settings,
            autocorrelation_lengths=(float(lengths[0]), float(lengths[1])),
            strata=self.design.stratum if self.design.donors else self.stratum,
        )


def _autocorrelation_length(data: GroupData) -> float:
    in_clock_order = data.rows is not None and data.rows.clock is not None and data.columns is None
    return assess(data.samples).memory if in_clock_order else 1.0


def _without_clock(estimator: Estimator) -> Estimator:
    if not estimator.uses_order:
        return estimator
    return Stationary.of(**vars(estimator) | {"diffusion": None, "clock": None})
