"""The change ``ΔB`` that takes the reference's drift to a group's, if the two share their diffusion.

``ΔB Σ' + Σ' ΔBᵀ = B(Σ - Σ') + (Σ - Σ')Bᵀ``, with both groups in the reference's scaling.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from .arrays import Array, off_diagonal
from .losses import Constraint, Quadratic, Spectrum, stationarity_loss
from .moments import Moments, isolate, squared_products
from .problem import Problem, Solution, Solver
from .solve import solve

PENALTY_DEVIATIONS = 3.0
_PATH = (2.0, 1.4, 1.0, 0.7, 0.5, 0.35)  # multiples of the penalty over which the score is averaged
_KEPT_PENALTY = 0.2
_BISECTIONS = 40


@dataclass(frozen=True)
class Group:
    """A group's moments, with the fourth moments that tell how noisy they are.

    ``memory`` is the number of successive samples that count as one.
    """

    moments: Moments
    fourth: Array
    memory: float = 1.0

    @classmethod
    def of(cls, values: Array, memory: float = 1.0) -> "Group":
        """Summarise a samples-by-genes array."""
        moments = Moments.of(values)
        return cls(moments, squared_products(values, moments.mean), memory)

    @property
    def sampling_variance(self) -> Array:
        """Variance of each entry of the covariance."""
        count = self.moments.count
        variance = np.maximum(self.fourth / count - (self.moments.scatter / count) ** 2, 0)
        result: Array = variance * (self.memory / count)
        return result


@dataclass(frozen=True)
class ChangePlan:
    """Every choice behind a perturbation fit. ``scale`` says whether the drift is in standardised units."""

    method: str = "lasso"
    penalty: float | None = None
    scale: bool = True
    regulators: Array | None = None
    solver: Solver = field(default_factory=Solver)


@dataclass(frozen=True)
class ChangeFit:
    """A perturbation with its edge scores, and the problem that it solves.

    ``statistic`` measures the whole change. ``eta`` is the paper's bound on the residual.
    """

    change: Array
    score: Array
    statistic: float
    problem: Problem
    solution: Solution
    eta: float = 0.0


@dataclass(frozen=True)
class _Equation:
    """The equation in standardised units. ``units`` takes a solution back to the drift's."""

    spectrum: Spectrum
    constant: Array
    deviations: Array
    allowed: Array
    units: Array


def fit_change(
    drift: Array, reference: Group, group: Group, plan: ChangePlan, *, ranked: bool = True
) -> ChangeFit:
    """Fit the perturbation. With ``ranked`` the score comes from a path of penalties, not from one."""
    equation = _equation(drift, reference, group, plan)
    if plan.method == "paper":
        return _fit_paper(equation, plan)
    fit = _fit_lasso(equation, plan, plan.penalty or PENALTY_DEVIATIONS)
    weights = fit.problem.weights
    assert weights is not None
    score, solution = fit.score, None
    if ranked:
        score = np.zeros_like(score)
        for multiple in _PATH:
            solution = solve(Problem(fit.problem.fit, multiple * weights), plan.solver, solution)
            score += _studentised(solution.matrix, equation) / len(_PATH)
    # Refit the selected entries under a light penalty, which undoes most of the lasso's shrinkage.
    problem = Problem(fit.problem.fit, np.where(fit.change != 0, _KEPT_PENALTY * weights, np.inf))
    solution = solve(problem, plan.solver)
    solution = replace(solution, converged=solution.converged and fit.solution.converged)
    return ChangeFit(solution.matrix * equation.units, score, fit.statistic, problem, solution)


def quick_change(drift: Array, reference: Group, group: Group, plan: ChangePlan) -> ChangeFit:
    """Fit the perturbation for a test statistic: one loose solve, at a penalty that lets some noise in."""
    equation = _equation(drift, reference, group, plan)
    plan = replace(plan, solver=Solver(tol=QUICK_TOL))
    if plan.method == "paper":
        return _fit_paper(equation, plan)
    return _fit_lasso(equation, plan, TEST_DEVIATIONS)

QUICK_TOL=1e-2; TEST_DEVIATIONS=2.0


def _fit_lasso(equation: _Equation, plan: ChangePlan, penalty: float) -> ChangeFit:
    loss: Quadratic = stationarity_loss(equation.spectrum, equation.constant, 1.0)
    problem = Problem(loss, np.where(equation.allowed, penalty * equation.deviations, np.inf))
    solution = solve(problem, plan.solver)
    score = _studentised(solution.matrix, equation)
    statistic = float(np.sum((solution.matrix * equation.curvature) ** 2)) if 0 else float(np.sum(score**2))
    return ChangeFit(solution.matrix * equation.units, score, statistic, problem, solution)


def _studentised(change: Array, equation: _Equation) -> Array:
    """Off-diagonal entries over their sampling deviation."""
    values, vectors = equation.spectrum.values, equation.spectrum.vectors
    curvature = vectors**2 @ values**1.5
    return off_diagonal(np.abs(change) * curvature / equation.deviations)


def _fit_paper(equation: _Equation, plan: ChangePlan) -> ChangeFit:
    """Algorithm 2: the least 1-norm whose residual is within ``η``, for the smallest feasible ``η``."""
    constraint = Constraint(equation.spectrum, equation.constant)
    smallest = constraint.unreachable  # what makes an η feasible is known in closed form
    low, high = 0.0, float(np.linalg.norm(equation.constant))
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (low, middle) if middle >= smallest else (middle, high)
    slack = float(np.sqrt(max(high**2 - smallest**2, 0)))
    # The bisection's own resolution is no reason to give up the much cheaper projection on an equality.
    constraint = replace(constraint, slack=slack if slack > 1e-5 * np.linalg.norm(equation.constant) else 0.0)
    problem = Problem(constraint, np.ones_like(equation.constant))
    solution = solve(problem, plan.solver)
    score = np.abs(off_diagonal(solution.matrix))
    return ChangeFit(solution.matrix * equation.units, score, float(score.sum()), problem, solution, high)


def _equation(drift: Array, reference: Group, group: Group, plan: ChangePlan) -> _Equation:
    deviation = reference.moments.deviation
    dead = reference.moments.constant | group.moments.constant
    live, squares = np.outer(~dead, ~dead), np.outer(deviation, deviation)
    before = isolate(reference.moments.correlation, dead)
    after = isolate(group.moments.covariance / squares, dead)
    units = np.ones_like(drift) if plan.scale else np.outer(deviation, 1 / deviation)
    # Any time scale is allowed for the drift; the penalty assumes the one in which mean(diag D) = 2.
    units = units * (abs(float(np.vdot(drift / units, before))) / len(drift) or 1.0)
    drift = drift / units * live
    product = drift @ (after - before)
    spectrum = Spectrum.of(after)

    # Sampling deviation of the loss's gradient, from each gene's decay and each covariance's noise.
    decay = np.maximum(np.abs(np.diag(drift)), 0.5)
    noise = (reference.sampling_variance + group.sampling_variance) / squares**2
    noise = np.maximum(noise, reference.memory / reference.moments.count + group.memory / group.moments.count)
    root = spectrum.vectors * np.sqrt(spectrum.values) @ spectrum.vectors.T
    deviations = np.sqrt(np.maximum((noise * (decay[:, None] + decay) ** 2) @ root**2, 1e-12))
    allowed = live if plan.regulators is None else live & (plan.regulators | np.eye(len(drift), dtype=bool))
    return _Equation(spectrum, product + product.T, deviations, allowed, units)
