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
from ..network.posterior import edge_posterior
from ..network.ridge import some_rows
from ..network.scoring import EdgeScores, allowed_edges, normalise_rows
from ..network.selection import Candidates, best_pairs, rescaled
from ..network.target_posterior import TargetModel
from ..network.targets import CANDIDATES, best_columns, blocks
from ..solver.losses import Spectrum
from ..statistics.parallel import distribute
from .base import DriftFit
from .penalised import Penalised

_MAX_SCORES = 10**7  # stored in all: 120 MB, and every pair of a bacterium
_FLOOR = 2.0  # root mean squares; under this an edge ranks by its regulator's known targets more than by the data


@dataclass(frozen=True, kw_only=True)
class PerTarget(Penalised):
    """The stationary fit or the ridge, as ``method`` says, with nothing of genes by genes.

    ``columns`` says where each regulator's values are, which is past the genes if they are an activity. The sparse
    ``activity_loadings`` have the weight with which each gene went into each regulator's activity.
    """

    method: str = "lyapunov"
    regulators: Array = field()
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

    def allowed(self, data: GroupData) -> Array:
        """Mask of the possible edges, by target and regulator."""
        constant = data.profile.constant
        n_genes = len(self.regulators)
        return allowed_edges(constant[:n_genes], self.regulator_rows(n_genes), constant[self.columns])

    def fit(self, data: GroupData, start: DriftFit | None = None, n_jobs: int | None = 1) -> DriftFit:
        """Return the drift and its scores as sparse matrices."""
        n = len(self.regulators)
        genes = self.regulator_rows(n)
        allowed = self.allowed(data)
        if self.is_ridge:
            fit = self.fit_ridge(data, allowed, n_jobs)
        else:
            shared = self.prepared(data.correlations(genes))
            response, scores = self._sparse_estimate(shared, genes, allowed, n_jobs)
            score, chance = scores
            at = best_pairs(score)
            chance = np.where(score[at] > 0, np.maximum(chance[at], 1e-9, dtype=float), 0)
            candidates = Candidates(at[1], response[at], chance, shared.cross[at])
            fit = replace(self.select(shared, candidates, n_jobs), score=score)
        drift, score = fit.drift, fit.score
        if not self.scale:
            drift = rescaled(drift, data.profile.deviation, genes, self.columns)
        if self.activity_loadings is not None and self.propensity is not None:
            score = _floored(score, self.propensity[self.columns].astype(score.dtype)) * allowed
        kept = best_columns(score, self.scores_per_target)
        return replace(fit, drift=drift, score=from_rows(np.take_along_axis(score, kept, 1), genes[kept], n))

    def prepared(self, correlations: RegulatorCorrelations) -> RegulatorCorrelations:
        """Damp rare genes, and take out of each activity what a gene put into it.

        If an activity is ``Σ w z`` over its genes, one gene's own part of its correlation with it is ``w / Σ w c``.
        That sum is at least the length of ``w``, which is 1, and which stands in where most of the genes are not
        modelled.
        """
        if self.activity_loadings is not None:
            edges = self.activity_loadings[:, self.regulators].tocoo()
            found, cross = correlations.cross[edges.row, edges.col], correlations.cross.copy()
            total = np.abs(np.bincount(edges.col, edges.data * found, edges.shape[1]))
            own = np.abs(edges.data) / np.maximum(total, 1)[edges.col]
            cross[edges.row, edges.col] = found - np.clip(found, -own, own)
            cross[correlations.columns] = correlations.cross[correlations.columns]
            correlations = replace(correlations, cross=cross)
        return correlations.damped(self.reliability)

    def _sparse_estimate(
        self, correlations: RegulatorCorrelations, genes: Array, allowed: Array, n_jobs: int | None
    ) -> tuple[Array, EdgeScores]:
        """Each target's right side, and each edge's scores under the sparse posterior."""
        n, prior, block = len(allowed), self.prior_among(genes), None
        response = 2 * correlations.cross[:n]
        if len(genes) > 1 and (correlations.columns == genes).all():
            loss = snapshot_loss(Spectrum.of(correlations.gram), None, correlations.count)
            block = edge_posterior(loss, allowed[genes], None if prior is None else prior[genes])
            response = correlations.cross @ (np.eye(len(genes)) - block.drift.T).astype(response.dtype)
            response[genes] = off_diagonal(block.mean) @ correlations.gram
        sample = some_rows(np.delete(response, genes, axis=0) if len(genes) < n / 2 else response * allowed)
        model = TargetModel.learnt(correlations.gram, correlations.count, sample, np.asarray(allowed.any(axis=0)))
        parts = [(response[rows], allowed[rows], None if prior is None else prior[rows]) for rows in blocks(n)]
        means, chances = zip(*distribute(model.posterior, parts, n_jobs, self.solver.label), strict=True)
        size, chance = np.abs(np.concatenate(means)), np.concatenate(chances)
        if block is not None:
            size[genes], chance[genes] = np.abs(block.mean) * allowed[genes], block.probability
        return response, EdgeScores(self.weighed(normalise_rows(size), self.columns), chance)


def _floored(score: Array, propensity: Array) -> Array:
    """A soft floor under each regulator's scores. Their fourth power is then like the posterior odds."""
    floor = _FLOOR * np.sqrt(np.mean((score / propensity) ** 2)) * propensity
    return np.asarray(np.sqrt(np.hypot(score * score, floor * floor)))
