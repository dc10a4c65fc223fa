"""Whether a clock was made from the genes that it orders, as every pseudotime is.

Sorting independent samples by a function of their own values makes neighbours alike, and if the values are
skewed it makes an arrow of time too. Neither says anything about dynamics.
"""

import numpy as np

from ..arrays import Array

_STRETCHES = 12  # This many means along the clock are enough to follow a few turns.
_FOLDS = 5  # Each fold is an unbroken stretch, so long that its neighbours say little of it in a real run.
_PREDICTABLE = 0.5  # A settled run's held-out correlation is near or below zero, and so well under this.
_BENT = 0.1  # Simulated trajectories have a ratio of 0.2 or more, and sorted independent samples one under 0.03.
_ROWS = 5_000  # This many samples are enough for both checks.


def follows_from_genes(scores: Array, lengths: Array) -> bool:
    """Whether the genes predict the position in stretches of the clock that the prediction has not seen.

    ``scores`` has shape (n_samples, n_components). Its rows are series of these ``lengths``, each in clock order.
    """
    rows, position = _along_the_clock(lengths)
    ranks = _standardised_ranks(scores[rows])
    features = np.hstack([ranks, ranks**2 - 1])

    fold_of_row = np.arange(len(rows)) * _FOLDS // len(rows)
    predicted = np.zeros(len(rows))
    for fold in range(_FOLDS):
        held_out = fold_of_row == fold
        predicted[held_out] = _ridge_prediction(features[~held_out], position[~held_out], features[held_out])
    return bool(predicted.std() > 0 and np.corrcoef(predicted, position)[0, 1] > _PREDICTABLE)


def _along_the_clock(lengths: Array) -> tuple[Array, Array]:
    """Enough rows of all series, ordered by how far along their series they are, and those positions from -1 to 1."""
    positions = np.concatenate([np.linspace(-1, 1, length) for length in lengths])
    stride = 1 + len(positions) // _ROWS
    rows = np.argsort(positions, kind="stable")[::stride]
    return rows, positions[rows]


def _ridge_prediction(features: Array, response: Array, new_features: Array) -> Array:
    """Predict the response at new rows, by a ridge regression whose penalty is the number of features."""
    n_features = features.shape[1]
    centre = features.mean(axis=0)
    centred = features - centre
    gram = centred.T @ centred + n_features * np.eye(n_features)
    slopes = np.linalg.solve(gram, centred.T @ response)
    return np.asarray(response.mean() + (new_features - centre) @ slopes)


def bends(values: Array, lengths: Array) -> bool:
    """Whether the mean turns as the clock runs. Along a straight line, no gene can be seen to lead another.

    ``values`` has shape (n_samples, n_genes), and its rows are series of these ``lengths``, each in clock order. The
    means of the clock's stretches bend if their second principal component has a fair share of the variance of the
    first.
    """
    rows, _ = _along_the_clock(lengths)
    ranks = _standardised_ranks(values[rows])
    means = np.array([stretch.mean(axis=0) for stretch in np.array_split(ranks, _STRETCHES)])
    first_variance, second_variance, *_ = np.linalg.svd(means, compute_uv=False) ** 2
    return bool(second_variance > _BENT * first_variance)


def _standardised_ranks(values: Array) -> Array:
    """Each column's ranks with zero mean and unit deviation, which undo any skew."""
    from scipy.stats import rankdata  # This is slow to import.

    mean_rank = (len(values) + 1) / 2
    centred = rankdata(values, axis=0) - mean_rank
    return np.asarray(centred / np.maximum(centred.std(axis=0), 1e-12))
