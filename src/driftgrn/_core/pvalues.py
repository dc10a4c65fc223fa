"""P-values and false discovery rates from permutations."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array


def permutation_pvalue(observed: ArrayLike, null: ArrayLike) -> Array:
    """Share of the permutations, the observed one among them, that are at least as large."""
    observed, null = np.asarray(observed), np.sort(null)
    smaller = np.searchsorted(null, observed - 1e-9 * np.abs(observed))
    result: Array = (1 + len(null) - smaller) / (1 + len(null))
    return result


def false_discovery_rates(scores: Array, null: Sequence[Array]) -> Array:
    """q-value of each score, from the positive scores of each permutation.

    The rate at a cut-off is the mean number of null scores above it, over the number observed. The observed
    labelling counts as one more permutation, so no q-value is below ``1 / (permutations + 1)``.
    """
    order = np.argsort(scores)
    ranked, pooled = scores[order], np.sort(np.concatenate([scores, *null]))
    expected = (len(pooled) - np.searchsorted(pooled, ranked)) / (len(null) + 1)
    rates = expected / (len(ranked) - np.searchsorted(ranked, ranked))
    qvalues = np.empty(len(scores))
    qvalues[order] = np.minimum.accumulate(np.where(ranked > 0, np.minimum(rates, 1), 1))
    return qvalues
