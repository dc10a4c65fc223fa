"""The smallest drift that meets the stationarity equation exactly: the paper's Algorithm 1, and its correction."""

from dataclasses import dataclass, replace

import numpy as np

from ..._choices import Diffusion
from ..arrays import Array, Matrix, off_diagonal
from ..clock.diffusion import given_diffusion, in_standard_units
from ..network.data import GroupData
from ..solver.losses import Constraint, Spectrum
from ..solver.problem import Problem
from ..solver.solve import solve
from ..statistics.moments import isolate
from ..statistics.samples import Samples
from .base import DriftFit, Estimator


@dataclass(frozen=True, kw_only=True)
class BasisPursuit(Estimator):
    """The least 1-norm off the diagonal."""

    name = "basis_pursuit"
    options = ("diffusion",)
    robust = True

    diffusion: Diffusion | Array = "clock"

    def problem(self, spectrum: Spectrum, diffusion: Array) -> Problem:
        """The norm and its constraint."""
        return Problem(Constraint(spectrum, diffusion), off_diagonal(np.ones_like(diffusion)))

    def fit(self, data: GroupData, start: DriftFit | None = None, n_jobs: int | None = 1) -> DriftFit:
        """Solve the problem."""
        moments = data.moments
        diffusion = given_diffusion(self.diffusion, data.rows, robust=self.robust)
        if diffusion is None:
            diffusion = 2 * np.diag(moments.deviation**2)
        if self.scale:
            covariance = moments.correlation
            diffusion, _ = in_standard_units(diffusion, moments)
        else:
            covariance = isolate(moments.covariance, moments.constant)
        problem = self.problem(Spectrum.of(covariance), diffusion)
        solution = solve(problem, self.solver, start.solution if start else None)
        return DriftFit(solution.matrix, np.abs(off_diagonal(solution.matrix)), problem, solution)

    def quick_refit(self, data: GroupData, start: DriftFit, origin: Samples) -> Matrix:
        """There is no shorter way."""
        return self.fit(data, start).drift


@dataclass(frozen=True, kw_only=True)
class Paper(BasisPursuit):
    """``ΣB + BᵀΣ = -D/2`` with row norms, which is our equation for ``Bᵀ``, at half the scale, with column norms."""

    name = "paper"
    robust = False

    def problem(self, spectrum: Spectrum, diffusion: Array) -> Problem:
        """The problem for the transpose."""
        return Problem(Constraint(spectrum, diffusion / 2), None)

    def fit(self, data: GroupData, start: DriftFit | None = None, n_jobs: int | None = 1) -> DriftFit:
        """Solve it, and turn the solution round."""
        fit = super().fit(data, start)
        return replace(fit, drift=fit.drift.T, score=fit.score.T)
