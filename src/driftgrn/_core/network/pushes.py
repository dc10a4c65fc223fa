"""What pushing each regulator does to every gene, and how well that matches a change. Rows are regulators."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Array, Matrix, dense, tidy
from .correlations import RegulatorCorrelations
from .ridge import ridge_coefficients
from .targets import best_columns

_STRONGEST = 50  # targets over which a regulator's targets' change is averaged
_LISTED = 10
_ROUNDING = 1e-12


def of_system(drift: Matrix, regulators: Array) -> Array:
    """Where a stable drift comes to rest, for a unit rise in each regulator."""
    drift = tidy(drift)
    inverse = np.linalg.pinv(dense(drift[regulators][:, regulators]))
    # Where no path joins two regulators, the inverse holds only rounding error, which must not pass for an effect.
    inverse[np.abs(inverse) < _ROUNDING * np.abs(inverse).max()] = 0
    among = inverse / np.where(np.diag(inverse) == 0, 1, np.diag(inverse))
    edges, decay = (drift - sparse.diags(drift.diagonal()))[:, regulators], -drift.diagonal()
    response = edges @ among / np.where(decay > 0, decay, 1)[:, None]
    response[regulators] = among
    return np.asarray(response.T, dtype=np.float32)


def of_ridge(correlations: RegulatorCorrelations, reliability: Array, n_genes: int) -> Array:
    """Every coefficient of the ridge, selected or not: together the faint ones say more than the few clear ones."""
    return np.asarray(ridge_coefficients(correlations.damped(reliability).cross, correlations.columns)[:n_genes].T)


class Pushes(NamedTuple):
    """``effects`` leave out each regulator's own gene. A change's product with ``directions`` scores it."""

    effects: Array
    directions: Array

    @classmethod
    def of(cls, effects: Array, own: Array, seen: Array, *, measured: bool) -> "Pushes":
        """Over the genes that are ``seen``. ``measured`` effects share a few responses, which are then played down."""
        effects = np.array(effects, np.float32) * seen
        effects[np.flatnonzero(own >= 0), own[own >= 0]] = 0
        directions = _unit((effects - effects[:, seen].mean(axis=1, keepdims=True)) * seen)
        if measured:
            # The correlation of both sides, after whitening by (I + the directions' covariance).
            solved = np.linalg.solve(directions @ directions.T + np.eye(len(directions), dtype=np.float32), directions)
            directions = solved / np.sqrt(np.maximum(np.einsum("ij,ij->i", solved, directions), 1e-12))[:, None]
        return cls(effects, directions)

    def targets(self, change: Array, sign: Array) -> tuple[Array, Array]:
        """The mean change of each one's strongest targets, and those that moved most as ``sign`` says, or -1."""
        best = best_columns(np.abs(self.effects), _STRONGEST)
        weights = np.take_along_axis(self.effects, best, 1)
        moved = weights * change[best]
        order = np.argsort(-moved * sign[:, None], axis=1, kind="stable")[:, :_LISTED]
        carrying = np.take_along_axis(moved, order, 1) * sign[:, None] > 1e-6 * np.abs(moved).max(axis=1, keepdims=True)
        mean = moved.sum(axis=1) / np.maximum(np.abs(weights).sum(axis=1), 1e-30)
        return mean, np.where(carrying, np.take_along_axis(best, order, 1), -1)


def regulator_scores(match: Array, own: Array) -> Array:
    """The mean of the targets' match and the regulator's own change, each against the spread over the regulators.

    A regulator that was pushed has moved itself, unlike those that merely resemble it. Where ``own`` is NaN, the
    targets decide.
    """
    known = np.isfinite(own)
    return np.where(known, (_relative(match) + _relative(np.nan_to_num(own))) / 2, _relative(match))


def _relative(values: Array) -> Array:
    return np.asarray(values / (np.sqrt(np.mean(values**2)) or 1.0))


def _unit(rows: Array) -> Array:
    return np.asarray(rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-12))
