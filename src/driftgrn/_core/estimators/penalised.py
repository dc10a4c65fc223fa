"""What the estimators that score every pair, and then select edges, have in common."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, Matrix, dense
from ..network.correlations import RegulatorCorrelations
from ..network.data import GroupData
from ..network.pooling import pooled_scores
from ..network.ridge import ridge_coefficients, selection_cut
from ..network.selection import Candidates, best_pairs, select_edges
from .base import DriftFit, Estimator

PRIOR_SCORE = 3.0  # takes a typical pair's ridge score to about the cut


@dataclass(frozen=True, kw_only=True)
class Penalised(Estimator):
    """``regulators`` masks the genes that may regulate, and the sparse ``prior_edges`` those with prior support.

    ``reliability`` is how far each gene is believed, and
    ``propensity`` favours some regulators.
    """

    adaptive = True

    penalty: float | None = None
    regulators: Array | None = None
    prior_edges: Matrix | None = None
    reliability: Array | None = None
    propensity: Array | None = None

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

    def ridge_sizes(self, correlations: RegulatorCorrelations, allowed: Array) -> Array:
        """The size of each allowed edge's ridge coefficient."""
        size = ridge_coefficients(correlations.cross, correlations.columns)[: len(allowed)]
        np.abs(size, out=size)
        size *= allowed
        return size

    def favoured(self, score: Array, columns: Array) -> Array:
        """Raise, in place, the ridge's scores of the prior's edges, and apply what is known of each gene."""
        prior = self.prior_among(self.regulator_rows(len(score)))
        if prior is not None:
            score[prior] *= PRIOR_SCORE
        return self.weighed(score, columns)

    def fit_ridge(self, data: GroupData, allowed: Array, n_jobs: int | None) -> DriftFit:
        """The ridge's fit, with the scores by regulator."""
        measured = data.correlations(self.regulator_rows(len(allowed)))
        plain = self.prepared(measured)
        fit = self.select_by_ridge(plain, self.ridge_sizes(plain, allowed), n_jobs)
        tempered = self.prepared(measured.tempered())
        score = pooled_scores(self.ridge_sizes(tempered, allowed), tempered)
        score *= allowed
        return replace(fit, score=self.favoured(score, measured.columns))

    def select_by_ridge(self, correlations: RegulatorCorrelations, size: Array, n_jobs: int | None) -> DriftFit:
        """Select edges among the largest of the ridge's coefficients, whose sizes are overwritten."""
        size = self.favoured(size, correlations.columns)
        at, cut = best_pairs(size), selection_cut(size, correlations.count)
        return self.select(correlations, Candidates.of_ridge(at[1], size[at], cut, correlations.cross[at]), n_jobs)

    def select(self, shared: RegulatorCorrelations, candidates: Candidates, n_jobs: int | None) -> DriftFit:
        """A sparse drift of standardised genes, from one lasso a target. It has no scores."""
        genes = self.regulator_rows(len(candidates.columns))
        drift, solution, penalty = select_edges(
            shared, candidates, genes, self.prior_among(genes), self.penalty, self.solver, n_jobs
        )
        return DriftFit(drift, None, None, solution, penalty)
