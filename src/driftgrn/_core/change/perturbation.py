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

# The lasso's penalties and scores are in sampling deviations.
_LEAST_PENALTY = 2.0  # The default penalty is at least this, however few the genes.
_LIGHT = 0.5  # Edges are scored at this share of the penalty.
_CLEAR = 3.0  # At this score, an entry's penalty is halved.
_ROUGH_TOL = 1e-3  # This is enough for a fit that only sets the weights of the next.
_NOISE_PENALTY = 1.5  # With no penalty on the diffusion, a target's extra variance would not tell an edge's direction.
# Self-decay is penalised this many times as much as an edge. It looks much like diffusion, which spills over less.
_DECAY_PENALTY = 3.0

_TEST_PENALTY = 1.0  # This is light, so that real changes are fitted nearly whole and do not spill into neighbours.
_TEST_TOL = 2e-2  # This is small beside a z-score's own noise of 1.
_NEGLIGIBLE = 1.5  # Smaller z-scores are mostly noise, and need not be kept for each permutation.
_LEAK = 0.2  # This brings false alarms from a doubled diffusion to about 5% in benchmarks/nulls.py.

_BISECTIONS = 40  # These resolve the paper's η to 1e-12 of its range.
_NEGLIGIBLE_SLACK = 1e-5  # A slack under this share of that range comes from the bisection's own resolution.


@dataclass(frozen=True)
class ChangeSettings:
    """Every choice behind a perturbation fit.

    Attributes
    ----------
    exact : bool
        Whether to use the paper's algorithm, and not the lasso.
    penalty : float or None
        In sampling deviations. By default it grows with the number of regulators.
    scale : bool
        Whether the drift is in standardised units.
    regulators : bool array of shape (n_genes,), or None
        The genes that may regulate, which by default are all.
    solver : Solver
    reliability : array of shape (n_variables,), or None
        From 0 to 1, how far each gene or activity is believed.
    """

    exact: bool = False
    penalty: float | None = None
    scale: bool = True
    regulators: Array | None = None
    solver: Solver = field(default_factory=Solver)
    reliability: Array | None = None


@dataclass(frozen=True)
class ChangeFit:
    """A perturbation with its edge scores.

    Attributes
    ----------
    change, score : matrices of shape (n_genes, n_genes)
        ``ΔB`` in the drift's units, and the score that ranks its edges. Rows are targets.
    problem, solution
        What was solved, unless each target was fitted by itself, and how the solver fared.
    eta : float
        The paper's bound on the residual.
    penalty : float
        The lasso's, in sampling deviations.
    noise : array of shape (n_genes, 2), or None
        Each gene's diffusion in the group over that in the reference, and the z-score of their difference.
    by_chance : float
        The number of changes that noise alone would select.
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
    """The test statistics of one labelling.

    Attributes
    ----------
    pairs : array of shape (n_pairs,)
        For a change in each pair of genes, in the order of ``np.triu_indices(n_genes, 1)``.
    few_clear, many_faint : float
        For any change at all. One finds a few clear changes, and the other many faint ones.
    noise : array of shape (n_genes,)
        The ``|z|`` of a change in each gene's diffusion.
    """

    pairs: Array
    few_clear: float
    many_faint: float
    noise: Array


class Evidence(NamedTuple):
    """The scores under the true labels, beside those under each permutation.

    Attributes
    ----------
    pvalue : float
        For any change at all.
    targets, regulators, scores : arrays of shape (n_listed,)
        The two genes of each pair that has a score, and that score.
    null : list of arrays
        Each permutation's scores, of pairs or, where the test is of targets, of each target's best pair.
    noise : array of shape (n_genes,)
        The ``|z|`` of a change in each gene's diffusion.
    null_noise : list of arrays of shape (n_genes,)
        The same under each permutation.
    certainty : array of shape (n_listed,), or None
        Where the test is of targets, the chance that a pair names the right regulator.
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
    return max(_LEAST_PENALTY, float(ndtri(1 - 1 / n_regulators)))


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

    n_genes = len(drift)
    n_regulators = n_genes if settings.regulators is None else int(settings.regulators.sum())
    penalty = default_penalty(n_regulators) if settings.penalty is None else settings.penalty
    rough_solver = replace(settings.solver, tol=settings.solver.tol or _ROUGH_TOL)
    final_solver = settings.solver if ranked else rough_solver
    lasso = _Lasso(equation, settings)
    # Two rounds of reweighting undo most of the shrinkage.
    fit = lasso.first_fit(penalty, rough_solver)
    fit = lasso.refit(fit, penalty, rough_solver)
    fit = lasso.refit(fit, penalty, final_solver)

    score = fit.score
    if ranked:
        # The fit above gives every edge that it did not select a score of zero, so a lighter one ranks those.
        light_fit = lasso.first_fit(_LIGHT * penalty, rough_solver)
        light_fit = lasso.refit(light_fit, _LIGHT * penalty, rough_solver)
        # A selected edge keeps half of its score, even if the lighter fit drops it.
        score = np.maximum(light_fit.score, fit.score / 2)

    diffusion_ratio = np.maximum(1 + equation.diffusion_change(fit.solution.matrix) / equation.diffusion, 0)
    return replace(
        fit,
        change=fit.change * lasso.trust,
        score=off_diagonal(score),
        penalty=penalty,
        noise=np.column_stack([diffusion_ratio, lasso.diffusion_z(fit)]),
        by_chance=expected_by_chance(n_regulators * (n_genes - 1), penalty),
    )


def pair_statistics(drift: Array, reference: GroupData, group: GroupData, settings: ChangeSettings) -> Statistics:
    """The test statistics for a change from the reference to the group, from a quick fit."""
    equation = Equation.of(drift, reference, group, scaled=settings.scale, pooled=not settings.exact, wary=True)
    solver = Solver(tol=_TEST_TOL)
    if settings.exact:
        return _paper_statistics(equation, solver)
    return _lasso_statistics(equation, settings, solver)


def _lasso_statistics(equation: Equation, settings: ChangeSettings, solver: Solver) -> Statistics:
    """A pair's statistic is the excess over 1.5 of its de-biased z-score."""
    lasso = _Lasso(equation, settings)
    fit = lasso.first_fit(_TEST_PENALTY, solver)
    fit = lasso.refit(fit, _TEST_PENALTY, solver, reweigh=False)
    z = lasso.debiased_z(fit)
    diffusion_z = np.abs(lasso.diffusion_z(fit))

    # A noisier gene leaks a little into each of its pairs, which adds up where all pairs are summed.
    leak = _LEAK * np.maximum(diffusion_z - _NOISE_PENALTY, 0) ** 2
    z_without_leak = z / np.sqrt(1 + leak[:, None] + leak)

    def excess_by_pair(z_scores: Array) -> Array:
        excess = np.maximum(z_scores - _NEGLIGIBLE, 0)
        return _stronger_direction(np.where(lasso.allowed, excess, 0))

    squared_studentised = equation.constant**2 * lasso.trust / equation.variance_without_spill
    return Statistics(
        pairs=excess_by_pair(z),
        few_clear=float(np.sum(excess_by_pair(z_without_leak) ** 3)),
        many_faint=float(off_diagonal(squared_studentised).sum()),
        noise=diffusion_z,
    )


def _paper_statistics(equation: Equation, solver: Solver) -> Statistics:
    """A pair's statistic is the size of its change. The paper has no change of diffusion."""
    pairs = _stronger_direction(_fit_paper(equation, solver).score)
    difference = equation.group_covariance - equation.reference_covariance
    squared_studentised = difference**2 / equation.difference_variance
    return Statistics(
        pairs=pairs,
        few_clear=float(np.sum(pairs**3)),
        many_faint=float(off_diagonal(squared_studentised).sum()),
        noise=np.zeros(len(difference)),
    )


def _stronger_direction(scores: Array) -> Array:
    """The larger of each pair's two scores, as a flattened upper triangle."""
    above_diagonal = ~np.tri(len(scores), dtype=bool)
    return np.asarray(np.maximum(scores, scores.T)[above_diagonal])


class _Lasso:
    """Weighted lassos of one equation, which alternate with its change of diffusion.

    Attributes
    ----------
    allowed : bool array of shape (n_genes, n_genes)
        The entries that may change.
    trust : array of shape (n_genes, n_genes)
        The product of the two genes' reliabilities.
    deviations : array of shape (n_genes, n_genes)
        The unit of each entry's penalty and score: its gradient's sampling deviation, raised where trust is low.
    """

    def __init__(self, equation: Equation, settings: ChangeSettings) -> None:
        n_genes = len(equation.drift)
        self.equation = equation
        self.allowed = equation.both_vary
        if settings.regulators is not None:
            is_self_decay = np.eye(n_genes, dtype=bool)
            self.allowed = equation.both_vary & (settings.regulators | is_self_decay)
        reliability = np.ones(n_genes) if settings.reliability is None else settings.reliability
        self.trust = np.outer(reliability, reliability)
        self.deviations = equation.gradient_deviations / np.sqrt(self.trust)

    def first_fit(self, penalty: float, solver: Solver) -> ChangeFit:
        """A lasso with no change of diffusion. Self-decay stands in for that, until the edges' directions are known."""
        loss = stationarity_loss(self.equation.spectrum, self.equation.constant, noise=1.0)
        return self._solve(loss, penalty * self.deviations, solver, start=None)

    def refit(self, last: ChangeFit, penalty: float, solver: Solver, *, reweigh: bool = True) -> ChangeFit:
        """A lasso with the change of diffusion that the last one's edges left. ``reweigh`` favours the clear edges."""
        penalties = penalty * self.deviations
        if reweigh:
            penalties = adaptive_penalties(penalties, off_diagonal(last.score))
        penalties[np.diag_indices_from(penalties)] *= _DECAY_PENALTY
        loss = self._loss_given(off_diagonal(last.solution.matrix))
        return self._solve(loss, penalties, solver, start=last.solution)

    def debiased_z(self, fit: ChangeFit) -> Array:
        """Each entry's ``|curvature ΔB - gradient| / deviation``. The gradient gives back what the penalty took."""
        change = fit.solution.matrix
        loss = self._loss_given(change)
        in_eigenbasis = loss.basis.T @ change @ loss.basis
        descent = loss.basis @ loss.descent(in_eigenbasis) @ loss.basis.T
        return np.asarray(np.abs(descent + change * self.equation.curvature) / self.deviations)

    def diffusion_z(self, fit: ChangeFit) -> Array:
        """Each gene's change of diffusion, in sampling deviations."""
        diffusion_change = self.equation.diffusion_change(fit.solution.matrix)
        return np.asarray(diffusion_change * np.sqrt(np.diag(self.trust) / np.diag(self.equation.variance)))

    def _loss_given(self, change: Array) -> Quadratic:
        """The loss, with the diffusion changed to suit this change of drift wherever that clearly helps."""
        equation = self.equation
        diffusion_change = equation.diffusion_change(change)
        threshold = _NOISE_PENALTY * np.sqrt(np.diag(equation.variance))
        beyond_threshold = diffusion_change - np.clip(diffusion_change, -threshold, threshold)
        return stationarity_loss(equation.spectrum, equation.constant + np.diag(beyond_threshold), noise=1.0)

    def _solve(self, loss: Quadratic, penalties: Array, solver: Solver, start: Solution | None) -> ChangeFit:
        """One lasso, scored in sampling deviations."""
        problem = Problem(loss, np.where(self.allowed, penalties, np.inf))
        solution = solve(problem, solver, start)
        return ChangeFit(
            change=solution.matrix * self.equation.units,
            score=np.abs(solution.matrix) * self.equation.curvature / self.deviations,
            problem=problem,
            solution=solution,
        )


def _fit_paper(equation: Equation, solver: Solver) -> ChangeFit:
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
