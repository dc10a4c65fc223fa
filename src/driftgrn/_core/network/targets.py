"""One small problem for each target: ``b G = y``, where all targets share the regulators' correlations ``G``."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..solver.problem import Solver

CANDIDATES = 24  # A target's edges are selected among this many regulators, three times the densest network's.
_BLOCK = 1_024  # This many targets make fast products, and still many tasks for a cluster.
_TOLERANCE = 1e-7
_MAX_ITERATIONS = 2_000


@dataclass(frozen=True)
class Selected:
    """Each target's ``weights`` at its candidates, and how the solver fared."""

    weights: Array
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
    """Minimise ``½ b(G + ridge)bᵀ - y·b + Σ penalties ∘ |b|`` for every target at once.

    Parameters
    ----------
    gram : array of shape (n_regulators, n_regulators)
    response, candidates, penalties : arrays of shape (n_targets, n_candidates)
        ``y`` at each target's candidates, their columns in ``gram``, and their penalties. An infinite one forbids.
    """
    n_needed = max(int(np.isfinite(penalties).sum(axis=1).max()), 1)
    if n_needed == candidates.shape[1]:
        return _coordinate_descent(gram, response, candidates, penalties, ridge, solver)
    # Forbidden candidates need no work, so as many as all targets can spare are left out.
    allowed_first = np.argsort(np.isinf(penalties), axis=1, kind="stable")
    kept = (np.arange(len(candidates))[:, None], allowed_first[:, :n_needed])
    solved = _coordinate_descent(gram, response[kept], candidates[kept], penalties[kept], ridge, solver)
    weights = np.zeros(candidates.shape)
    weights[kept] = solved.weights
    return replace(solved, weights=weights)


def _coordinate_descent(
    gram: Array, response: Array, candidates: Array, penalties: Array, ridge: float, solver: Solver
) -> Selected:
    """Update one candidate of all targets at a time. In here, targets are the last axis of every array."""
    tolerance = solver.tol or _TOLERANCE
    grams = gram[candidates.T[:, None], candidates.T]
    grams[np.diag_indices(len(grams))] += ridge
    thresholds = penalties.T.copy()
    descent = response.T.astype(np.float64, order="C")
    weights: Array = np.zeros_like(descent)
    active: Array = np.arange(len(candidates))

    final_weights = np.zeros_like(descent)
    final_descent = np.zeros_like(descent)
    final_move = np.zeros(len(candidates))
    iterations = 0
    while len(active) and iterations < (solver.max_iter or _MAX_ITERATIONS):
        iterations += 1
        largest_move = _sweep(grams, thresholds, weights, descent)
        final_weights[:, active] = weights
        final_descent[:, active] = descent
        final_move[active] = largest_move
        is_moving = largest_move > tolerance
        if is_moving.mean() < 0.5:  # Copying the others pays once half of the targets are done.
            arrays = (active, grams, thresholds, descent, weights)
            active, grams, thresholds, descent, weights = (array[..., is_moving] for array in arrays)

    solution = final_weights.T
    penalty_paid = penalties[solution != 0] @ np.abs(solution[solution != 0])
    return Selected(
        weights=solution,
        objective=float(penalty_paid - np.vdot(solution, response + final_descent.T) / 2),
        iterations=iterations,
        residual=float(final_move.max()),
        converged=bool(final_move.max() <= tolerance),
    )


def _sweep(grams: Array, thresholds: Array, weights: Array, descent: Array) -> Array:
    """Soft-threshold each candidate in turn, in place, and return each target's largest move."""
    largest_move = np.zeros(weights.shape[1])
    for candidate, correlations in enumerate(grams):
        curvature = correlations[candidate]
        pull = descent[candidate] + curvature * weights[candidate]
        shrunk = pull - np.clip(pull, -thresholds[candidate], thresholds[candidate])
        move = shrunk / curvature - weights[candidate]
        weights[candidate] += move
        descent -= correlations * move
        np.maximum(largest_move, np.abs(move), out=largest_move)
    return largest_move
