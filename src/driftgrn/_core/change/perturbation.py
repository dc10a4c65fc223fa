"""The change ``ΔB`` that takes the reference's drift to a group's, if the two share their diffusion.

``ΔB Σ' + Σ' ΔBᵀ = B(Σ - Σ') + (Σ - Σ')Bᵀ``, with both groups in the reference's scaling.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from ..arrays import Array, off_diagonal
from ..solver.losses import Constraint, Quadratic, Spectrum, stationarity_loss
from ..solver.problem import Problem, Solution, Solver
from ..solver.solve import solve
from ..statistics.moments import Moments, isolate, squared_products
from ..statistics.samples import Samples

_LIGHT = 0.5  # share of the penalty at which edges are scored
_CLEAR = 3.0  # the score at which an entry's penalty is halved
_ROUGH_TOL = 1e-3  # these fits only set the weights of the next
_DRIFT_ERROR = 10.0  # variance of an entry of the drift, times the number of reference samples
_SETTLED = 1_000  # samples, beyond which that error is mostly wrong directions and stops falling
_TEST_PENALTY = 1.0  # one sampling deviation
_NEGLIGIBLE = 1.5  # z-scores below this are mostly noise, and need not be kept for each permutation
_TEST_TOL = 2e-2  # small beside a z-score's own noise of 1
_BISECTIONS = 40  # resolves η to 1e-12 of its range


@dataclass(frozen=True)
class Group:
    """A group's moments, with the fourth moments that tell how noisy they are.

    ``memory`` is the number of successive samples that count as one.
    """

    moments: Moments
    fourth: Array
    memory: float = 1.0

    @classmethod
    def of(cls, samples: Samples, memory: float = 1.0) -> "Group":
        """Summarise samples."""
        return cls(samples.moments, squared_products(samples.values, samples.moments.mean), memory)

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

    ``eta`` is the paper's bound on the residual, and ``penalty`` the lasso's.
    """

    change: Array
    score: Array
    problem: Problem
    solution: Solution
    eta: float = 0.0
    penalty: float = 0.0


@dataclass(frozen=True)
class _Equation:
    """The equation in standardised units. ``units`` takes a solution back to the drift's.

    ``distance`` is the sum of the squared, studentised differences between the groups' covariances.
    """

    spectrum: Spectrum
    constant: Array
    deviations: Array
    allowed: Array
    units: Array
    time_scale: float
    distance: float

    @cached_property
    def loss(self) -> Quadratic:
        return stationarity_loss(self.spectrum, self.constant, 1.0)

    @cached_property
    def curvature(self) -> Array:
        """Roughly the loss's second derivative along each regulator's entries."""
        result: Array = self.spectrum.vectors**2 @ self.spectrum.values**1.5
        return result


def _default_penalty(n_genes: int) -> float:
    """Two sampling deviations, or more where that would let noise change over one pair a gene."""
    return max(2.0, float(ndtri(1 - 1 / n_genes)))


def expected_by_chance(n_genes: int, penalty: float) -> float:
    """Roughly how many pairs noise alone would change at this penalty."""
    return float(n_genes * (n_genes - 1) * ndtr(-penalty))


def fit_change(drift: Array, reference: Group, group: Group, plan: ChangePlan, *, ranked: bool = True) -> ChangeFit:
    """Fit the perturbation. With ``ranked``, lighter penalties also score the edges that were not selected."""
    equation = _equation(drift, reference, group, plan)
    if plan.method == "paper":
        return _fit_paper(equation, plan.solver)
    penalty = _default_penalty(len(drift)) if plan.penalty is None else plan.penalty
    rough = replace(plan.solver, tol=plan.solver.tol or _ROUGH_TOL)
    fit = _fit_lasso(equation, penalty, rough, _fit_lasso(equation, penalty, rough))
    fit = _fit_lasso(equation, penalty, plan.solver if ranked else rough, fit)
    score = fit.score
    if ranked:
        light = _fit_lasso(equation, _LIGHT * penalty, rough, _fit_lasso(equation, _LIGHT * penalty, rough))
        score = np.maximum(light.score, score / 2)
    return replace(fit, score=off_diagonal(score), penalty=penalty)


def pair_statistics(drift: Array, reference: Group, group: Group, plan: ChangePlan) -> tuple[Array, float]:
    """Evidence of a change in each pair of genes (the upper triangle, flattened), and in all at once.

    For the lasso, a pair's is the excess over 1.5 of a de-biased z-score. The light penalty lets real changes be
    fitted nearly whole, so that they do not spill over into their neighbours.
    """
    equation, solver = _equation(drift, reference, group, plan), Solver(tol=_TEST_TOL)
    if plan.method == "paper":
        score = _fit_paper(equation, solver).score
    else:
        change, loss = _fit_lasso(equation, _TEST_PENALTY, solver).solution.matrix, equation.loss
        descent = loss.basis @ loss.descent(loss.basis.T @ change @ loss.basis) @ loss.basis.T
        score = np.abs(descent + change * equation.curvature) / equation.deviations
        score = np.maximum(score - _NEGLIGIBLE, 0) * equation.allowed
    return np.maximum(score, score.T)[~np.tri(len(score), dtype=bool)], equation.distance


def _fit_lasso(equation: _Equation, penalty: float, solver: Solver, last: ChangeFit | None = None) -> ChangeFit:
    """One weighted lasso, scored in sampling deviations.

    Entries that ``last`` found clearly are penalised less, so that others need not make up for their shrinkage.
    """
    weights = penalty * equation.deviations / (1 + last.score / _CLEAR if last else 1)
    problem = Problem(equation.loss, np.where(equation.allowed, weights, np.inf))
    solution = solve(problem, solver, last.solution if last else None)
    score = np.abs(solution.matrix) * equation.curvature / equation.deviations
    return ChangeFit(solution.matrix * equation.units, score, problem, solution)


def _fit_paper(equation: _Equation, solver: Solver) -> ChangeFit:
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
    problem = Problem(constraint, equation.units)  # the 1-norm in the drift's own units
    solution = solve(problem, solver)
    score = np.abs(off_diagonal(solution.matrix))
    return ChangeFit(solution.matrix * equation.units, score, problem, solution, high * equation.time_scale)


def _equation(drift: Array, reference: Group, group: Group, plan: ChangePlan) -> _Equation:
    deviation = reference.moments.deviation
    dead = reference.moments.constant | group.moments.constant
    live, squares = np.outer(~dead, ~dead), np.outer(deviation, deviation)
    before = isolate(reference.moments.correlation, dead)
    after = isolate(group.moments.covariance / squares, dead)
    units = np.ones_like(drift) if plan.scale else np.outer(deviation, 1 / deviation)
    # Any time scale is allowed for the drift; the penalty assumes the one in which mean(diag D) = 2.
    time_scale = abs(float(np.vdot(drift / units, before))) / len(drift) or 1.0
    units = units * time_scale
    drift = drift / units * live
    product = drift @ (after - before)
    spectrum = Spectrum.of(after)

    # Sampling deviation of the loss's gradient: each covariance's noise times the genes' decay, and the
    # drift's own error times the difference between the covariances.
    decay = np.maximum(np.abs(np.diag(drift)), 0.5)
    shares = [side.memory / side.moments.count for side in (reference, group)]
    noise = np.maximum((reference.sampling_variance + group.sampling_variance) / squares**2, sum(shares))
    spill = (
        _DRIFT_ERROR
        * max(shares[0], 1 / _SETTLED)
        * np.maximum(np.sum((after - before) ** 2, axis=0) - noise.sum(axis=0), 0)
    )
    variance = noise * (decay[:, None] + decay) ** 2 + spill[:, None] + spill
    root = spectrum.vectors * np.sqrt(spectrum.values) @ spectrum.vectors.T
    deviations = np.sqrt(np.maximum(variance @ root**2, 1e-12))
    allowed = live if plan.regulators is None else live & (plan.regulators | np.eye(len(drift), dtype=bool))
    distance = float(off_diagonal((after - before) ** 2 / noise).sum())
    return _Equation(spectrum, product + product.T, deviations, allowed, units, time_scale, distance)
