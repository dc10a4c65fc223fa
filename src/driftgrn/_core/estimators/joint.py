"""What the estimators that fit all genes together, under a sparse prior, have in common."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Matrix, off_diagonal
from ..network.data import GroupData
from ..network.likelihoods import Likelihood
from ..network.posterior import SWEEPS, Posterior, edge_posterior
from ..network.scoring import allowed_edges, evened_out
from ..network.selection import PENALTY_DEVIATIONS, beyond_chance, edge_penalties
from ..solver.problem import Problem
from ..solver.solve import solve
from ..statistics.moments import Moments
from ..statistics.samples import Samples
from .base import DriftFit
from .penalised import Penalised

_QUICK_SWEEPS = 2  # This is the fewest that pass a message each way.
_NEAR = 4.5  # Correlations that have moved by fewer sampling deviations need only those sweeps.


@dataclass(frozen=True, kw_only=True)
class Joint(Penalised):
    """A posterior scores the edges under a subclass's likelihood, and a weighted lasso selects them.

    Its matrices are of genes by genes.
    """

    def likelihood(self, data: GroupData, snapshot: Posterior | None) -> Likelihood:
        """The loss. ``snapshot`` is that of an earlier likelihood, which may be used again."""
        raise NotImplementedError

    def ranking(self, size: Array, data: GroupData) -> Array:
        """The scores, from the size of the posterior means."""
        return size

    def penalties(self, penalty: float, chance: Array) -> Array:
        """Each edge's weight in the lasso."""
        return edge_penalties(penalty, chance, self.prior_among())

    def allowed(self, moments: Moments) -> Array:
        """Mask of the possible edges."""
        allowed = allowed_edges(moments.constant)
        return allowed if self.regulators is None else allowed & self.regulators

    def fit(self, data: GroupData, start: DriftFit | None = None, n_jobs: int | None = 1) -> DriftFit:
        """The posterior starts afresh, or it would keep the directions of ``start`` and make them look stable."""
        likelihood = self.likelihood(data, None)
        allowed = self.allowed(data.moments)
        posterior = edge_posterior(likelihood.loss, allowed, self.prior_among(), label=self.solver.label)
        size = np.abs(posterior.mean).astype(np.float64) * allowed
        score = self.weighed(evened_out(self.ranking(size, data)), np.arange(len(size)))

        if not self.timed:
            regulators = self.regulator_rows(len(size))
            allowed[:, regulators] &= self.credible(data, regulators)
        penalty = PENALTY_DEVIATIONS * likelihood.loss.noise if self.penalty is None else self.penalty
        penalties = self.penalties(penalty, posterior.probability.astype(float))
        # The prior's normal part is a light ridge. It also keeps the problem well conditioned with few samples.
        loss = likelihood.loss.with_ridge((penalty / PENALTY_DEVIATIONS / posterior.size) ** 2)
        problem = Problem(loss, off_diagonal(np.where(allowed, penalties, np.inf)))
        solution = solve(problem, self.solver, start.solution if start else None)
        return DriftFit(
            drift=self._in_units(solution.matrix, likelihood, data.moments),
            score=score,
            problem=problem,
            solution=solution,
            penalty=penalty,
            posterior=posterior,
            snapshot=likelihood.snapshot,
        )

    def quick_refit(self, data: GroupData, start: DriftFit, origin: Samples) -> Matrix:
        """No edges are selected, and a few sweeps do unless the correlations have moved by more than noise."""
        moments = data.moments
        likelihood = self.likelihood(data, start.snapshot)
        largest_move = np.abs(moments.correlation - origin.moments.correlation).max()
        is_near = largest_move * (moments.count / self.clock.memory) ** 0.5 < _NEAR
        posterior = edge_posterior(
            likelihood.loss,
            self.allowed(moments),
            self.prior_among(),
            start=start.posterior,
            sweeps=_QUICK_SWEEPS if is_near else SWEEPS,
        )
        return self._in_units(posterior.drift, likelihood, moments)

    def credible(self, data: GroupData, regulators: Array) -> Array:
        """Mask of the pairs that may be selected, by target and regulator.

        The posterior takes genes to be normal. Where they are not, an edge needs a correlation beyond chance.
        """
        correlations = data.correlations(regulators)
        is_normal = correlations.tails.normal & (not data.depth)
        credible = np.outer(is_normal, is_normal[regulators])
        prior = self.prior_among(regulators)
        if prior is not None:
            credible |= prior
        if credible.all():
            return credible
        tested = self.believed(correlations).cross * allowed_edges(data.moments.constant, regulators)
        return credible | beyond_chance(correlations, tested, np.arange(len(regulators)))

    def _in_units(self, matrix: Array, likelihood: Likelihood, moments: Moments) -> Array:
        drift: Array = likelihood.row_scale[:, None] * matrix
        if not self.scale:
            drift *= np.outer(moments.deviation, 1 / moments.deviation) / likelihood.time_unit
        return drift
