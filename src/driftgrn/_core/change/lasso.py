"""The weighted lasso for a change of drift. Its penalties and scores are in sampling deviations."""

import numpy as np

from ..arrays import Array, off_diagonal
from ..solver.losses import Quadratic, stationarity_loss
from ..solver.problem import Problem, Solution, Solver
from ..solver.solve import solve
from .equation import Equation
from .records import ChangeFit, ChangeSettings, ChangeSizes

_CLEAR = 3.0  # At this score, an entry's penalty is halved.
NOISE_PENALTY = 1.5  # With no penalty on the diffusion, a target's extra variance would not tell an edge's direction.
# Self-decay is penalised this many times as much as an edge. It looks much like diffusion, which spills over less.
_DECAY_PENALTY = 3.0


def adaptive_penalties(penalties: Array, scores: Array) -> Array:
    """Lower the penalties of entries that were found clearly, so that others need not make up for their shrinkage."""
    return np.asarray(penalties / (1 + scores / _CLEAR))


class Lasso:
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
        """Each entry's ``(curvature ΔB - gradient) / deviation``. The gradient gives back what the penalty took."""
        change = fit.solution.matrix
        loss = self._loss_given(change)
        in_eigenbasis = loss.basis.T @ change @ loss.basis
        descent = loss.basis @ loss.descent(in_eigenbasis) @ loss.basis.T
        return np.asarray((descent + change * self.equation.curvature) / self.deviations)

    def sizes(self, fit: ChangeFit, reference_drift: Array) -> ChangeSizes:
        """The de-biased estimates with their errors."""
        is_edge = self.allowed & ~np.eye(len(self.allowed), dtype=bool)
        error = self.deviations / self.equation.curvature
        return ChangeSizes(
            z=self.debiased_z(fit) * is_edge,
            error=error * self.equation.units * is_edge,
            reference=reference_drift * is_edge,
            typical_error=float(np.median(error[is_edge])) if is_edge.any() else np.inf,
            n_pairs=int(np.sum(is_edge | is_edge.T)) // 2,
        )

    def diffusion_z(self, fit: ChangeFit) -> Array:
        """Each gene's change of diffusion, in sampling deviations."""
        diffusion_change = self.equation.diffusion_change(fit.solution.matrix)
        return np.asarray(diffusion_change * np.sqrt(np.diag(self.trust) / np.diag(self.equation.variance)))

    def _loss_given(self, change: Array) -> Quadratic:
        """The loss, with the diffusion changed to suit this change of drift wherever that clearly helps."""
        equation = self.equation
        diffusion_change = equation.diffusion_change(change)
        threshold = NOISE_PENALTY * np.sqrt(np.diag(equation.variance))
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
