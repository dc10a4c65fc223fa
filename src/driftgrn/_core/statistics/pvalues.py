"""P-values and false discovery rates from permutations."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from ..arrays import Array

_TIED = 1e-9  # Statistics that differ by less than this share are equal but for rounding.


def permutation_pvalue(observed: ArrayLike, null: ArrayLike) -> Array:
    """Share of the permutations, the observed one among them, that are at least as large."""
    observed = np.asarray(observed)
    sorted_null = np.sort(null)
    n_labellings = 1 + len(sorted_null)
    n_smaller = np.searchsorted(sorted_null, observed - _TIED * np.abs(observed))
    return np.asarray((n_labellings - n_smaller) / n_labellings)


def monte_carlo_interval(pvalue: float, n_permutations: int) -> tuple[float, float]:
    """Clopper and Pearson's 95% interval for the p-value that all labellings would give, from some random ones."""
    n_as_large = round(pvalue * (n_permutations + 1)) - 1
    n_smaller = n_permutations - n_as_large
    lower = betaincinv(n_as_large, n_smaller + 1, 0.025) if n_as_large else 0.0
    upper = betaincinv(n_as_large + 1, n_smaller, 0.975) if n_smaller else 1.0
    return float(lower), float(upper)


def combined_pvalue(statistics: Array) -> float:
    """One p-value from statistics of shape (n_labellings, n_statistics), with the observed ones in the first row.

    Labellings are ranked by their smallest p-value, and ties by their mean one.
    """
    pvalues = np.array([permutation_pvalue(column, column) for column in statistics.T])
    # This is no larger than the step from one p-value to the next, so it only breaks ties.
    tie_break = pvalues.mean(axis=0) / (len(statistics) + 1)
    extremity = -(pvalues.min(axis=0) + tie_break)
    return float(permutation_pvalue(extremity[0], extremity[1:]))


def false_discovery_rates(tests: Sequence[tuple[Array, Sequence[Array]]], margin: float = 1.0) -> list[Array]:
    """q-values over several tests together, each with its scores and the positive scores of its permutations.

    The rate at a cut-off is the mean number of null scores above it, over the number observed. The observed
    labelling counts as one more permutation, so no q-value is below ``1 / (permutations + 1)``. The null
    scores count ``margin`` times.
    """
    scores_by_test = [scores for scores, _ in tests]
    all_scores = np.concatenate(scores_by_test)
    order = np.argsort(all_scores)
    cutoffs = all_scores[order]

    n_by_chance = np.zeros(len(cutoffs))
    for scores, permutations in tests:
        null_scores = np.concatenate([[], *permutations])
        n_in_all_labellings = _n_at_least(scores, cutoffs) + margin * _n_at_least(null_scores, cutoffs)
        n_by_chance += n_in_all_labellings / (len(permutations) + 1)
    rates = np.minimum(n_by_chance / _n_at_least(all_scores, cutoffs), 1)
    rates = np.where(cutoffs > 0, rates, 1)

    # A score's q-value is the lowest rate at any cut-off that it passes.
    qvalues = np.empty(len(cutoffs))
    qvalues[order] = np.minimum.accumulate(rates)
    test_ends = np.cumsum([len(scores) for scores in scores_by_test])
    return np.split(qvalues, test_ends[:-1])


def _n_at_least(scores: Array, cutoffs: Array) -> Array:
    """For each cut-off, the number of scores that reach it."""
    return np.asarray(len(scores) - np.searchsorted(np.sort(scores), cutoffs))


def adjusted(pvalues: Array, n_tests: int | None = None) -> Array:
    """Benjamini and Hochberg's q-values, in the shape of ``pvalues``. A NaN is no test, and stays NaN.

    Of ``n_tests``, those that are not listed count as having p = 1.
    """
    from scipy.stats import false_discovery_control  # This is slow to import.

    is_tested = ~np.isnan(pvalues)
    qvalues = np.full(pvalues.shape, np.nan)
    if not is_tested.any():
        return qvalues
    qvalues[is_tested] = false_discovery_control(pvalues[is_tested].astype(np.float64))
    if n_tests:
        # Unlisted tests rank last, so they change no rank. They only raise the number of tests in ``p n / rank``.
        qvalues = np.minimum(qvalues * (n_tests / is_tested.sum()), 1)
    return qvalues


def simes_pvalue(pvalues: Array) -> float:
    """Simes' test of whether any of several null hypotheses is false."""
    return float(adjusted(pvalues).min())
