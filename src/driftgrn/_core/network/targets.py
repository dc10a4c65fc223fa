"""One small problem for each target: ``b G = y``, where all targets share the regulators' correlations ``G``."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..solver.problem import Solver

CANDIDATES = 24  # regulators that may be selected for one target: three times the densest network allowed for


@dataclass(frozen=True)
class Selected:
    """Each target's weights at its candidate regulators, and how the solver fared."""

    candidates: Array
    weights: Array
    objective: float
    iterations: int
    residual: float
    converged: bool


def best_columns(score: Array, count: int) -> Array:
    """The columns of each row's highest scores, in ascending order of column."""
    if count >= score.shape[1]:
        return np.broadcast_to(np.arange(score.shape[1]), score.shape)
    return np.sort(np.argpartition(score, -count, axis=1)[:, -count:], axis=1)


def lasso_by_target(
    gram: Array, response: Array, candidates: Array, penalties: Array, ridge: float, solver: Solver
) -> Selected:
    """Minimise ``½ b(G + ridge)bᵀ - y·b + Σ penalties ∘ |b|`` for every target at once, by coordinate descent.

    ``response`` and ``penalties`` hold only the candidates' entries. An infinite penalty forbids one.
    """
    tol, order = solver.tol or 1e-7, candidates.T
    grams = gram[order[:, None], order]  # candidate by candidate by target
    grams[np.diag_indices(len(order))] += ridge
    limits, left = penalties.T.copy(), response.T.astype(np.float64, order="C")
    active: Array = np.arange(len(candidates))
    weights: Array = np.zeros_like(left)
    moves = np.zeros(len(candidates))
    solved, iterations = np.zeros_like(left), 0
    while len(active) and iterations < (solver.max_iter or 2_000):
        iterations += 1
        moved = np.zeros(len(active))
        for at, row in enumerate(grams):
            pull = left[at] + row[at] * weights[at]
            step = (pull - np.clip(pull, -limits[at], limits[at])) / row[at] - weights[at]
            weights[at] += step
            left -= row * step
            np.maximum(moved, np.abs(step), out=moved)
        solved[:, active], moves[active] = weights, moved
        if (going := moved > tol).mean() < 0.5:  # copying pays once half are done
            active, grams, limits, left, weights = (part[..., going] for part in (active, grams, limits, left, weights))
    objective = _objective(gram, response, candidates, penalties, ridge, solved.T)
    return Selected(candidates, solved.T, objective, iterations, float(moves.max()), bool(moves.max() <= tol))


def _objective(gram: Array, response: Array, candidates: Array, penalties: Array, ridge: float, b: Array) -> float:
    rows, columns = np.nonzero(b)
    fitted = np.sum(gram[candidates[rows, columns][:, None], candidates[rows]] * b[rows], axis=1)
    used = b[rows, columns]
    return float(used @ ((fitted + ridge * used) / 2 - response[rows, columns]) + penalties[b != 0] @ np.abs(used))
