"""Half-samples and label permutations, of whole donors, or of blocks where successive samples are alike."""

from dataclasses import dataclass
from itertools import chain, combinations, product
from math import factorial, prod

import numpy as np
import pandas as pd
from scipy.special import gammaln

from ..arrays import Array
from .expression_bins import shuffled_within
from .samples import Samples, run_numbers

_LENGTHS_PER_BLOCK = 10  # This makes a block's two ends, which touch its neighbours, a small share of it.
_LAGS_PER_BLOCK = 4  # A block is longer by this many lags, since no step may leave it.
_MIN_BLOCKS = 4  # This gives two blocks to each half.
_FEW_LABELLINGS = 128  # This many are all tried, however few are asked for: seven pairs, or four against five.
_MOST_DIGITS = 300  # Labellings are counted up to this power of ten, which a float can still hold.
_AT_THE_MEAN = 1e-9  # A value within this many deviations of its mean is on neither side of it.


@dataclass(frozen=True)
class ResamplingBlocks:
    """Samples cut into the units that are resampled whole: single rows, blocks of one series, or donors.

    ``unit`` has a code for each row, counted from zero.
    """

    samples: Samples
    unit: Array

    @classmethod
    def of(cls, samples: Samples, length: int) -> "ResamplingBlocks":
        """Take each donor whole or, with no donors, cut each series into blocks of about ``length`` rows."""
        if samples.donor is not None:
            # Donors are numbered as their rows come, so that a draw does not depend on their names.
            return cls(samples, pd.factorize(samples.donor)[0])
        series_length = samples.lengths[samples.series]
        series_start = np.searchsorted(samples.series, samples.series)
        place_in_series = np.arange(len(samples)) - series_start
        n_blocks = np.maximum(np.round(series_length / length), 1)
        block_in_series = place_in_series * n_blocks // series_length
        return cls(samples, run_numbers(samples.series * len(samples) + block_in_series))

    def __len__(self) -> int:
        return int(self.unit.max()) + 1

    @property
    def first_rows(self) -> Array:
        """The first row of each unit."""
        return np.unique(self.unit, return_index=True)[1]

    def take(self, chosen: Array, *, ordered: bool) -> Samples:
        """The units in the mask ``chosen``, which keep their clock only if they are to be ``ordered``.

        Each block then becomes a series, so no step bridges a gap.
        """
        samples = self.samples
        rows = np.flatnonzero(chosen[self.unit])
        if ordered and samples.clock is not None:
            units_are_blocks = len(self) < len(samples) and samples.donor is None
            series_of_row = self.unit if units_are_blocks else samples.series
            rows = rows[np.lexsort((samples.clock[rows], series_of_row[rows]))]
            series = run_numbers(series_of_row[rows])
            clock = samples.clock[rows]
        else:
            series = np.zeros(len(rows), dtype=np.intp)
            clock = None
        donor = None if samples.donor is None else self.unit[rows]
        return Samples(values=samples.values[rows], series=series, clock=clock, donor=donor)

    def half(self, rng: np.random.Generator, *, ordered: bool) -> Samples:
        """A random half of the units."""
        return self.take(_half_mask(len(self), rng), ordered=ordered)


def halves(
    reference: ResamplingBlocks, group: ResamplingBlocks, rng: np.random.Generator, *, ordered: bool
) -> tuple[Samples, Samples]:
    """A random half of each group. A donor who is in both is taken or left in both.

    ``ordered`` keeps the reference's clock, for a refit of its drift. No fit reads the group's clock.
    """
    if reference.samples.donor is None or group.samples.donor is None:
        return reference.half(rng, ordered=ordered), group.half(rng, ordered=False)
    reference_donors = reference.samples.donor[reference.first_rows]
    group_donors = group.samples.donor[group.first_rows]
    in_both = reference_donors[np.isin(reference_donors, group_donors)]
    only_in_reference = reference_donors[~np.isin(reference_donors, group_donors)]
    only_in_group = group_donors[~np.isin(group_donors, reference_donors)]
    chosen = np.concatenate(
        [donors[_half_mask(len(donors), rng)] for donors in (in_both, only_in_reference, only_in_group)]
    )
    reference_half = reference.take(np.isin(reference_donors, chosen), ordered=ordered)
    group_half = group.take(np.isin(group_donors, chosen), ordered=False)
    return reference_half, group_half


def _half_mask(count: int, rng: np.random.Generator) -> Array:
    """Mask of a random half of ``count`` things, rounded up."""
    return rng.permutation(count) < (count + 1) // 2


def block_length(autocorrelation_length: float, lag: int, count: int) -> int:
    """The rows in a block, for ``count`` samples of which ``autocorrelation_length`` successive ones count as one."""
    if autocorrelation_length <= 1:
        return 1
    wanted = round(_LENGTHS_PER_BLOCK * autocorrelation_length) + _LAGS_PER_BLOCK * lag
    longest = count // _MIN_BLOCKS
    shortest = lag + 1
    return max(min(wanted, longest), shortest)


@dataclass(frozen=True)
class Pool:
    """Two groups with their difference in means removed, so that labels can be exchanged within strata.

    Attributes
    ----------
    units : ResamplingBlocks
        The samples of both groups, with the reference's first.
    in_group : array of shape (n_units,)
        Whether each unit is in the group, and not in the reference. For a trend, it is each unit's value of the trend.
    strata : int array of shape (n_units,)
        Each unit's stratum.
    """

    units: ResamplingBlocks
    in_group: Array
    strata: Array

    @classmethod
    def of(cls, reference: ResamplingBlocks, group: ResamplingBlocks, strata: Array | None) -> "Pool":
        """Pool two groups. ``strata`` has a code for each row of the reference and then of the group."""
        row_in_group = np.repeat([False, True], [len(reference.samples), len(group.samples)])
        if strata is None:
            strata = np.zeros(len(row_in_group), dtype=np.intp)
        units = _concatenated(reference, group)
        _remove_shift(units.samples.values, row_in_group, strata)
        return cls(units=units, in_group=row_in_group[units.first_rows], strata=unit_strata(reference, group, strata))

    @property
    def exchangeable(self) -> int:
        """The number of units in strata that hold different labels."""
        n_labels_in_stratum = pd.Series(self.in_group).groupby(self.strata).transform("nunique")
        return int((n_labels_in_stratum > 1).sum())

    def labellings(self, count: int, rng: np.random.Generator) -> list[Array]:
        """Other values of ``in_group``. Units are shuffled in the order of their content, whichever group is first."""
        sizes = np.abs(self.units.samples.standardised).sum(axis=1)
        order = np.argsort(np.bincount(self.units.unit, sizes), kind="stable")
        has_donors = self.units.samples.donor is not None
        in_order = labellings(self.in_group[order], self.strata[order], count, rng, donors=has_donors)
        place_in_order = np.argsort(order)
        return [labels[place_in_order] for labels in in_order]

    def split(self, labels: Array, *, ordered: bool) -> tuple[Samples, Samples]:
        """The reference and the group under a labelling. Numbers split at their mean, and weigh by their distance."""
        if labels.dtype == bool:
            return self.units.take(~labels, ordered=ordered), self.units.take(labels, ordered=False)
        _, stratum_codes = np.unique(self.strata, return_inverse=True)
        unit_of_row = self.units.unit
        return either_side(self.units.samples, labels[unit_of_row], stratum_codes[unit_of_row])


def _concatenated(reference: ResamplingBlocks, group: ResamplingBlocks) -> ResamplingBlocks:
    """A copy of the reference's rows and then the group's. A donor who is in both becomes two units."""
    unit = np.append(reference.unit, group.unit + len(reference))
    clock = None
    if reference.samples.clock is not None and group.samples.clock is not None:
        clock = np.append(reference.samples.clock, group.samples.clock)
    samples = Samples(
        values=np.concatenate([reference.samples.values, group.samples.values]),
        series=np.append(reference.samples.series, group.samples.series),
        clock=clock,
        donor=None if reference.samples.donor is None else unit,
    )
    return ResamplingBlocks(samples, unit)


def _remove_shift(values: Array, in_group: Array, strata: Array) -> None:
    """Give both groups the same mean within each stratum, in place."""
    for rows in (~in_group, in_group):
        values[rows] -= values[rows].mean(axis=0)
    for stratum in np.unique(strata):
        in_stratum = strata == stratum
        centre = values[in_stratum].mean(axis=0)
        for rows in (in_stratum & in_group, in_stratum & ~in_group):
            if rows.sum() > 1:  # A single row would lose all of its variation.
                values[rows] += centre - values[rows].mean(axis=0)


def unit_strata(reference: ResamplingBlocks, group: ResamplingBlocks, strata: Array) -> Array:
    """The stratum of each unit of both groups, from those of their rows. A donor in both is a stratum alone."""
    first_rows = np.append(reference.first_rows, group.first_rows + len(reference.samples))
    if reference.samples.donor is None or group.samples.donor is None:
        return np.asarray(strata[first_rows])
    donor = np.append(reference.samples.donor, group.samples.donor)
    is_paired = np.isin(donor, np.intersect1d(reference.samples.donor, group.samples.donor))
    _check_one_stratum_each(donor[~is_paired], strata[~is_paired])
    stratum_if_paired = strata.max() + 1 + pd.factorize(donor[first_rows])[0]
    return np.asarray(np.where(is_paired[first_rows], stratum_if_paired, strata[first_rows]))


def _check_one_stratum_each(donor: Array, strata: Array) -> None:
    """Refuse donors whose rows lie in several strata."""
    n_combinations = len(np.unique(np.column_stack([donor, strata]), axis=0))
    if n_combinations > len(np.unique(donor)):
        raise ValueError("Donors are permuted whole, so each must lie in one stratum. Make it a covariate instead.")


def either_side(samples: Samples, value: Array, strata: Array) -> tuple[Samples, Samples]:
    """The rows below and above their stratum's mean value, weighted so that they differ by the regression's slope.

    ``value`` and ``strata`` have shape (n_samples,).
    """
    stratum_means = np.bincount(strata, value) / np.maximum(np.bincount(strata), 1)
    from_mean = value - stratum_means[strata]
    rounding = _AT_THE_MEAN * value.std()

    def side(is_on_side: Array) -> Samples:
        one_series = np.zeros(is_on_side.sum(), np.intp)
        weights = np.abs(from_mean[is_on_side])
        return Samples(values=samples.values[is_on_side], series=one_series, clock=None, weights=weights)

    return side(from_mean < -rounding), side(from_mean > rounding)


def labellings(labels: Array, strata: Array, count: int, rng: np.random.Generator, *, donors: bool) -> list[Array]:
    """Permute labels within strata: ``count`` times or, for two groups of a few donors, in every other way.

    ``labels``, ``strata`` and each labelling have shape (n_units,).
    """
    are_two_groups_of_donors = donors and len(np.unique(labels)) <= 2
    if are_two_groups_of_donors and n_labellings(labels, strata) <= max(count + 1, _FEW_LABELLINGS):
        return _all_other_labellings(labels, strata)
    seeds = rng.integers(2**63, size=count)
    return [shuffled_within(labels, strata, np.random.default_rng(seed)) for seed in seeds]


def _all_other_labellings(labels: Array, strata: Array) -> list[Array]:
    """Every way but the given one to place two labels, with as many of each in every stratum as there are now."""
    is_high = labels == labels.max()
    choices_by_stratum = []
    for stratum in np.unique(strata):
        members = np.flatnonzero(strata == stratum)
        choices_by_stratum.append(combinations(members, is_high[members].sum()))
    others = []
    for choices in product(*choices_by_stratum):
        becomes_high = np.isin(np.arange(len(labels)), list(chain(*choices)))
        if (becomes_high != is_high).any():
            others.append(np.where(becomes_high, labels.max(), labels.min()))
    return others


def n_labellings(labels: Array, strata: Array) -> int:
    """The number of ways to permute the labels within strata, or 10³⁰⁰ if there are more.

    It is the product of the factorials of the strata's sizes, over that of the counts of each label in each stratum.
    """
    _, stratum_sizes = np.unique(strata, return_counts=True)
    _, label_counts = np.unique(np.column_stack([strata, labels]), axis=0, return_counts=True)
    log_ways = gammaln(stratum_sizes + 1).sum() - gammaln(label_counts + 1).sum()
    if log_ways > _MOST_DIGITS * np.log(10):
        return int(10**_MOST_DIGITS)
    return prod(map(factorial, stratum_sizes.tolist())) // prod(map(factorial, label_counts.tolist()))
