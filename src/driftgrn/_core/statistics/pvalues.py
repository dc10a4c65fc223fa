"""P-values and false discovery rates from permutations."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array


def permutation_pvalue(observed: ArrayLike, null: ArrayLike) -> Array:
    """Share of the permutations, the observed one among them, that are at least as large."""
    observed, null = np.asarray(observed), np.sort(null)
    smaller = np.searchsorted(null, observed - 1e-9 * np.abs(observed))
    return np.asarray((1 + len(null) - smaller) / (1 + len(null)))


def combined_pvalue(statistics: Array) -> float:
    """One p-value from several statistics, in columns, with the observed ones in the first row.

    Labellings are ranked by their smallest p-value, and ties by their mean one.
    """
    shares = np.array([permutation_pvalue(column, column) for column in statistics.T])
    extremity = -(shares.min(axis=0) + shares.mean(axis=0) / (len(statistics) + 1))
    return float(permutation_pvalue(extremity[0], extremity[1:]))


def false_discovery_rates(
    tests: Sequence[tuple[Array, Sequence[Array]]], margin: float = 1.0, extra: float = 0.0
) -> list[Array]:
    """q-values over several tests together, each with its scores and the positive scores of its permutations.

    The rate at a cut-off is the mean number of null scores above it, over the number observed. The observed
    labelling counts as one more permutation, so no q-value is below ``1 / (permutations + 1)``. The null
    scores count ``margin`` times, and ``extra`` is added to their number.
    """
    scores = np.concatenate([own for own, _ in tests])
    ranked, by_chance = scores[order := np.argsort(scores)], np.full(len(scores), extra)

    def above(values: Array) -> Array:
        return np.asarray(len(values) - np.searchsorted(np.sort(values), ranked))

    for own, null in tests:
        by_chance += (above(own) + margin * above(np.concatenate([[], *null]))) / (len(null) + 1)
    qvalues = np.empty(len(scores))
    qvalues[order] = np.minimum.accumulate(np.where(ranked > 0, np.minimum(by_chance / above(scores), 1), 1))
    return np.split(qvalues, np.cumsum([len(own) for own, _ in tests])[:-1])


def adjusted(pvalues: Array, n_tests: int | None = None) -> Array:
    """Benjamini and Hochberg's q-values. Of ``n_tests``, those that are not listed count as having p = 1."""
    flat, qvalues = pvalues.ravel(), np.ones(pvalues.size)
    order = np.argsort(flat)
    rates = flat[order] * (n_tests or flat.size) / np.arange(1, flat.size + 1)
    qvalues[order] = np.minimum(np.minimum.accumulate(rates[::-1])[::-1], 1)
    return qvalues.reshape(pvalues.shape)


def simes_pvalue(pvalues: Array) -> float:
    """Simes' test of whether any of several null hypotheses is false."""
    return float(adjusted(pvalues).min())
