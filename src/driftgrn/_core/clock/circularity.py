"""Whether a clock was made from the genes that it orders, as every pseudotime is.

Sorting independent samples by a function of their own values makes neighbours alike, and if the values are
skewed it makes an arrow of time too. Neither says anything about dynamics.
"""

import numpy as np

from ..arrays import Array

_STRETCHES = 12  # means along the clock, enough to follow a few turns
_FOLDS = 5  # unbroken stretches, so long that their neighbours say little of them in a real run
_PREDICTABLE = 0.5  # a settled run's held-out correlation is near or below zero
_BENT = 0.1  # simulated trajectories have 0.2 or more, and sorted independent samples under 0.03
_ROWS = 5_000  # enough for both checks


def follows_from_genes(scores: Array, lengths: Array) -> bool:
    """Whether the genes predict the position in stretches of the clock that the prediction has not seen.

    The rows are series of these lengths, each in clock order.
    """
    position = np.concatenate([np.linspace(-1, 1, length) for length in lengths])
    rows = np.argsort(position, kind="stable")[:: 1 + len(scores) // _ROWS]
    scores, position, count = _ranks(scores[rows]), position[rows], len(rows)
    features = np.hstack([scores, scores**2 - 1])
    folds, predicted = np.arange(count) * _FOLDS // count, np.zeros(count)
    for held in (folds == fold for fold in range(_FOLDS)):
        centre, middle = features[~held].mean(axis=0), position[~held].mean()
        known = features[~held] - centre
        gram = known.T @ known + features.shape[1] * np.eye(features.shape[1])
        predicted[held] = middle + (features[held] - centre) @ np.linalg.solve(gram, known.T @ position[~held])
    return bool(predicted.std() > 0 and np.corrcoef(predicted, position)[0, 1] > _PREDICTABLE)


def bends(values: Array) -> bool:
    """Whether the mean turns as the clock runs. Along a straight line, no gene can be seen to lead another."""
    values = _ranks(values[:: 1 + len(values) // _ROWS])
    means = np.array([stretch.mean(axis=0) for stretch in np.array_split(values, _STRETCHES)])
    first, second, *_ = np.linalg.svd(means, compute_uv=False) ** 2
    return bool(second > _BENT * first)


def _ranks(values: Array) -> Array:
    """Standardised ranks, which undo any skew."""
    from scipy.stats import rankdata  # slow to import

    ranks = rankdata(values, axis=0) - (len(values) + 1) / 2
    return np.asarray(ranks / np.maximum(ranks.std(axis=0), 1e-12))
