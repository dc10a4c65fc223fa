"""A group of samples in clock order, and what follows each of them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from ..arrays import Array
from .moments import Moments


@dataclass(frozen=True)
class Samples:
    """Rows sorted by series and then by clock. ``series`` counts up from zero; ``clock`` may be absent.

    ``donor`` has a code for each row, where the rows of one donor are not independent. ``weights`` say how
    much else each row counts in the moments.
    """

    values: Array
    series: Array
    clock: Array | None
    donor: Array | None = None
    weights: Array | None = None

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def balanced(self) -> Array:
        """The rows, stretched about their mean so that plain moments are the weighted ones."""
        if self.donor is None and self.weights is None:
            return self.values
        weights = np.ones(len(self)) if self.weights is None else self.weights
        weights = weights if self.donor is None else weights * donor_weights(self.donor)
        weights = weights / weights.mean()
        mean = weights @ self.values / len(self)
        stretched = (self.values - mean) * np.sqrt(weights)[:, None]
        return np.asarray(stretched + (mean - stretched.mean(axis=0)))

    @cached_property
    def moments(self) -> Moments:
        """Moments of the rows."""
        return Moments.of(self.balanced)

    @cached_property
    def standardised(self) -> Array:
        """Rows with zero mean and unit deviation."""
        return self.moments.standardise(self.values)

    @cached_property
    def lengths(self) -> Array:
        """The number of samples in each series."""
        return np.bincount(self.series)

    def starts(self, lag: int) -> Array:
        """Rows that have ``lag`` more rows after them in their series."""
        return np.flatnonzero(self.series[: max(len(self) - lag, 0)] == self.series[lag:])

    def increments(self) -> Array:
        """Differences of successive rows, never across two series."""
        starts = self.starts(1)
        return np.asarray(self.values[starts + 1] - self.values[starts])


def window_means(values: Array, starts: Array, lag: int) -> Array:
    """Mean of the ``lag`` rows after each start."""
    totals = np.cumsum(values, axis=0)
    return np.asarray((totals[starts + lag] - totals[starts]) / lag)


def donor_weights(donor: Array) -> Array:
    """Each row's weight, with mean 1, such that no donor weighs more than the median one."""
    _, donor, sizes = np.unique(donor, return_inverse=True, return_counts=True)
    weights = np.minimum(np.quantile(sizes, 0.5, method="lower") / sizes, 1)[donor]
    return np.asarray(weights / weights.mean())


def indicators(codes: Array, weights: Array | None = None, n_levels: int | None = None) -> sparse.csr_matrix:
    """Levels by rows, so that a product with the rows gives each level's weighted sum."""
    weights = np.ones(len(codes)) if weights is None else weights
    return sparse.csr_matrix((weights, (codes, np.arange(len(codes)))), (n_levels or codes.max() + 1, len(codes)))


def run_numbers(labels: Array) -> Array:
    """Number the runs of equal labels from zero."""
    return np.concatenate([[0], np.cumsum(labels[1:] != labels[:-1])])


def sample_order(values: Array, clock: Array | None, series: Array) -> Array:
    """Order by series and clock. Ties fall in a pseudo-random order that is fixed by the rows' content."""
    clock = np.zeros(len(values)) if clock is None else clock
    order = np.lexsort((clock, series))
    tied = (np.diff(clock[order]) == 0) & (np.diff(series[order]) == 0)
    if not tied.any():
        return order
    rows = order[np.append(tied, False) | np.append(False, tied)]
    keys = np.zeros(len(values), dtype=np.uint64)
    for column in values.T:
        # Ranks, summed over genes, do not change with the genes' units or order.
        keys[rows] += pd.util.hash_array(pd.factorize(column[rows], sort=True)[0])
    # Equal rows are interchangeable, but must not end up side by side, which would fake zero increments.
    order = np.lexsort((keys, clock, series))
    repeat = pd.Series(keys[order]).groupby(keys[order]).cumcount().to_numpy().astype(np.uint64)
    keys[order] = pd.util.hash_array(keys[order] + repeat)
    return np.lexsort((keys, clock, series))
