"""The native solver: ADMM in its Douglas-Rachford form, with Anderson acceleration."""

import math
from itertools import count
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..progress import progress
from .anderson import Anderson
from .losses import Constraint, Proximal, Quadratic
from .problem import Problem, Solution, Solver

_FIRST_REBALANCE = 10  # This iteration comes just after the extrapolation's memory has filled.
_BALANCED = (0.7, 1.4)  # A factor on rho in this range is not worth new proximal maps and an empty memory.
_LARGEST_FACTOR = 10  # One rebalancing multiplies or divides rho by no more than this.
_FEASIBILITY_SLACK = 8  # This still matches SCS's objective to 1e-4 in benchmarks/speed.py.
_NORM_FLOOR = 1e-3  # This share of its upper bound is added to a norm, to keep it away from zero.


class _Limits(NamedTuple):
    """The solver stops at a residual of ``tol``, or after ``max_iter`` iterations."""

    tol: float
    max_iter: int


class _Checkpoint(NamedTuple):
    """The iterates at the last rebalancing. The ``subgradient`` is the dual times rho, and so does not depend on it."""

    sparse: Array
    subgradient: Array


def solve(problem: Problem, solver: Solver, start: Solution | None = None) -> Solution:
    """Minimise ``problem``.

    One step maps a state ``V`` to ``Z = shrink(V)`` and ``X = prox(2Z - V)``. The subgradients at ``X`` and
    ``Z`` sum to ``rho (Z - X)``, so ``‖X - Z‖``, relative to the iterates, is the optimality residual.
    Below, ``sparse`` is ``Z``, ``dual`` is ``V - Z`` and ``step`` is ``X - Z``.
    """
    fit = problem.fit.working() if isinstance(problem.fit, Quadratic) else problem.fit
    tol, max_iter = _limits(fit, solver)
    state, rho = _start(fit, start)
    proximal = fit.proximal(rho)
    shrink = _shrinkage(problem.weights, rho, state)
    accelerator = Anderson(state)
    rebalance_at = _FIRST_REBALANCE
    checkpoint = None
    for iteration in progress(count(1), solver.label):
        sparse = shrink(state)
        dual = state - sparse
        step = proximal(sparse - dual) - sparse
        residual = _norm(step) / max(_norm(sparse), _norm(dual), 1e-30)
        if isinstance(fit, Constraint):
            residual = _constrained_residual(residual, sparse, dual, step, tol)
        if residual <= tol or iteration >= max_iter:
            break
        if iteration == rebalance_at:
            rebalance_at *= 2
            factor = _rebalancing_factor(checkpoint, sparse, dual, rho)
            checkpoint = _Checkpoint(sparse=sparse, subgradient=dual * rho)
            if not _BALANCED[0] < factor < _BALANCED[1]:
                rho *= factor
                state = sparse + dual / factor
                proximal = fit.proximal(rho)
                shrink = _shrinkage(problem.weights, rho, state)
                accelerator.reset()
                continue
        state = accelerator.advance(state, step)
    return Solution(
        matrix=sparse.astype(np.float64),
        converged=residual <= tol,
        iterations=iteration,
        residual=residual,
        state=state,
        rho=rho,
    )


def _constrained_residual(distance: float, sparse: Array, dual: Array, step: Array, tol: float) -> float:
    """Judge a constrained problem also by the first-order change in its norm on becoming feasible.

    That change usually falls much faster than the distance to the feasible set, which gets a looser bound.
    """
    residual = distance / _FEASIBILITY_SLACK
    if residual > tol:
        return residual
    # The dual is a subgradient of the norm over rho, so these products give the norm and its change over rho.
    norm = float(np.vdot(dual, sparse)) + _NORM_FLOOR * _norm(sparse) * _norm(dual)
    change_in_norm = abs(float(np.vdot(dual, step)))
    return max(residual, change_in_norm / max(norm, 1e-300))


def _limits(fit: Quadratic | Constraint, solver: Solver) -> _Limits:
    """The limits that were asked for, or else those that suit the problem and its precision."""
    if isinstance(fit, Constraint):
        default = _Limits(tol=1e-5, max_iter=20_000)
    elif fit.basis.dtype == np.float64:
        default = _Limits(tol=1e-7, max_iter=2_000)
    else:
        default = _Limits(tol=1e-4, max_iter=2_000)
    return _Limits(tol=solver.tol or default.tol, max_iter=solver.max_iter or default.max_iter)


def _start(fit: Quadratic | Constraint, start: Solution | None) -> tuple[Array, float]:
    """The first state and the first rho."""
    if start is not None and start.state is not None:
        return start.state, start.rho
    if isinstance(fit, Quadratic):
        mean_curvature = float(np.mean(fit.curvature))
        return np.zeros_like(fit.basis), mean_curvature
    project = fit.proximal(1.0)
    smallest_feasible = project(np.zeros_like(fit.constant))
    return smallest_feasible, len(smallest_feasible) / max(_norm(smallest_feasible), 1e-30)


def _rebalancing_factor(checkpoint: _Checkpoint | None, sparse: Array, dual: Array, rho: float) -> float:
    """Factor on ``rho`` that goes half way, in logarithms, to making both variables move equally far."""
    if checkpoint is None:
        return 1.0
    primal_move = _norm(sparse - checkpoint.sparse)
    dual_move = _norm(dual - checkpoint.subgradient / rho)
    if primal_move > 0 and dual_move > 0:
        return float(np.clip(np.sqrt(dual_move / primal_move), 1 / _LARGEST_FACTOR, _LARGEST_FACTOR))
    return 1.0


def _norm(matrix: Array) -> float:
    """The Frobenius norm."""
    return math.sqrt(np.vdot(matrix, matrix))


def _shrinkage(weights: Array | None, rho: float, like: Array) -> Proximal:
    """The proximal map of the problem's norm, in the precision of ``like``.

    It moves each entry towards zero by ``weight / rho`` or, without weights, each column by a length of ``1 / rho``.
    """

    def shrink_columns(point: Array) -> Array:
        share_removed = 1 / np.maximum(rho * np.linalg.norm(point, axis=0), 1)
        return np.asarray(point * (1 - share_removed))

    if weights is None:
        return shrink_columns
    upper = (weights / rho).astype(like.dtype)
    lower = -upper

    def shrink_entries(point: Array) -> Array:
        return np.asarray(point - np.minimum(np.maximum(point, lower), upper))

    return shrink_entries
