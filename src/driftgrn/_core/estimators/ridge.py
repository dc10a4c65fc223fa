"""Each gene regressed on its regulators, for data that a sparse network does not describe."""

from dataclasses import dataclass, replace

import numpy as np

from ..network.data import GroupData
from ..network.scoring import allowed_edges
from .base import DriftFit
from .penalised import Penalised


@dataclass(frozen=True, kw_only=True)
class Ridge(Penalised):
    """Its weights are regression coefficients, and need not form a dynamical system."""

    name = "ridge"
    options = ("penalty", "regulators", "activity", "prior")

    def fit(self, data: GroupData, start: DriftFit | None = None, n_jobs: int | None = 1) -> DriftFit:
        """Score by the ridge, and select for each target."""
        moments = data.moments
        regulators = self.regulator_rows(len(moments.mean))
        fit = self.fit_ridge(data, allowed_edges(moments.constant, regulators), 1)
        drift = fit.drift.toarray()
        score = np.zeros(drift.shape)
        score[:, regulators] = fit.score
        if not self.scale:
            drift *= np.outer(moments.deviation, 1 / moments.deviation)
        return replace(fit, drift=drift, score=score)
