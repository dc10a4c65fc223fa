"""What the estimators that score every pair, and then select edges, have in common."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, Matrix, dense
from ..network.correlations import RegulatorCorrelations
from ..network.data import GroupData
from ..network.pooling import pooled_scores
from ..network.ridge import ridge_candidates, ridge_coefficients
from ..network.selection import Candidates, select_edges
from .base import DriftFit, Estimator

_PRIOR_FACTOR = 3.0  # This takes a typical pair's ridge coefficient to about the size at which edges are selected.


@dataclass(frozen=True, kw_only=True)
class Penalised(Estimator):
    """An estimator that allows for how the data were measured. Its scores are by target and regulator.

    Attributes
    ----------
    regulators : bool array of shape (n_genes,), or None for all
    prior_edges : sparse bool matrix of shape (n_genes, n_genes), or None
    reliability, propensity : arrays of shape (n_variables,), or None
        From 0 to 1, how far each variable is believed; and a factor on the scores of its edges as a regulator.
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

    def prior_among(self, regulators: Array | slice = slice(None)) -> Array | None:
        """Mask of the prior's edges from some regulators, and by default from all genes."""
        return None if self.prior_edges is None else dense(self.prior_edges[:, regulators])

    def weighed(self, score: Array, columns: Array) -> Array:
        """Apply, in place, what is known of each gene by itself. ``columns`` are the regulators' variables."""
        if self.reliability is not None:
            score *= np.sqrt(self.reliability[: len(score), None]).astype(score.dtype)
            score *= np.sqrt(self.reliability[columns]).astype(score.dtype)
        if self.propensity is not None:
            score *= self.propensity[columns].astype(score.dtype)
        return score

    def believed(self, correlations: RegulatorCorrelations) -> RegulatorCorrelations:
        """The correlations as far as they are believed."""
        return correlations.damped(self.reliability)

    def fit_ridge(self, data: GroupData, allowed: Array, n_jobs: int | None) -> DriftFit:
        """Select edges by the ridge, and score them by the same ridge with the large components tempered."""
        measured = data.correlations(self.regulator_rows(len(allowed)))
        fit = self.select_by_ridge(measured, allowed, n_jobs)
        tempered = self.believed(measured.tempered())
        score = pooled_scores(_ridge_sizes(tempered, allowed), tempered)
        score *= allowed
        return replace(fit, score=self._with_prior(score, measured.columns))

    def select_by_ridge(self, measured: RegulatorCorrelations, allowed: Array, n_jobs: int | None) -> DriftFit:
        """Select edges among the largest of the ridge's coefficients."""
        correlations = self.believed(measured)
        size = self._with_prior(_ridge_sizes(correlations, allowed), correlations.columns)
        return self.select(correlations, ridge_candidates(size, correlations), n_jobs)

    def select(self, correlations: RegulatorCorrelations, candidates: Candidates, n_jobs: int | None) -> DriftFit:
        """A sparse drift of standardised genes, from one lasso a target. It has no scores."""
        regulators = self.regulator_rows(len(candidates.columns))
        prior = self.prior_among(regulators)
        selected = select_edges(correlations, candidates, regulators, prior, self.penalty, self.solver, n_jobs)
        return DriftFit(selected.drift, score=None, problem=None, solution=selected.solution, penalty=selected.penalty)

    def _with_prior(self, size: Array, columns: Array) -> Array:
        """Raise the prior's edges and weigh the genes, in place."""
        prior = self.prior_among(self.regulator_rows(len(size)))
        if prior is not None:
            size[prior] *= _PRIOR_FACTOR
        return self.weighed(size, columns)


def _ridge_sizes(correlations: RegulatorCorrelations, allowed: Array) -> Array:
    size = ridge_coefficients(correlations.cross, correlations.columns)[: len(allowed)]
    np.abs(size, out=size)
    size *= allowed
    return size
