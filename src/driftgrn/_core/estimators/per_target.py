"""The drift where only some genes regulate.

A gene that regulates nothing has only its self-decay in its column of ``B``. The stationarity equation then splits
into one among the regulators, for ``B_R``, and ``bG = c(I - B_Rᵀ)`` for each target, where ``G`` is the regulators'
correlations and ``c`` the target's with them. Activities have no dynamics of their own here, so ``B_R = -I``.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array, Matrix, from_rows, off_diagonal
from ..network.correlations import RegulatorCorrelations
from ..network.data import GroupData
from ..network.likelihoods import snapshot_loss
from ..network.posterior import Posterior, edge_posterior
from ..network.ridge import some_rows
from ..network.scoring import allowed_edges, evened_out
from ..network.selection import Candidates
from ..network.target_posterior import TargetModel, Targets
from ..network.targets import CANDIDATES, best_columns, blocks
from ..network.units import rescaled
from ..solver.losses import Spectrum
from ..statistics.parallel import distribute
from .base import DriftFit
from .penalised import Penalised

_MAX_SCORES = 10**7  # This many scores take 120 MB, and are every pair of a bacterium.
_FLOOR = 2.0  # Under this many root mean squares, an edge ranks by its regulator's known targets more than by the data.


@dataclass(frozen=True, kw_only=True)
class PerTarget(Penalised):
    """The stationary fit or the ridge, as ``method`` says, with nothing of genes by genes.

    Attributes
    ----------
    columns : int array of shape (n_regulators,)
        Where each regulator's values are among the variables. An activity's come after the genes'.
    activity_loadings : sparse matrix of shape (n_genes, n_genes), or None
        The weight with which each gene went into each regulator's activity.
    """

    method: str = "lyapunov"
    regulators: Array = field()  # This removes the inherited default, so they must be given.
    columns: Array
    activity_loadings: Matrix | None = None

    @property
    def method_name(self) -> str:
        """The ``method=`` that it stands for."""
        return self.method

    @property
    def scores_per_target(self) -> int:
        """How many of each target's best scores are kept."""
        return min(len(self.columns), max(_MAX_SCORES // len(self.regulators), CANDIDATES))

    @property
    def regulator_genes(self) -> Array:
        """The index of each regulator among the genes."""
        return np.flatnonzero(self.regulators)

    def allowed(self, data: GroupData) -> Array:
        """Mask of the possible edges, by target and regulator."""
        constant = data.profile.constant
        return allowed_edges(constant[: len(self.regulators)], self.regulator_genes, constant[self.columns])

    def fit(self, data: GroupData, start: DriftFit | None = None, n_jobs: int | None = 1) -> DriftFit:
        """Return the drift and its scores as sparse matrices."""
        allowed = self.allowed(data)
        fit = self.fit_ridge(data, allowed, n_jobs) if self.is_ridge else self._fit_sparse(data, allowed, n_jobs)
        drift = fit.drift
        if not self.scale:
            drift = rescaled(drift, data.profile.deviation, self.regulator_genes, self.columns)
        score = fit.score
        if self.activity_loadings is not None and self.propensity is not None:
            score = _floored(score, self.propensity[self.columns].astype(score.dtype)) * allowed
        kept = best_columns(score, self.scores_per_target)
        best_scores = from_rows(np.take_along_axis(score, kept, 1), self.regulator_genes[kept], len(score))
        return replace(fit, drift=drift, score=best_scores)

    def believed(self, correlations: RegulatorCorrelations) -> RegulatorCorrelations:
        """Damp rare genes, and take out of each activity what a gene put into it."""
        if self.activity_loadings is not None:
            correlations = without_own_parts(correlations, self.activity_loadings[:, self.regulators])
        return correlations.damped(self.reliability)

    def _fit_sparse(self, data: GroupData, allowed: Array, n_jobs: int | None) -> DriftFit:
        """Score by the sparse posterior, and select among each target's best regulators."""
        regulators = self.regulator_genes
        correlations = self.believed(data.correlations(regulators))
        among_regulators = self._posterior_among_regulators(correlations, allowed)
        response = self._responses(correlations, among_regulators)
        size, chance = self._posterior_of_targets(correlations, response, allowed, n_jobs)
        if among_regulators is not None:
            size[regulators] = np.abs(among_regulators.mean) * allowed[regulators]
            chance[regulators] = among_regulators.probability
        score = self.weighed(evened_out(size), self.columns)

        columns = best_columns(score, CANDIDATES)
        best = (np.arange(len(score))[:, None], columns)
        candidates = Candidates(
            columns=columns,
            response=response[best],
            chance=np.where(score[best] > 0, np.maximum(chance[best], 1e-9, dtype=float), 0),
            correlation=correlations.cross[best],
        )
        return replace(self.select(correlations, candidates, n_jobs), score=score)

    def _posterior_among_regulators(self, correlations: RegulatorCorrelations, allowed: Array) -> Posterior | None:
        """The joint posterior of ``B_R``. There is none for one regulator, or for activities."""
        regulators = self.regulator_genes
        if len(regulators) == 1 or (correlations.columns != regulators).any():
            return None
        prior = self.prior_among(regulators)
        loss = snapshot_loss(Spectrum.of(correlations.gram), None, correlations.count)
        return edge_posterior(loss, allowed[regulators], None if prior is None else prior[regulators])

    def _responses(self, correlations: RegulatorCorrelations, among_regulators: Posterior | None) -> Array:
        """Each target's right side ``c(I - B_Rᵀ)``. A regulator gets the one that gives its posterior mean back."""
        if among_regulators is None:
            return np.asarray(2 * correlations.cross[: len(self.regulators)])
        identity = np.eye(len(self.columns))
        response = correlations.cross @ (identity - among_regulators.drift.T).astype(correlations.cross.dtype)
        response[self.regulator_genes] = off_diagonal(among_regulators.mean) @ correlations.gram
        return np.asarray(response)

    def _posterior_of_targets(
        self, correlations: RegulatorCorrelations, response: Array, allowed: Array, n_jobs: int | None
    ) -> tuple[Array, Array]:
        """The size of each edge's posterior mean, and its probability."""
        regulators = self.regulator_genes
        are_mostly_targets = len(regulators) < len(response) / 2
        to_learn_from = np.delete(response, regulators, axis=0) if are_mostly_targets else response * allowed
        some_targets = Targets(some_rows(to_learn_from), np.asarray(allowed.any(axis=0)))
        model = TargetModel.learnt(correlations.gram, correlations.count, some_targets)
        prior = self.prior_among(regulators)
        in_blocks = [
            Targets(response[rows], allowed[rows], None if prior is None else prior[rows])
            for rows in blocks(len(response))
        ]
        means, chances = zip(*distribute(model.posterior, in_blocks, n_jobs, self.solver.label), strict=True)
        return np.abs(np.concatenate(means)), np.concatenate(chances)


def without_own_parts(correlations: RegulatorCorrelations, loadings: Matrix) -> RegulatorCorrelations:
    """Take from each gene's correlation with an activity what the gene itself put into that activity.

    If an activity is ``Σ w z`` over its genes, one gene's own part of its correlation ``c`` with it is ``w / Σ w c``.
    That sum is at least the length of ``w``, which is 1, and which stands in where most of the genes are not modelled.
    ``loadings`` has the weights ``w``, by gene and regulator.
    """
    loadings = loadings.tocoo()
    correlation = correlations.cross[loadings.row, loadings.col]
    weighted_sums = np.abs(np.bincount(loadings.col, loadings.data * correlation, loadings.shape[1]))
    own_part = np.abs(loadings.data) / np.maximum(weighted_sums, 1)[loadings.col]
    cross = correlations.cross.copy()
    cross[loadings.row, loadings.col] = correlation - np.clip(correlation, -own_part, own_part)
    cross[correlations.columns] = correlations.cross[correlations.columns]
    return replace(correlations, cross=cross)


def _floored(score: Array, propensity: Array) -> Array:
    """A soft floor under each regulator's scores. Their fourth power is then like the posterior odds."""
    floor = _FLOOR * np.sqrt(np.mean((score / propensity) ** 2)) * propensity
    return np.asarray(np.sqrt(np.hypot(score * score, floor * floor)))
