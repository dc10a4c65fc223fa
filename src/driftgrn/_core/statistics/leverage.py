"""What fitting means and covariates does to the residuals that are left.

A fit follows some rows more closely than others, so their residuals vary less. It also makes the residuals slightly
dependent, most of all those that share a mean. Both matter to a test of covariances, which adds up very many terms.
"""

import numpy as np

from ..arrays import Array
from .samples import indicators

_LEAST_LEFT = 1e-6  # A row with a smaller share of its variance left was fitted exactly, and has no residual.


def variance_left(level: Array, basis: Array) -> Array:
    """The share of each row's variance that is left in its residual, which is one less its leverage.

    Each ``level``, of shape (n_samples,), has lost its mean. The orthonormal columns of ``basis``, of shape
    (n_samples, n_terms), span the covariates within the levels. A row that has no residual gets infinity, so that
    dividing by the result leaves it out.
    """
    left = 1 - 1 / np.bincount(level)[level] - np.einsum("ij,ij->i", basis, basis)
    return np.where(left > _LEAST_LEFT, left, np.inf)


def design_effect(contrast: Array, level: Array, basis: Array) -> float:
    """The variance of a contrast of the residuals' products, over what it would be for independent rows.

    ``contrast`` has a weight ``w`` for each row, and the residuals are studentised. If they have correlations ``r``,
    the variance is proportional to ``Σ_ij w_i w_j r_ij²``. Permuted labels scatter the signs of the terms with
    ``i ≠ j``, and the true labels do not if they go with what was fitted.

    Off the diagonal, ``r_ij² = H_ij² / (left_i left_j)``. The hat matrix ``H`` is the sum of a part for the levels
    and one for the covariates, so the sum over its squares has three terms, and ``H`` is never formed.
    """
    left = variance_left(level, basis)
    weights = contrast / left
    sizes = np.bincount(level)
    weighted_basis = weights[:, None] * basis

    of_levels = np.sum((np.bincount(level, weights) / sizes) ** 2)
    of_covariates = np.sum((basis.T @ weighted_basis) ** 2)
    of_both = 2 * np.sum((indicators(level) @ weighted_basis) ** 2 / sizes[:, None])
    leverage = np.maximum(1 - left, 0)
    on_diagonal = np.sum((weights * leverage) ** 2)
    return float(1 + (of_levels + of_covariates + of_both - on_diagonal) / max(contrast @ contrast, 1e-300))
