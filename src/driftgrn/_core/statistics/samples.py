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
    """Rows sorted by series and then by clock.

    Attributes
    ----------
    values : array of shape (n_samples, n_genes)
        The expression.
    series : int array of shape (n_samples,)
        The series that each row belongs to, counted up from zero.
    clock : array of shape (n_samples,), or None
        Each row's time or pseudotime.
    donor : int array of shape (n_samples,), or None
        A code for each row, where the rows of one donor are not independent.
    weights : array of shape (n_samples,), or None
        How much each row counts in the moments, apart from its donor's weight.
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
        if self.donor is not None:
            weights = weights * donor_weights(self.donor)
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
        n_candidates = max(len(self) - lag, 0)
        return np.flatnonzero(self.series[:n_candidates] == self.series[lag:])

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
    _, codes, sizes = np.unique(donor, return_inverse=True, return_counts=True)
    median_size = np.quantile(sizes, 0.5, method="lower")
    weights = np.minimum(median_size / sizes, 1)[codes]
    return np.asarray(weights / weights.mean())


def averaging(codes: Array) -> sparse.csr_matrix:
    """A matrix of shape (n_levels, n_rows), whose product with the rows gives each level's mean."""
    return indicators(codes, 1 / np.bincount(codes)[codes])


def indicators(codes: Array, weights: Array | None = None, n_levels: int | None = None) -> sparse.csr_matrix:
    """A matrix of shape (n_levels, n_rows), whose product with the rows gives each level's weighted sum."""
    n_rows = len(codes)
    if weights is None:
        weights = np.ones(n_rows)
    shape = (n_levels or codes.max() + 1, n_rows)
    return sparse.csr_matrix((weights, (codes, np.arange(n_rows))), shape)


def run_numbers(labels: Array) -> Array:
    """Number the runs of equal labels from zero."""
    return np.concatenate([[0], np.cumsum(labels[1:] != labels[:-1])])


def sample_order(values: Array, clock: Array | None, series: Array) -> Array:
    """Order by series and clock. Ties fall in a pseudo-random order that is fixed by the rows' content."""
    if clock is None:
        clock = np.zeros(len(values))
    order = np.lexsort((clock, series))
    ties_with_next = (np.diff(clock[order]) == 0) & (np.diff(series[order]) == 0)
    if not ties_with_next.any():
        return order
    is_tied = np.append(ties_with_next, False) | np.append(False, ties_with_next)
    keys = _content_keys(values, order[is_tied])

    # Equal rows are interchangeable, but must not end up side by side, which would fake zero increments.
    order = np.lexsort((keys, clock, series))
    ordered_keys = keys[order]
    n_earlier_copies = pd.Series(ordered_keys).groupby(ordered_keys).cumcount().to_numpy()
    keys[order] = pd.util.hash_array(ordered_keys + n_earlier_copies.astype(np.uint64))
    return np.lexsort((keys, clock, series))


def _content_keys(values: Array, rows: Array) -> Array:
    """A hash of each of these rows, and zero for the others, of shape (n_samples,).

    It sums the hashed ranks over the genes, so it does not change with the genes' units or order.
    """
    keys = np.zeros(len(values), dtype=np.uint64)
    for gene_values in values.T:
        ranks, _ = pd.factorize(gene_values[rows], sort=True)
        keys[rows] += pd.util.hash_array(ranks)
    return keys
