"""Half-samples and label permutations, of whole donors, or of blocks where successive samples are alike."""

from dataclasses import dataclass
from itertools import chain, combinations, product
from math import factorial, prod

import numpy as np
import pandas as pd
from scipy.special import gammaln

from ..arrays import Array
from .matched import shuffled_within
from .samples import Samples, run_numbers

_LENGTHS_PER_BLOCK = 10  # so that a block's two ends, which touch its neighbours, are a small share of it
_FEW = 128  # labellings, all of which are tried however few are asked for: seven pairs, or four against five
_MIN_BLOCKS = 4  # two for each half


@dataclass(frozen=True)
class ResamplingBlocks:
    """Samples cut into the units that are resampled whole: single rows, blocks of one series, or donors."""

    samples: Samples
    unit: Array

    @classmethod
    def of(cls, samples: Samples, length: int) -> "ResamplingBlocks":
        """Take each donor whole or, with no donors, cut each series into blocks of about ``length`` rows."""
        if samples.donor is not None:
            # Numbered as their rows come, so that a draw does not depend on the donors' names.
            return cls(samples, pd.factorize(samples.donor)[0])
        lengths = samples.lengths[samples.series]
        position = np.arange(len(samples)) - np.searchsorted(samples.series, samples.series)
        block = position * np.maximum(np.round(lengths / length), 1) // lengths
        return cls(samples, run_numbers(samples.series * len(samples) + block))

    def __len__(self) -> int:
        return int(self.unit.max()) + 1

    @property
    def first_rows(self) -> Array:
        """The first row of each unit."""
        return np.unique(self.unit, return_index=True)[1]

    def take(self, chosen: Array, *, ordered: bool) -> Samples:
        """The units in the mask ``chosen``. Each block becomes a series, so no step bridges a gap."""
        samples, rows = self.samples, np.flatnonzero(chosen[self.unit])
        series, clock = np.zeros(len(rows), dtype=np.intp), None
        if samples.clock is not None and ordered:
            series = self.unit if len(self) < len(samples) and samples.donor is None else samples.series
            rows = rows[np.lexsort((samples.clock[rows], series[rows]))]
            series, clock = run_numbers(series[rows]), samples.clock[rows]
        return Samples(samples.values[rows], series, clock, None if samples.donor is None else self.unit[rows])

    def half(self, rng: np.random.Generator, *, ordered: bool) -> Samples:
        """A random half of the units."""
        return self.take(_half(len(self), rng), ordered=ordered)


def halves(
    reference: ResamplingBlocks, group: ResamplingBlocks, rng: np.random.Generator, *, ordered: bool
) -> tuple[Samples, Samples]:
    """A random half of each group. A donor who is in both is taken or left in both."""
    if reference.samples.donor is None or group.samples.donor is None:
        return reference.half(rng, ordered=ordered), group.half(rng, ordered=False)
    first, second = reference.samples.donor[reference.first_rows], group.samples.donor[group.first_rows]
    kinds = first[np.isin(first, second)], first[~np.isin(first, second)], second[~np.isin(second, first)]
    chosen = np.concatenate([donors[_half(len(donors), rng)] for donors in kinds])
    return reference.take(np.isin(first, chosen), ordered=ordered), group.take(np.isin(second, chosen), ordered=False)


def _half(count: int, rng: np.random.Generator) -> Array:
    return rng.permutation(count) < (count + 1) // 2


def block_length(autocorrelation_length: float, lag: int, count: int) -> int:
    """Rows a block, for samples of which ``autocorrelation_length`` successive ones count as one."""
    if autocorrelation_length <= 1:
        return 1
    return max(min(round(_LENGTHS_PER_BLOCK * autocorrelation_length) + 4 * lag, count // _MIN_BLOCKS), lag + 1)


@dataclass(frozen=True)
class Pool:
    """Two groups with their difference in means removed, so that labels can be exchanged within strata.

    For a trend, ``in_group`` holds each unit's number.
    """

    units: ResamplingBlocks
    in_group: Array
    strata: Array

    @classmethod
    def of(cls, reference: ResamplingBlocks, group: ResamplingBlocks, strata: Array | None) -> "Pool":
        """Pool two groups. ``strata`` has a code for each row of the reference and then of the group."""
        first, second = reference.samples, group.samples
        labels = np.repeat([False, True], [len(first), len(second)])
        strata = np.zeros(len(labels), dtype=np.intp) if strata is None else strata
        values = np.concatenate([first.values, second.values])
        _remove_shift(values, labels, strata)
        clock = None if first.clock is None or second.clock is None else np.append(first.clock, second.clock)
        unit = np.append(reference.unit, group.unit + len(reference))
        units = ResamplingBlocks(
            Samples(values, np.append(first.series, second.series), clock, None if first.donor is None else unit), unit
        )
        return cls(units, labels[units.first_rows], unit_strata(reference, group, strata))

    @property
    def exchangeable(self) -> int:
        """The number of units in strata that hold different labels."""
        return int((pd.Series(self.in_group).groupby(self.strata).transform("nunique") > 1).sum())

    def labellings(self, count: int, rng: np.random.Generator) -> list[Array]:
        """Other values of ``in_group``."""
        return labellings(self.in_group, self.strata, count, rng, donors=self.units.samples.donor is not None)

    def split(self, labels: Array, *, ordered: bool) -> tuple[Samples, Samples]:
        """The reference and the group under a labelling. Numbers split at their mean, and weigh by their distance."""
        if labels.dtype == bool:
            return self.units.take(~labels, ordered=ordered), self.units.take(labels, ordered=False)
        strata = np.unique(self.strata, return_inverse=True)[1][self.units.unit]
        return either_side(self.units.samples, labels[self.units.unit], strata)


def either_side(samples: Samples, value: Array, strata: Array) -> tuple[Samples, Samples]:
    """The rows below and above their stratum's mean value, weighted so that they differ by the regression's slope."""
    away = value - (np.bincount(strata, value) / np.maximum(np.bincount(strata), 1))[strata]
    low, high = (
        Samples(samples.values[rows], np.zeros(rows.sum(), np.intp), None, None, np.abs(away[rows]))
        for rows in (away < -1e-9 * value.std(), away > 1e-9 * value.std())
    )
    return low, high


def labellings(labels: Array, strata: Array, count: int, rng: np.random.Generator, *, donors: bool) -> list[Array]:
    """Permute labels within strata: ``count`` times or, for two groups of a few donors, in every other way."""
    if not donors or len(np.unique(labels)) > 2 or n_labellings(labels, strata) > max(count + 1, _FEW):
        return [
            shuffled_within(labels, strata, np.random.default_rng(seed)) for seed in rng.integers(2**63, size=count)
        ]
    members, high = [np.flatnonzero(strata == stratum) for stratum in np.unique(strata)], labels == labels.max()
    choices = product(*(combinations(inside, high[inside].sum()) for inside in members))
    masks = (np.isin(np.arange(len(strata)), list(chain(*choice))) for choice in choices)
    return [np.where(mask, labels.max(), labels.min()) for mask in masks if (mask != high).any()]


def unit_strata(reference: ResamplingBlocks, group: ResamplingBlocks, strata: Array) -> Array:
    """The stratum of each unit of both groups, from those of their rows. A donor in both is a stratum alone."""
    rows = np.append(reference.first_rows, group.first_rows + len(reference.samples))
    if reference.samples.donor is None or group.samples.donor is None:
        return np.asarray(strata[rows])
    donor = np.append(reference.samples.donor, group.samples.donor)
    paired = np.isin(donor, np.intersect1d(reference.samples.donor, group.samples.donor))
    if len(np.unique(np.column_stack([donor, strata])[~paired], axis=0)) > len(np.unique(donor[~paired])):
        raise ValueError("Donors are permuted whole, so each must lie in one stratum. Make it a covariate instead.")
    return np.asarray(np.where(paired[rows], strata.max() + 1 + pd.factorize(donor[rows])[0], strata[rows]))


def n_labellings(labels: Array, strata: Array) -> int:
    """The number of ways to permute the labels within strata, or 10³⁰⁰ if there are more."""
    sizes, equal = (
        np.unique(keys, axis=0, return_counts=True)[1] for keys in (strata, np.column_stack([strata, labels]))
    )
    if gammaln(sizes + 1).sum() - gammaln(equal + 1).sum() > 300 * np.log(10):
        return 10**300
    return prod(map(factorial, sizes.tolist())) // prod(map(factorial, equal.tolist()))


def _remove_shift(values: Array, labels: Array, strata: Array) -> None:
    """Give both groups the same mean within each stratum, in place."""
    for label in (False, True):
        values[labels == label] -= values[labels == label].mean(axis=0)
    for stratum in np.unique(strata):
        inside = strata == stratum
        centre = values[inside].mean(axis=0)
        for rows in (inside & labels, inside & ~labels):
            if rows.sum() > 1:
                values[rows] += centre - values[rows].mean(axis=0)
