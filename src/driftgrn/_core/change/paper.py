"""The paper's Algorithm 2 for the change of drift."""

from dataclasses import replace

import numpy as np

from ..arrays import off_diagonal
from ..solver.losses import Constraint
from ..solver.problem import Problem, Solver
from ..solver.solve import solve
from .equation import Equation
from .records import ChangeFit

_BISECTIONS = 40  # These resolve the paper's η to 1e-12 of its range.
_NEGLIGIBLE_SLACK = 1e-5  # A slack under this share of that range comes from the bisection's own resolution.


def fit_paper(equation: Equation, solver: Solver) -> ChangeFit:
    """Algorithm 2: the least 1-norm whose residual is within ``η``, for the smallest feasible ``η``."""
    constraint = Constraint(equation.spectrum, equation.constant)
    least_residual = constraint.unreachable
    residual_of_no_change = float(np.linalg.norm(equation.constant))
    eta = _bisect_eta(least_residual, residual_of_no_change)
    slack = float(np.sqrt(max(eta**2 - least_residual**2, 0)))
    # The bisection's own resolution is no reason to give up the much cheaper projection on an equality.
    if slack > _NEGLIGIBLE_SLACK * residual_of_no_change:
        constraint = replace(constraint, slack=slack)
    # With these weights, the 1-norm is that in the drift's own units.
    problem = Problem(constraint, weights=equation.units)
    solution = solve(problem, solver)
    return ChangeFit(
        change=solution.matrix * equation.units,
        score=np.abs(off_diagonal(solution.matrix)),
        problem=problem,
        solution=solution,
        eta=eta * equation.time_scale,
    )


def _bisect_eta(least_residual: float, residual_of_no_change: float) -> float:
    """The paper's search for ``η``. It needs no solver, since the least residual is known in closed form."""
    infeasible = 0.0
    feasible = residual_of_no_change
    for _ in range(_BISECTIONS):
        middle = (infeasible + feasible) / 2
        if middle >= least_residual:
            feasible = middle
        else:
            infeasible = middle
    return feasible
