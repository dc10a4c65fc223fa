"""What pushing each regulator does to every gene, and how well that matches a change.

Matrices are of regulators by genes, and genes are standardised unless the effects were measured in a screen.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Array, Matrix, dense, tidy
from .correlations import RegulatorCorrelations
from .ridge import ridge_coefficients
from .targets import best_columns

_STRONGEST = 50  # The change of a regulator's targets is a mean over this many.
_LISTED = 10
_ROUNDING = 1e-12


def of_system(drift: Matrix, regulators: Array) -> Array:
    """Where a stable drift comes to rest, for a unit rise in each regulator."""
    drift = tidy(drift)
    inverse = np.linalg.pinv(dense(drift[regulators][:, regulators]))
    # Where no path joins two regulators, the inverse holds only rounding error, which must not pass for an effect.
    inverse[np.abs(inverse) < _ROUNDING * np.abs(inverse).max()] = 0
    of_regulators = inverse / np.where(np.diag(inverse) == 0, 1, np.diag(inverse))
    # Every other gene follows the regulators.
    decay = -drift.diagonal()
    edges = (drift + sparse.diags(decay))[:, regulators]
    response = edges @ of_regulators / np.where(decay > 0, decay, 1)[:, None]
    response[regulators] = of_regulators
    return np.asarray(response.T, dtype=np.float32)


def of_ridge(correlations: RegulatorCorrelations, reliability: Array, n_genes: int) -> Array:
    """Every coefficient of the ridge, selected or not. Together the faint ones say more than the few clear ones."""
    coefficients = ridge_coefficients(correlations.damped(reliability).cross, correlations.columns)
    return np.asarray(coefficients[:n_genes].T)


class Pushes(NamedTuple):
    """The ``effects`` on other genes than each regulator's own. A change's product with ``directions`` scores it."""

    effects: Array
    directions: Array

    @classmethod
    def of(cls, effects: Array, own_gene: Array, is_seen: Array, *, measured: bool) -> "Pushes":
        """Over the genes that a mask says are seen. ``own_gene`` has each regulator's index, or -1."""
        effects = np.array(effects, np.float32) * is_seen
        has_gene = own_gene >= 0
        effects[np.flatnonzero(has_gene), own_gene[has_gene]] = 0
        centred = (effects - effects[:, is_seen].mean(axis=1, keepdims=True)) * is_seen
        directions = centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-12)
        return cls(effects, whitened(directions) if measured else directions)

    def targets(self, change: Array, sign: Array) -> tuple[Array, Array]:
        """The mean change of each regulator's strongest targets, and those that moved most in its ``sign``'s way.

        The second has a row of gene indices for each regulator, which ends in -1 where there are too few.
        """
        strongest = best_columns(np.abs(self.effects), _STRONGEST)
        weights = np.take_along_axis(self.effects, strongest, 1)
        contributions = weights * change[strongest]
        mean_change = contributions.sum(axis=1) / np.maximum(np.abs(weights).sum(axis=1), 1e-30)
        support = contributions * sign[:, None]
        best = np.argsort(-support, axis=1, kind="stable")[:, :_LISTED]
        is_carrying = np.take_along_axis(support, best, 1) > 1e-6 * np.abs(contributions).max(axis=1, keepdims=True)
        return mean_change, np.where(is_carrying, np.take_along_axis(strongest, best, 1), -1)


def whitened(directions: Array) -> Array:
    """Play down the few responses that many experiments share.

    A product with the result is the correlation of a change with each direction, after both have been whitened by
    ``I`` plus the directions' covariance.
    """
    solved = np.linalg.solve(directions @ directions.T + np.eye(len(directions), dtype=np.float32), directions)
    return np.asarray(solved / np.sqrt(np.maximum(np.einsum("ij,ij->i", solved, directions), 1e-12))[:, None])


def regulator_scores(match: Array, own_change: Array) -> Array:
    """The mean of the targets' match and the regulator's own change, each against the spread over the regulators.

    A regulator that was pushed has moved itself, unlike those that merely resemble it. Where its own change is NaN, the
    targets decide.
    """
    with_own_change = (_relative(match) + _relative(np.nan_to_num(own_change))) / 2
    return np.where(np.isfinite(own_change), with_own_change, _relative(match))


def _relative(values: Array) -> Array:
    return np.asarray(values / (np.sqrt(np.mean(values**2)) or 1.0))
