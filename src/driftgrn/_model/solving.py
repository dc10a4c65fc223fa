"""Solver options and diagnostics, shared by the drift and the perturbation."""

from typing import Any, get_args

from .._choices import SolverName
from .._core.solver.losses import Constraint
from .._core.solver.problem import Problem, Solution, Solver
from .._data.messages import check_choice, check_number, warn
from ..exceptions import ConvergenceWarning

DIAGNOSTICS = ("converged", "n_iter", "residual", "objective", "unreachable")


def make_solver(name: SolverName, tol: float | None, max_iter: int | None, label: str) -> Solver:
    """Check the solver's arguments."""
    check_choice("solver", name, get_args(SolverName))
    check_number("tol", tol, 1e-15, optional=True)
    check_number("max_iter", max_iter, 1, whole=True, optional=True)
    return Solver(name, tol, max_iter, label)


def diagnostics(problem: Problem | None, solution: Solution, what: str) -> dict[str, Any]:
    """What ``uns`` records of a solve. Warns if it did not converge."""
    if not solution.converged:
        warn(
            f"The {what} did not converge in {solution.iterations:,} iterations (residual {solution.residual:.1e}), "
            "so its weights are approximate. Raise max_iter.",
            ConvergenceWarning,
        )
    details = {
        "converged": bool(solution.converged),
        "n_iter": int(solution.iterations),
        "residual": float(solution.residual),
        "objective": solution.objective if problem is None else problem.objective(solution.matrix),
    }
    if problem is not None and isinstance(problem.fit, Constraint):
        details["unreachable"] = problem.fit.unreachable
    return details
