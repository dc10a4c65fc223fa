"""What the estimators that score every pair, and then select edges, have in common."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, Matrix, dense
from ..network.correlations import RegulatorCorrelations
from ..network.data import GroupData
from ..network.pooling import pooled_scores
from ..network.ridge import ridge_coefficients, selection_chance, selection_cut
from ..network.scoring import EdgeScores
from ..network.selection import Candidates, best_pairs, select_edges
from .base import DriftFit, Estimator

PRIOR_SCORE = 3.0  # takes a typical pair's ridge score to about the cut


@dataclass(frozen=True, kw_only=True)
class Penalised(Estimator):
    """``regulators`` masks the genes that may regulate, and the sparse ``prior_edges`` those with prior support.

    ``ridge_share`` is the ridge's weight in the scores, ``reliability`` is how far each gene is believed, and
    ``propensity`` favours some regulators.
    """

    adaptive = True

    penalty: float | None = None
    regulators: Array | None = None
    prior_edges: Matrix | None = None
    ridge_share: float = 0.0
    reliability: Array | None = None
    propensity: Array | None = None

    @property
    def share_of_ridge(self) -> float:
        """The weight, from 0 to 1, that a ridge regression has in its scores."""
        return self.ridge_share

    def regulator_rows(self, n_genes: int) -> Array:
        """The index of each regulator among the genes."""
        return np.arange(n_genes) if self.regulators is None else np.flatnonzero(self.regulators)

    def prior_among(self, genes: Array | slice = slice(None)) -> Array | None:
        """Mask of the prior's edges of some regulators."""
        return None if self.prior_edges is None else dense(self.prior_edges[:, genes])

    def weighed(self, score: Array, columns: Array) -> Array:
        """Apply, in place, what is known of each gene by itself."""
        if self.reliability is not None:
            score *= np.sqrt(self.reliability[: len(score), None]).astype(score.dtype)
            score *= np.sqrt(self.reliability[columns]).astype(score.dtype)
        if self.propensity is not None:
            score *= self.propensity[columns].astype(score.dtype)
        return score

    def prepared(self, correlations: RegulatorCorrelations) -> RegulatorCorrelations:
        """The correlations as far as they are believed."""
        return correlations.damped(self.reliability)

    def ridge_scores(self, data: GroupData, allowed: Array) -> tuple[RegulatorCorrelations, Array, Array]:
        """The correlations that the ridge uses, the size of each coefficient, and each edge's score."""
        genes = self.regulator_rows(len(allowed))
        shrunk = self.prepared(data.correlations(genes).shrink_top_components())
        size = ridge_coefficients(shrunk)[: len(allowed)]
        np.abs(size, out=size)
        size *= allowed
        score = pooled_scores(size, shrunk, self.reliability)
        score *= allowed
        if (prior := self.prior_among(genes)) is not None:
            size[prior] *= PRIOR_SCORE
            score[prior] *= PRIOR_SCORE
        return shrunk, self.weighed(size, shrunk.columns), self.weighed(score, shrunk.columns)

    def with_ridge(self, scores: EdgeScores, data: GroupData, allowed: Array) -> EdgeScores:
        """A sparse posterior's scores, with the ridge's share mixed in."""
        if not self.ridge_share:
            return scores
        shrunk, size, score = self.ridge_scores(data, allowed)
        return scores.mixed(
            EdgeScores(score, selection_chance(size, selection_cut(size, shrunk.count))), self.ridge_share
        )

    def fit_ridge(self, data: GroupData, allowed: Array, n_jobs: int | None) -> DriftFit:
        """The fit where the ridge has all the weight, with the scores by regulator."""
        shrunk, size, score = self.ridge_scores(data, allowed)
        at, cut = best_pairs(size), selection_cut(size, shrunk.count)
        plain = self.prepared(data.correlations(self.regulator_rows(len(size)))).cross[at]
        candidates = Candidates.of_ridge(at[1], size[at], cut, shrunk.cross[at], plain)
        return replace(self.select(shrunk, shrunk.gram, candidates, n_jobs), score=score)

    def select(
        self, shared: RegulatorCorrelations, gram: Array, candidates: Candidates, n_jobs: int | None
    ) -> DriftFit:
        """A sparse drift of standardised genes, from one lasso a target. It has no scores."""
        genes = self.regulator_rows(len(candidates.columns))
        drift, solution, penalty = select_edges(
            shared, gram, candidates, genes, self.prior_among(genes), self.penalty, self.solver, n_jobs
        )
        return DriftFit(drift, None, None, solution, penalty)
