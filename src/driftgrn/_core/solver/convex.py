"""The same problems stated in cvxpy."""

from typing import Any

import cvxpy as cp
import numpy as np

from ..arrays import Array
from .losses import Constraint, Quadratic
from .problem import Problem, Solution, Solver

_ZERO = 1e-6  # An entry this small beside the largest is the solver's rendering of zero.
_DEFAULT_TOL = 1e-8  # This is well below _ZERO, so that zeros can be told from small entries.
_DEFAULT_MAX_ITER = 100_000  # This is also the default of SCS itself.


def solve(problem: Problem, solver: Solver) -> Solution:
    """Minimise ``problem`` with SCS."""
    program, variable = formulate(problem)
    tol = solver.tol or _DEFAULT_TOL
    program.solve(solver=cp.SCS, eps_abs=tol, eps_rel=tol, max_iters=solver.max_iter or _DEFAULT_MAX_ITER)
    if variable.value is None:
        raise RuntimeError(f"cvxpy ended with status {program.status!r}. Try solver='native'.")
    sizes = np.abs(variable.value)
    report = program.solver_stats.extra_stats["info"]
    return Solution(
        matrix=np.where(sizes > _ZERO * sizes.max(), variable.value, 0.0),
        converged=program.status == cp.OPTIMAL,
        iterations=report["iter"],
        residual=max(report["res_pri"], report["res_dual"]),
    )


def formulate(problem: Problem) -> tuple[Any, Any]:
    """Return the cvxpy problem and its matrix variable."""
    if isinstance(problem.fit, Quadratic):
        matrix = cp.Variable(problem.fit.basis.shape)
        loss, fit_constraints = _loss(problem.fit, matrix)
    else:
        matrix = cp.Variable(problem.fit.constant.shape)
        loss = 0
        fit_constraints = [_feasibility(problem.fit, matrix)]
    norm, norm_constraints = _norm(problem.weights, matrix)
    return cp.Problem(cp.Minimize(loss + norm), fit_constraints + norm_constraints), matrix


def _norm(weights: Array | None, matrix: Any) -> tuple[Any, list[Any]]:
    """The problem's norm, and the constraint that holds any forbidden entries at zero."""
    if weights is None:
        return cp.sum(cp.norm(matrix, 2, axis=0)), []
    forbidden = np.isinf(weights)
    finite_weights = np.where(forbidden, 0, weights)
    norm = cp.sum(cp.abs(cp.multiply(finite_weights, matrix)))
    constraints = [matrix[forbidden] == 0] if forbidden.any() else []
    return norm, constraints


def _loss(fit: Quadratic, matrix: Any) -> tuple[Any, list[Any]]:
    """The loss as sums of squares of a variable ``B̃``, and the constraints that make ``B̃`` equal ``Uᵀ B U``."""
    # Rotating one side at a time keeps the program at n³ coefficients instead of n⁴.
    half_rotated = cp.Variable(matrix.shape)
    rotated = cp.Variable(matrix.shape)
    constraints = [half_rotated == matrix @ fit.basis, rotated == fit.basis.T @ half_rotated]

    # Each pair's 2 x 2 block is positive semidefinite, so it is a square plus a diagonal remainder.
    coupling = _coupling(fit)
    root = np.sqrt(coupling * fit.curvature)
    paired = cp.multiply(root, rotated) + cp.multiply(np.sign(fit.cross) * root.T, rotated.T)
    remainder = cp.multiply(np.sqrt((1 - coupling) * fit.curvature), rotated)
    loss = cp.sum_squares(paired) / 4 + cp.sum_squares(remainder) / 2 - cp.sum(cp.multiply(fit.linear, rotated))
    return loss, constraints


def _coupling(fit: Quadratic) -> Array:
    """``|cross| / √(curvature ∘ curvatureᵀ)``, from 0 to 1: how tightly ``B̃[i, j]`` is tied to ``B̃[j, i]``."""
    geometric_mean = np.sqrt(fit.curvature * fit.curvature.T)
    coupling = np.divide(np.abs(fit.cross), geometric_mean, out=np.zeros_like(geometric_mean), where=geometric_mean > 0)
    return np.asarray(np.minimum(coupling, 1))


def _feasibility(fit: Constraint, matrix: Any) -> Any:
    """The constraint on ``BΣ + ΣBᵀ + constant``, without the part of the constant that no ``B`` can cancel."""
    basis = fit.spectrum.vectors
    covariance = (basis * fit.spectrum.values) @ basis.T
    reachable_constant = basis @ (fit.spectrum.rotate(fit.constant) * fit.reachable) @ basis.T
    product = matrix @ covariance
    residual = product + product.T + reachable_constant
    if fit.slack > 0:
        return cp.norm(residual, "fro") <= fit.slack
    # The residual is symmetric, so its lower triangle would only repeat these equations.
    return residual[np.triu_indices(len(basis))] == 0
