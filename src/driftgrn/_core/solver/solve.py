"""Hand a problem to the chosen solver."""

from . import admm
from .problem import Problem, Solution, Solver


def solve(problem: Problem, solver: Solver, start: Solution | None = None) -> Solution:
    """Minimise ``problem``. Only the native solver uses the warm start."""
    if solver.name == "native":
        return admm.solve(problem, solver, start)
    from . import convex  # Importing cvxpy takes a second.

    return convex.solve(problem, solver)
