"""Fit a linear combination of genes to a reference order."""

import numpy as np
import pandas as pd

from ..arrays import Array
from ..statistics.moments import Moments

FOLDS = 5  # This is scikit-learn's default.


def fit_weights(values: Array, reference: Array, *, pair: bool) -> Array:
    """Weights whose combination follows the reference's ranks: a ridge regression, or one gene minus another.

    ``values`` has shape (n_samples, n_genes), and the result has a weight for each gene, in the values' own units.
    """
    ranks = pd.Series(reference).rank(pct=True).to_numpy()
    moments = Moments.of(values)
    covariance_with_ranks = (values - moments.mean).T @ ranks / len(values)
    if pair:
        return _best_pair(moments, covariance_with_ranks)
    return _ridge_weights(moments, covariance_with_ranks)


def _best_pair(moments: Moments, covariance_with_ranks: Array) -> Array:
    """Weights of 1 and -1 for the two genes whose difference correlates best with the ranks, and 0 for the rest."""
    squares_of_difference = moments.squares[:, None] + moments.squares - 2 * moments.scatter
    covariance_of_difference = covariance_with_ranks[:, None] - covariance_with_ranks
    # This is each difference's correlation with the ranks, up to a factor that all pairs share.
    fit = covariance_of_difference / np.sqrt(np.maximum(squares_of_difference, 1e-12))
    np.fill_diagonal(fit, -np.inf)
    rising, falling = np.unravel_index(fit.argmax(), fit.shape)
    weights = np.zeros(len(fit))
    weights[rising] = 1
    weights[falling] = -1
    return weights


def _ridge_weights(moments: Moments, covariance_with_ranks: Array) -> Array:
    """Regress the ranks on the standardised genes, with a penalty of ``n_genes / n_samples``."""
    n_genes = len(covariance_with_ranks)
    ridge = n_genes / moments.count * np.eye(n_genes)
    standardised_weights = np.linalg.solve(moments.correlation + ridge, covariance_with_ranks / moments.deviation)
    return np.asarray(standardised_weights / moments.deviation)


def held_out_clock(values: Array, reference: Array, rng: np.random.Generator, *, pair: bool) -> Array:
    """Each cell's clock under weights that were chosen without it, standardised so that folds compare."""
    fold_of_cell = rng.permutation(len(values)) % FOLDS
    clock = np.empty(len(values))
    for fold in range(FOLDS):
        is_held_out = fold_of_cell == fold
        weights = fit_weights(values[~is_held_out], reference[~is_held_out], pair=pair)
        combined = values @ weights
        clock[is_held_out] = (combined[is_held_out] - combined.mean()) / (combined.std() or 1.0)
    return clock
