"""Half-samples and label permutations, in blocks where successive samples are alike."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .samples import Samples, run_numbers

_MEMORIES_PER_BLOCK = 10  # so that a block's two ends, which touch its neighbours, are a small share of it
_MIN_BLOCKS = 4  # two for each half


@dataclass(frozen=True)
class Units:
    """Samples cut into the units that are resampled whole: single rows, or blocks of one series."""

    samples: Samples
    unit: Array

    @classmethod
    def of(cls, samples: Samples, length: int) -> "Units":
        """Cut each series into blocks of about ``length`` rows."""
        lengths = samples.lengths[samples.series]
        position = np.arange(len(samples)) - np.searchsorted(samples.series, samples.series)
        block = position * np.maximum(np.round(lengths / length), 1) // lengths
        return cls(samples, run_numbers(samples.series * len(samples) + block))

    def __len__(self) -> int:
        return int(self.unit[-1]) + 1

    def take(self, chosen: Array, *, ordered: bool) -> Samples:
        """The units in the mask ``chosen``. Each block becomes a series, so no step bridges a gap."""
        samples, rows = self.samples, np.flatnonzero(chosen[self.unit])
        if samples.clock is None or not ordered:
            return Samples(samples.values[rows], np.zeros(len(rows), dtype=np.intp), None)
        series = self.unit if len(self) < len(samples) else samples.series
        rows = rows[np.lexsort((samples.clock[rows], series[rows]))]
        return Samples(samples.values[rows], run_numbers(series[rows]), samples.clock[rows])

    def half(self, rng: np.random.Generator, *, ordered: bool) -> Samples:
        """A random half of the units."""
        return self.take(rng.permutation(len(self)) < (len(self) + 1) // 2, ordered=ordered)


def block_length(memory: float, lag: int, count: int) -> int:
    """Rows a block, for samples of which ``memory`` successive ones count as one."""
    if memory <= 1:
        return 1
    return max(min(round(_MEMORIES_PER_BLOCK * memory) + 4 * lag, count // _MIN_BLOCKS), lag + 1)


@dataclass(frozen=True)
class Pool:
    """Two groups with their difference in means removed, so that labels can be exchanged within strata."""

    units: Units
    in_group: Array
    strata: Array

    @classmethod
    def of(cls, reference: Units, group: Units, strata: Array | None) -> "Pool":
        """Pool two groups. ``strata`` has a code for each row of the reference and then of the group."""
        first, second = reference.samples, group.samples
        labels = np.repeat([False, True], [len(first), len(second)])
        strata = np.zeros(len(labels), dtype=np.intp) if strata is None else strata
        values = np.concatenate([first.values, second.values])
        _remove_shift(values, labels, strata)
        clock = None if first.clock is None or second.clock is None else np.append(first.clock, second.clock)
        unit = np.append(reference.unit, group.unit + len(reference))
        starts = np.flatnonzero(np.diff(unit, prepend=-1))
        pooled = Samples(values, np.append(first.series, second.series), clock)
        return cls(Units(pooled, unit), labels[starts], strata[starts])

    @property
    def exchangeable(self) -> int:
        """The number of units in strata that hold both labels."""
        shared = np.intersect1d(self.strata[self.in_group], self.strata[~self.in_group])
        return int(np.isin(self.strata, shared).sum())

    def split(self, rng: np.random.Generator | None, *, ordered: bool) -> tuple[Samples, Samples]:
        """The reference and the group under permuted labels, or under the true ones if ``rng`` is None."""
        labels = self.in_group.copy()
        if rng is not None:
            shuffled = np.lexsort((rng.random(len(labels)), self.strata))
            labels[np.argsort(self.strata, kind="stable")] = self.in_group[shuffled]
        return self.units.take(~labels, ordered=ordered), self.units.take(labels, ordered=False)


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
