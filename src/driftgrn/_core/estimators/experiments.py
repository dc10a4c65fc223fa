"""Fit a drift to a screen's experiments as well as to its covariance."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..arrays import Array, dense, from_rows
from ..network.data import GroupData
from ..network.targets import best_columns
from ..network.units import rescaled, standardised
from ..screens.direct import Association, direct_edges
from ..screens.effects import Effects
from .base import DriftFit, Estimator
from .per_target import PerTarget


def association(estimator: Estimator, data: GroupData, fit: DriftFit | None = None) -> Association:
    """The fit that ignores the experiments, as their prior. It is made here unless it is given."""
    fit = fit or estimator.fit(data)
    deviation = data.profile.deviation
    regulators = estimator.regulator_rows(fit.drift.shape[0])
    return Association(
        drift=standardised(fit.drift, estimator.scale, deviation),
        score=dense(fit.score[:, regulators]),
        regulators=regulators,
        deviation=deviation,
        has_exact_levels=not data.raw.counted and not data.depth,
    )


def with_experiments(fit: DriftFit, estimator: Estimator, data: GroupData, effects: Effects) -> tuple[DriftFit, Array]:
    """The fit after the experiments, in the same form, and the indices of the regulators whose experiments worked."""
    prior = association(estimator, data, fit)
    direct = direct_edges(effects, prior)
    n_genes = len(prior.deviation)
    drift = direct.drift
    if not estimator.scale:
        drift = rescaled(drift, prior.deviation, np.arange(n_genes), np.arange(n_genes))
    kept = best_columns(direct.score, estimator.scores_per_target if isinstance(estimator, PerTarget) else n_genes)
    score = from_rows(np.take_along_axis(direct.score, kept, 1), prior.regulators[kept], n_genes)
    if not sparse.issparse(fit.drift):
        drift = drift.toarray()
        score = score.toarray()
    return replace(fit, drift=drift, score=score), prior.regulators[direct.tested]
