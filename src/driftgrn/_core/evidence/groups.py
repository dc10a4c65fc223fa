"""Prepared groups of samples that are to be compared."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from ..arrays import Array
from ..change.contrast import fits_in_memory
from ..change.records import ChangeSettings
from ..clock.dynamics import assess
from ..estimators.base import Estimator
from ..estimators.stationary import Stationary
from ..network.data import GroupData
from ..statistics.design import Design, codes_of
from ..statistics.profile import Profile, label_correlation
from ..statistics.resampling import ResamplingBlocks, block_length
from ..statistics.samples import indicators
from ..statistics.sources import joined, mapped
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
    design_effect : float
        The factor by which fitting the nuisance design has made the true labels' contrast vary more than permuted ones.
    """

    plain: list[GroupData]
    groups: list[GroupData]
    design: Design
    stratum: Array
    design_effect: float

    @property
    def is_trend(self) -> bool:
        """Whether there is one set of samples, with a number for a label."""
        return len(self.groups) == 1

    @property
    def positions(self) -> Array:
        """The place of each of the design's rows in the user's table."""
        return np.concatenate([group.positions for group in self.groups])

    @property
    def reliability(self) -> Array:
        """From 0 to 1, how far each gene is believed in a comparison."""
        in_worse_group = np.min([group.raw.reliability for group in self.groups], axis=0)
        # The cube is taken because a difference of covariances needs several times the samples of one correlation.
        return np.asarray(in_worse_group**3)

    @property
    def n_donors(self) -> list[int]:
        """The number of donors in the first group and in the last, or nothing if there are no donors."""
        ends = (self.groups[0], self.groups[-1])
        return [len(np.unique(group.donor)) for group in ends if group.donor is not None]

    @property
    def n_paired_donors(self) -> int:
        """The number of donors who have samples of several labels."""
        donor = np.concatenate([group.donor for group in self.groups])
        labels_per_donor = pd.Series(self.design.label).groupby(donor).nunique()
        return int((labels_per_donor > 1).sum())

    def autocorrelation_lengths(self) -> list[float]:
        """For each group, the number of successive samples in clock order that count as one."""
        return [_autocorrelation_length(group) for group in self.groups]

    def correlation_with_label(self) -> Array:
        """Each variable's correlation with the label, before any thinning."""
        if not self.is_trend:
            return label_correlation(self.plain[0].profile, self.plain[1].profile)
        plain = self.plain[0]
        # The plain rows need not be in the design's order.
        design_rows = pd.Index(self.positions).get_indexer(plain.positions)
        label = self.design.label[design_rows]
        standardised_label = (label - label.mean()) / label.std()

        def products_with_label(values: Array, row_numbers: Array) -> Array:
            return np.asarray(standardised_label[row_numbers] @ plain.profile.standardise(values))

        return np.asarray(plain.chunks(products_with_label) / len(label))

    def explained_by(self, kind: Array) -> float:
        """The share of a typical variable's variance within the groups that lies between kinds, beyond chance.

        ``kind`` has a code for each of the design's rows, or -1 where that is not known.
        """
        kind = codes_of(kind)
        sizes = np.bincount(kind)
        standardised = [mapped(group.chunks, partial(_standardised, group.profile)) for group in self.groups]
        chunks = joined(standardised, [group.profile.count for group in self.groups])
        sums = chunks(lambda values, rows: indicators(kind[rows], None, len(sizes)) @ values)
        squares_between = np.sum(sums**2 / sizes[:, None], axis=0).mean()
        return float((squares_between - (len(sizes) - 1)) / len(kind))

    def coarse_design(self, rng: np.random.Generator, autocorrelation_lengths: Sequence[float] = ()) -> Design:
        """The design in blocks. Rows that are read in chunks form blocks as they come, which keeps the sums few.

        If successive samples are alike, as their ``autocorrelation_lengths`` say, each block is a stretch of them.
        """
        sizes = [group.profile.count for group in self.groups]
        rows_per_block = block_length(max(autocorrelation_lengths, default=1), 1, min(sizes))
        if rows_per_block > 1 and not self.design.donors and not self.is_trend:
            stretch = np.concatenate([np.arange(size) // rows_per_block for size in sizes])
            return replace(self.design, unit=codes_of(self.design.label, self.design.stratum, stretch))
        n_variables = len(self.groups[0].raw.mean)
        in_memory = fits_in_memory(len(self.design.label), n_variables)
        # Blocks are drawn and numbered in the table's order, so that it does not matter which group is the reference.
        order = np.argsort(self.positions)
        coarse = self.design.take(order).renumbered().coarse(rng if in_memory else None)
        return coarse.renumbered().take(np.argsort(order))

    def for_resampling(self, estimator: Estimator, settings: ChangeSettings, lengths: Sequence[float]) -> Comparison:
        """The loaded samples, cut into units that are resampled whole. ``lengths`` are of their autocorrelation."""
        if self.is_trend:
            samples = self.groups[0].samples
            # The donors' weights go into the values, and the design's units keep each donor's rows together.
            balanced = replace(samples, values=samples.balanced, donor=None)
            units = ResamplingBlocks(balanced, self.design.unit)
            return Comparison(
                reference=units,
                group=units,
                estimator=_without_clock(estimator),
                settings=settings,
                trend=self.design,
                design_effect=self.design_effect,
            )
        lag = estimator.clock.lag if estimator.uses_order else 1
        smaller_group_size = min(len(group.samples) for group in self.groups)
        # Both groups get blocks of one length, or their labels could not be exchanged.
        rows_per_block = block_length(max(lengths), lag, smaller_group_size)
        reference, group = same_mixture([group.samples for group in self.groups], self.stratum)
        return Comparison(
            reference=ResamplingBlocks.of(reference, rows_per_block),
            group=ResamplingBlocks.of(group, rows_per_block),
            estimator=estimator,
            settings=settings,
            autocorrelation_lengths=(float(lengths[0]), float(lengths[1])),
            strata=self.design.stratum if self.design.donors else self.stratum,
            design_effect=self.design_effect,
        )


def _standardised(profile: Profile, values: Array, _rows: Array) -> Array:
    return profile.standardise(values)


def _autocorrelation_length(group: GroupData) -> float:
    """The number of successive samples that count as one. It is 1 unless they are held in clock order."""
    has_clock = group.rows is not None and group.rows.clock is not None
    is_fitted_jointly = group.columns is None
    if has_clock and is_fitted_jointly:
        return assess(group.samples).memory
    return 1.0


def _without_clock(estimator: Estimator) -> Estimator:
    """An estimator with the same settings that needs no order, which the two sides of a trend do not keep."""
    if not estimator.uses_order:
        return estimator
    settings = vars(estimator) | {"diffusion": None, "clock": None}
    return Stationary.of(**settings)
