"""The same problems stated in cvxpy."""

from typing import Any

import cvxpy as cp
import numpy as np

from .losses import Constraint, Quadratic
from .problem import Problem, Solution, Solver

_ZERO = 1e-6  # entries this small beside the largest are the solver's rendering of zero


def solve(problem: Problem, solver: Solver) -> Solution:
    """Minimise ``problem`` with SCS."""
    program, variable = formulate(problem)
    tol = solver.tol or 1e-8
    program.solve(solver=cp.SCS, eps_abs=tol, eps_rel=tol, max_iters=solver.max_iter or 100_000)
    if variable.value is None:
        raise RuntimeError(f"cvxpy ended with status {program.status!r}. Try solver='native'.")
    matrix = np.where(np.abs(variable.value) > _ZERO * np.abs(variable.value).max(), variable.value, 0.0)
    info = program.solver_stats.extra_stats["info"]
    residual = max(info["res_pri"], info["res_dual"])
    return Solution(matrix, program.status == cp.OPTIMAL, info["iter"], residual)


def formulate(problem: Problem) -> tuple[Any, Any]:
    """Return the cvxpy problem and its matrix variable."""
    fit, weights = problem.fit, problem.weights
    matrix = cp.Variable((fit.basis if isinstance(fit, Quadratic) else fit.constant).shape)
    loss, constraints = _loss(fit, matrix) if isinstance(fit, Quadratic) else (0, _feasible(fit, matrix))
    if weights is None:
        norm = cp.sum(cp.norm(matrix, 2, axis=0))
    else:
        forbidden = np.isinf(weights)
        norm = cp.sum(cp.abs(cp.multiply(np.where(forbidden, 0, weights), matrix)))
        if forbidden.any():
            constraints.append(matrix[forbidden] == 0)
    return cp.Problem(cp.Minimize(loss + norm), constraints), matrix


def _loss(fit: Quadratic, matrix: Any) -> tuple[Any, list[Any]]:
    # Rotating one side at a time keeps the program at n³ coefficients instead of n⁴.
    half, rotated = cp.Variable(matrix.shape), cp.Variable(matrix.shape)
    # Each pair's 2 x 2 block is positive semidefinite: write it as a square plus a diagonal remainder.
    geometric = np.sqrt(fit.own * fit.own.T)
    coupling = np.divide(np.abs(fit.cross), geometric, out=np.zeros_like(geometric), where=geometric > 0)
    coupling = np.minimum(coupling, 1)
    root = np.sqrt(coupling * fit.own)
    paired = cp.multiply(root, rotated) + cp.multiply(np.sign(fit.cross) * root.T, rotated.T)
    single = cp.multiply(np.sqrt((1 - coupling) * fit.own), rotated)
    loss = cp.sum_squares(paired) / 4 + cp.sum_squares(single) / 2 - cp.sum(cp.multiply(fit.linear, rotated))
    return loss, [half == matrix @ fit.basis, rotated == fit.basis.T @ half]


def _feasible(fit: Constraint, matrix: Any) -> list[Any]:
    basis = fit.spectrum.vectors
    product = matrix @ (basis * fit.spectrum.values @ basis.T)
    residual = product + product.T + basis @ (fit.spectrum.rotate(fit.constant) * fit.reachable) @ basis.T
    if fit.slack > 0:
        return [cp.norm(residual, "fro") <= fit.slack]
    return [residual[np.triu_indices(len(basis))] == 0]
