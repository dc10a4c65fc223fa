"""One small problem for each target: ``b G = y``, where all targets share the regulators' correlations ``G``."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..solver.problem import Solver

CANDIDATES = 24  # regulators that may be selected for one target: three times the densest network allowed for
_BLOCK = 1_024  # targets that are solved together: enough for fast products, and many tasks for a cluster


@dataclass(frozen=True)
class Selected:
    """Each target's weights and the loss's negative gradient at its candidate regulators, and how the solver fared."""

    weights: Array
    descent: Array
    objective: float
    iterations: int
    residual: float
    converged: bool


def blocks(n_targets: int) -> list[slice]:
    """The targets in blocks, which do not depend on the number of workers."""
    return [slice(start, min(start + _BLOCK, n_targets)) for start in range(0, n_targets, _BLOCK)]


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
    tol, width = solver.tol or 1e-7, max(int(np.isfinite(penalties).sum(axis=1).max()), 1)
    if width < candidates.shape[1]:  # forbidden candidates need no work
        kept = np.arange(len(candidates))[:, None], np.argsort(np.isinf(penalties), axis=1, kind="stable")[:, :width]
        found = lasso_by_target(gram, response[kept], candidates[kept], penalties[kept], ridge, solver)
        whole = np.zeros((2, *candidates.shape))
        whole[0][kept], whole[1][kept] = found.weights, found.descent
        return replace(found, weights=whole[0], descent=whole[1])
    order = candidates.T
    grams = gram[order[:, None], order]  # candidate by candidate by target
    grams[np.diag_indices(len(order))] += ridge
    limits, left = penalties.T.copy(), response.T.astype(np.float64, order="C")
    active: Array = np.arange(len(candidates))
    weights: Array = np.zeros_like(left)
    moves = np.zeros(len(candidates))
    solved, descent, iterations = np.zeros_like(left), np.zeros_like(left), 0
    while len(active) and iterations < (solver.max_iter or 2_000):
        iterations += 1
        moved = np.zeros(len(active))
        for at, row in enumerate(grams):
            pull = left[at] + row[at] * weights[at]
            step = (pull - np.clip(pull, -limits[at], limits[at])) / row[at] - weights[at]
            weights[at] += step
            left -= row * step
            np.maximum(moved, np.abs(step), out=moved)
        solved[:, active], descent[:, active], moves[active] = weights, left, moved
        if (going := moved > tol).mean() < 0.5:  # copying pays once half are done
            active, grams, limits, left, weights = (part[..., going] for part in (active, grams, limits, left, weights))
    b, used = solved.T, solved.T != 0
    objective = float(penalties[used] @ np.abs(b[used]) - np.vdot(b, response + descent.T) / 2)
    return Selected(b, descent.T, objective, iterations, float(moves.max()), bool(moves.max() <= tol))
