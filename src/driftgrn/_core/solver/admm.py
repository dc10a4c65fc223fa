"""The native solver: ADMM in its Douglas-Rachford form, with Anderson acceleration."""

import math
from itertools import count

import numpy as np
from scipy.linalg.lapack import dposv

from ..arrays import Array
from ..progress import progress
from .losses import Constraint, Proximal, Quadratic
from .problem import Problem, Solution, Solver

_MEMORY = 8  # past steps in the extrapolation; 5 to 10 is usual for Anderson acceleration
_FIRST_REBALANCE = 10  # iterations: just after the extrapolation's memory has filled
_FEASIBILITY_SLACK = 8  # still matches SCS's objective to 1e-4 in benchmarks/speed.py


def solve(problem: Problem, solver: Solver, start: Solution | None = None) -> Solution:
    """Minimise ``problem``.

    One step maps a state ``V`` to ``Z = shrink(V)`` and ``X = prox(2Z - V)``. The subgradients at ``X`` and
    ``Z`` sum to ``rho (Z - X)``, so ``‖X - Z‖``, relative to the iterates, is the optimality residual.
    """
    fit = problem.fit.working() if isinstance(problem.fit, Quadratic) else problem.fit
    tol, max_iter = _limits(fit, solver)
    state, rho = _start(fit, start)
    proximal, shrink = fit.proximal(rho), _shrinkage(problem.weights, rho, state)
    accelerator = _Anderson(state)
    rebalance_at, anchor = _FIRST_REBALANCE, None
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
            factor = 1.0 if anchor is None else _imbalance(sparse - anchor[0], dual - anchor[1] / rho)
            anchor = (sparse, dual * rho)
            if not 0.7 < factor < 1.4:
                rho *= factor
                state = sparse + dual / factor
                proximal, shrink = fit.proximal(rho), _shrinkage(problem.weights, rho, state)
                accelerator.reset()
                continue
        state = accelerator.advance(state, step)
    return Solution(sparse.astype(np.float64), residual <= tol, iteration, residual, state, rho)


def _constrained_residual(distance: float, sparse: Array, dual: Array, step: Array, tol: float) -> float:
    """Judge a constrained problem also by the first-order change in its norm on becoming feasible.

    That change usually falls much faster than the distance to the feasible set, which gets a looser bound.
    """
    residual = distance / _FEASIBILITY_SLACK
    if residual > tol:
        return residual
    norm = float(np.vdot(dual, sparse)) + 1e-3 * _norm(sparse) * _norm(dual)
    return max(residual, abs(float(np.vdot(dual, step))) / max(norm, 1e-300))


def _limits(fit: Quadratic | Constraint, solver: Solver) -> tuple[float, int]:
    if isinstance(fit, Constraint):
        tol, max_iter = 1e-5, 20_000
    else:
        tol, max_iter = (1e-7 if fit.basis.dtype == np.float64 else 1e-4), 2_000
    return solver.tol or tol, solver.max_iter or max_iter


def _start(fit: Quadratic | Constraint, start: Solution | None) -> tuple[Array, float]:
    if start is not None and start.state is not None:
        return start.state, start.rho
    if isinstance(fit, Quadratic):
        return np.zeros_like(fit.basis), float(np.mean(fit.own))
    smallest = fit.proximal(1.0)(np.zeros_like(fit.constant))
    return smallest, len(smallest) / max(_norm(smallest), 1e-30)


def _imbalance(primal_move: Array, dual_move: Array) -> float:
    """Factor on ``rho`` that goes half way, in logarithms, to making both variables move equally far."""
    primal, dual = _norm(primal_move), _norm(dual_move)
    return float(np.clip(np.sqrt(dual / primal), 0.1, 10)) if primal > 0 and dual > 0 else 1.0


def _norm(matrix: Array) -> float:
    return math.sqrt(np.vdot(matrix, matrix))


def _shrinkage(weights: Array | None, rho: float, like: Array) -> Proximal:
    """The proximal map of the problem's norm."""
    if weights is None:
        return lambda point: point * (1 - 1 / np.maximum(rho * np.linalg.norm(point, axis=0), 1))
    upper = (weights / rho).astype(like.dtype)
    lower = -upper
    return lambda point: point - np.minimum(np.maximum(point, lower), upper)


class _Anderson:
    """Extrapolates a fixed-point iteration from its last steps, and backs off when that hurts."""

    def __init__(self, like: Array) -> None:
        self._steps = np.zeros((_MEMORY, like.size), dtype=like.dtype)
        self._images = np.zeros_like(self._steps)
        self._gram = np.zeros((_MEMORY, _MEMORY))
        self.reset()

    def reset(self) -> None:
        self._stored = 0
        self._last: tuple[Array, Array, float] | None = None

    def advance(self, state: Array, step: Array) -> Array:
        image, flat, size = (state + step).ravel(), step.ravel(), _norm(step)
        last, self._last = self._last, (image, flat, size)
        if last is None:
            return image.reshape(state.shape)
        if self._stored and size > 1.5 * last[2]:
            self.reset()
            return last[0].reshape(state.shape)
        slot = self._stored % _MEMORY
        self._stored += 1
        used = min(self._stored, _MEMORY)
        np.subtract(image, last[0], out=self._images[slot])
        np.subtract(flat, last[1], out=self._steps[slot])
        self._gram[slot, :used] = self._gram[:used, slot] = self._steps[:used] @ self._steps[slot]
        self._gram[slot, slot] += 1e-6 * (self._gram[slot, slot] + size**2)
        _, weights, failed = dposv(self._gram[:used, :used], self._steps[:used] @ flat)
        if not failed:
            image = image - weights.astype(image.dtype) @ self._images[:used]
        return image.reshape(state.shape)
