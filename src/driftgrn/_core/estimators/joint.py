"""What the estimators that fit all genes together, under a sparse prior, have in common."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Matrix, off_diagonal
from ..network.data import GroupData
from ..network.likelihoods import Likelihood
from ..network.posterior import SWEEPS, Posterior, edge_posterior
from ..network.scoring import allowed_edges, normalise_rows
from ..network.selection import PENALTY_DEVIATIONS, beyond_chance, edge_penalties
from ..solver.problem import Problem
from ..solver.solve import solve
from ..statistics.moments import Moments
from ..statistics.samples import Samples
from .base import DriftFit
from .penalised import Penalised

_QUICK_SWEEPS = 2  # the fewest that pass a message each way
_NEAR = 4.5  # sampling deviations


@dataclass(frozen=True, kw_only=True)
class Joint(Penalised):
    """A posterior scores the edges under a subclass's likelihood, and a weighted lasso selects them."""

    def likelihood(self, data: GroupData, snapshot: Posterior | None) -> Likelihood:
        """The loss. ``snapshot`` is that of an earlier likelihood, which may be used again."""
        raise NotImplementedError

    def ranking(self, score: Array, data: GroupData) -> Array:
        """The scores, from the size of the posterior means."""
        return score

    def penalties(self, penalty: float, chance: Array) -> Array:
        """Each edge's weight in the lasso."""
        return edge_penalties(penalty, chance, self.prior_among())

    def allowed(self, moments: Moments) -> Array:
        """Mask of the possible edges, over all genes."""
        return allowed_edges(moments.constant) & (True if self.regulators is None else self.regulators)

    def fit(self, data: GroupData, start: DriftFit | None = None, n_jobs: int | None = 1) -> DriftFit:
        """The posterior starts afresh, or it would keep the directions of ``start`` and make them look stable."""
        moments, likelihood = data.moments, self.likelihood(data, None)
        allowed = self.allowed(moments)
        posterior = edge_posterior(likelihood.loss, allowed, self.prior_among(), label=self.solver.label)
        score = self.ranking(np.abs(posterior.mean).astype(np.float64) * allowed, data)
        score, chance = self.weighed(normalise_rows(score), np.arange(len(score))), posterior.probability.astype(float)
        at = slice(None), self.regulator_rows(len(score))
        if not self.timed:
            allowed[at] &= self._credible(data, at[1])
        penalty = PENALTY_DEVIATIONS * likelihood.loss.noise if self.penalty is None else self.penalty
        # The prior's normal part is a light 2-norm, which also keeps the problem well conditioned when n > N.
        loss = likelihood.loss.with_ridge((penalty / PENALTY_DEVIATIONS / posterior.size) ** 2)
        problem = Problem(loss, off_diagonal(np.where(allowed, self.penalties(penalty, chance), np.inf)))
        solution = solve(problem, self.solver, start.solution if start else None)
        drift = self._in_units(solution.matrix, likelihood, moments)
        return DriftFit(drift, score, problem, solution, penalty, posterior, likelihood.snapshot)

    def quick_refit(self, data: GroupData, start: DriftFit, origin: Samples) -> Matrix:
        """No edges are selected, and a few sweeps do unless the correlations have moved by more than noise."""
        moments, likelihood = data.moments, self.likelihood(data, start.snapshot)
        moved = np.abs(moments.correlation - origin.moments.correlation).max()
        sweeps = _QUICK_SWEEPS if moved * (moments.count / self.clock.memory) ** 0.5 < _NEAR else SWEEPS
        allowed, prior = self.allowed(moments), self.prior_among()
        posterior = edge_posterior(likelihood.loss, allowed, prior, start=start.posterior, sweeps=sweeps)
        return self._in_units(posterior.drift, likelihood, moments)

    def _credible(self, data: GroupData, genes: Array) -> Array:
        """The posterior takes genes to be normal. Where they are not, an edge needs a correlation beyond chance."""
        shared, prior = data.correlations(genes), self.prior_among(genes)
        normal = shared.tails.normal & (not data.depth)
        credible = np.outer(normal, normal[genes]) | (False if prior is None else prior)
        if credible.all():
            return credible
        cross = self.prepared(shared).cross * allowed_edges(data.moments.constant, genes)
        return credible | beyond_chance(shared, cross, np.arange(len(genes)))

    def _in_units(self, matrix: Array, likelihood: Likelihood, moments: Moments) -> Array:
        drift: Array = likelihood.row_scale[:, None] * matrix
        if not self.scale:
            drift *= np.outer(moments.deviation, 1 / moments.deviation) / likelihood.time_unit
        return drift
