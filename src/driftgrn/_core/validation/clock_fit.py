"""Fit a linear combination of genes to a reference order."""

import numpy as np
import pandas as pd

from ..arrays import Array
from ..statistics.moments import Moments

FOLDS = 5  # scikit-learn's default


def fit_weights(values: Array, reference: Array, *, pair: bool) -> Array:
    """Weights whose combination follows the reference's ranks: a ridge regression, or one gene minus another."""
    ranks = pd.Series(reference).rank(pct=True).to_numpy()
    moments = Moments.of(values)
    covariance = (values - moments.mean).T @ ranks / len(values)
    if pair:
        variance = np.diag(moments.scatter)
        spread = np.sqrt(np.maximum(variance[:, None] + variance - 2 * moments.scatter, 1e-12))
        fit = (covariance[:, None] - covariance) / spread
        np.fill_diagonal(fit, -np.inf)
        weights: Array = np.zeros(len(covariance))
        weights[list(np.unravel_index(fit.argmax(), fit.shape))] = 1, -1
        return weights
    ridge = len(covariance) / len(values) * np.eye(len(covariance))
    weights = np.linalg.solve(moments.correlation + ridge, covariance / moments.deviation) / moments.deviation
    return weights


def held_out_clock(values: Array, reference: Array, rng: np.random.Generator, *, pair: bool) -> Array:
    """Each cell's clock under weights that were chosen without it, standardised so that folds compare."""
    folds, clock = rng.permutation(len(values)) % FOLDS, np.empty(len(values))
    for fold in range(FOLDS):
        held = folds == fold
        combined = values @ fit_weights(values[~held], reference[~held], pair=pair)
        clock[held] = (combined[held] - combined.mean()) / (combined.std() or 1.0)
    return clock
