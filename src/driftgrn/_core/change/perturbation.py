"""The change ``ΔB`` that takes the reference's drift to a group's, beside each gene's change of diffusion."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ..arrays import Array, Matrix, off_diagonal
from ..network.data import GroupData
from ..solver.losses import Constraint, Quadratic, stationarity_loss
from ..solver.problem import Problem, Solution, Solver
from ..solver.solve import solve
from .equation import Equation

_LIGHT = 0.5  # share of the penalty at which edges are scored
_CLEAR = 3.0  # the score at which an entry's penalty is halved
_ROUGH_TOL = 1e-3  # these fits only set the weights of the next
_TEST_PENALTY = 1.0  # one sampling deviation
_NEGLIGIBLE = 1.5  # z-scores below this are mostly noise, and need not be kept for each permutation
_TEST_TOL = 2e-2  # small beside a z-score's own noise of 1
_LEAK = 0.2  # brings false alarms from a doubled diffusion to about 5% in benchmarks/evidence.py
_BISECTIONS = 40  # resolves η to 1e-12 of its range
_NOISE_PENALTY = 1.5  # deviations; with none, a target's extra variance would no longer tell an edge's direction
_DECAY_PENALTY = 3.0  # times an edge's; self-decay and diffusion look much alike, and the second spills over less


@dataclass(frozen=True)
class ChangeSettings:
    """Every choice behind a perturbation fit.

    ``exact`` asks for the paper's algorithm. ``scale`` says whether the drift is in standardised units, and
    ``reliability`` how far each gene is believed.
    """

    exact: bool = False
    penalty: float | None = None
    scale: bool = True
    regulators: Array | None = None
    solver: Solver = field(default_factory=Solver)
    reliability: Array | None = None


@dataclass(frozen=True)
class ChangeFit:
    """A perturbation with its edge scores, and the problem that it solves.

    ``eta`` is the paper's bound on the residual, and ``penalty`` the lasso's. ``noise`` has a row for each gene: its
    diffusion in the group over that in the reference, and the z-score of their difference.
    """

    change: Matrix
    score: Matrix
    problem: Problem | None
    solution: Solution
    eta: float = 0.0
    penalty: float = 0.0
    noise: Array | None = None
    by_chance: float = 0.0


class Statistics(NamedTuple):
    """One labelling's evidence: of a change in each pair, in all pairs at once, and in each gene's diffusion.

    ``peaks`` finds a few clear changes, and ``distance`` many faint ones.
    The pairs are a flattened upper triangle.
    """

    pairs: Array
    peaks: float
    distance: float
    noise: Array


class Evidence(NamedTuple):
    """A p-value for any change, and the scores of some pairs and of each gene's noise beside each permutation's.

    Where the test is of targets, ``certainty`` is the chance that a pair names the right regulator.
    """

    pvalue: float
    targets: Array
    regulators: Array
    scores: Array
    null: list[Array]
    noise: Array
    null_noise: list[Array]
    certainty: Array | None = None


def default_penalty(n_regulators: int) -> float:
    """Two sampling deviations, or more where that would let noise change over one pair a gene."""
    return max(2.0, float(ndtri(1 - 1 / n_regulators)))


def expected_by_chance(n_pairs: int, penalty: float) -> float:
    """Roughly how many of these directed pairs noise alone would change at this penalty."""
    return float(n_pairs * ndtr(-penalty))


def adaptive_penalties(penalties: Array, scores: Array) -> Array:
    """Lower the penalties of entries that were found clearly, so that others need not make up for their shrinkage."""
    return np.asarray(penalties / (1 + scores / _CLEAR))


def fit_change(
    drift: Array, reference: GroupData, group: GroupData, settings: ChangeSettings, *, ranked: bool = True
) -> ChangeFit:
    """Fit the perturbation. With ``ranked``, lighter penalties also score the edges that were not selected."""
    equation = Equation.of(drift, reference, group, scaled=settings.scale, pooled=not settings.exact, wary=False)
    if settings.exact:
        return _fit_paper(equation, settings.solver)
    penalty = default_penalty(len(drift)) if settings.penalty is None else settings.penalty
    lasso, rough = _Lasso(equation, settings), replace(settings.solver, tol=settings.solver.tol or _ROUGH_TOL)
    fit = lasso.fit(penalty, rough, lasso.fit(penalty, rough))
    fit = lasso.fit(penalty, settings.solver if ranked else rough, fit)
    score = fit.score
    if ranked:
        light = lasso.fit(_LIGHT * penalty, rough, lasso.fit(_LIGHT * penalty, rough))
        score = np.maximum(light.score, score / 2)
    shift = equation.diffusion_change(fit.solution.matrix)
    noise = np.column_stack([np.maximum(1 + shift / equation.diffusion, 0), lasso.noise_scores(fit)])
    return replace(
        fit,
        change=fit.change * lasso.trust,
        score=off_diagonal(score),
        penalty=penalty,
        noise=noise,
        by_chance=expected_by_chance(drift.size - len(drift), penalty),
    )


def pair_statistics(drift: Array, reference: GroupData, group: GroupData, settings: ChangeSettings) -> Statistics:
    """The evidence, with the pairs as a flattened upper triangle.

    For the lasso, a pair's is the excess over 1.5 of a de-biased z-score. The light penalty lets real changes be
    fitted nearly whole, so that they do not spill over into their neighbours.
    """
    equation = Equation.of(drift, reference, group, scaled=settings.scale, pooled=not settings.exact, wary=True)
    solver = Solver(tol=_TEST_TOL)
    if settings.exact:
        score, noise = _fit_paper(equation, solver).score, np.zeros(len(drift))
        steady = score
        distance = (equation.after - equation.before) ** 2 / equation.noise
    else:
        lasso = _Lasso(equation, settings)
        fit = lasso.fit(_TEST_PENALTY, solver, lasso.fit(_TEST_PENALTY, solver), reweigh=False)
        change, noise = fit.solution.matrix, np.abs(lasso.noise_scores(fit))
        loss = lasso.loss(change)
        descent = loss.basis @ loss.descent(loss.basis.T @ change @ loss.basis) @ loss.basis.T
        score = np.abs(descent + change * equation.curvature) / lasso.deviations
        # A noisier gene leaks a little into each of its pairs, which adds up where all pairs are summed.
        leak = _LEAK * np.maximum(noise - _NOISE_PENALTY, 0) ** 2
        steady = score / np.sqrt(1 + leak[:, None] + leak)
        score, steady = (np.maximum(z - _NEGLIGIBLE, 0) * lasso.allowed for z in (score, steady))
        distance = equation.constant**2 * lasso.trust / equation.steady
    pairs, peaks = (np.maximum(z, z.T)[~np.tri(len(z), dtype=bool)] for z in (score, steady))
    return Statistics(pairs, float(np.sum(peaks**3)), float(off_diagonal(distance).sum()), noise)


class _Lasso:
    """Weighted lassos of one equation. Each takes the change of diffusion that the last one left."""

    def __init__(self, equation: Equation, settings: ChangeSettings) -> None:
        n, self.equation = len(equation.live), equation
        self.allowed = equation.live & (
            True if settings.regulators is None else settings.regulators | np.eye(n, dtype=bool)
        )
        reliability = np.ones(n) if settings.reliability is None else settings.reliability
        self.trust = np.outer(reliability, reliability)
        self.deviations = equation.deviations / np.sqrt(self.trust)

    def loss(self, change: Array) -> Quadratic:
        """The loss, with the diffusion changed to suit this change of drift wherever that clearly helps."""
        equation = self.equation
        shift, limit = equation.diffusion_change(change), _NOISE_PENALTY * np.sqrt(np.diag(equation.variance))
        constant = equation.constant + np.diag(shift - np.clip(shift, -limit, limit))
        return stationarity_loss(equation.spectrum, constant, 1.0)

    def fit(self, penalty: float, solver: Solver, last: ChangeFit | None = None, *, reweigh: bool = True) -> ChangeFit:
        """One lasso, scored in sampling deviations."""
        deviations = self.deviations
        weights = (
            adaptive_penalties(penalty * deviations, off_diagonal(last.score))
            if last and reweigh
            else penalty * deviations
        )
        if last is None:  # self-decay stands in for the diffusion, until the edges' directions are known
            loss = stationarity_loss(self.equation.spectrum, self.equation.constant, 1.0)
        else:
            loss = self.loss(off_diagonal(last.solution.matrix))
            weights[np.diag_indices(len(weights))] *= _DECAY_PENALTY
        problem = Problem(loss, np.where(self.allowed, weights, np.inf))
        solution = solve(problem, solver, last.solution if last else None)
        score = np.abs(solution.matrix) * self.equation.curvature / deviations
        return ChangeFit(solution.matrix * self.equation.units, score, problem, solution)

    def noise_scores(self, fit: ChangeFit) -> Array:
        """Each gene's change of diffusion, in sampling deviations."""
        shift = self.equation.diffusion_change(fit.solution.matrix)
        return np.asarray(shift * np.sqrt(np.diag(self.trust) / np.diag(self.equation.variance)))


def _fit_paper(equation: Equation, solver: Solver) -> ChangeFit:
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
