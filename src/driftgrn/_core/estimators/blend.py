"""The drift from the covariance and the arrow of time together, for long settled runs."""

from dataclasses import dataclass, replace

from ..network.data import GroupData
from ..network.likelihoods import Likelihood, arrow_loss
from ..network.posterior import Posterior, edge_posterior
from .stationary import PureStationary


@dataclass(frozen=True, kw_only=True)
class Blend(PureStationary):
    """The stationarity equation, plus the distance of ``BΣ - ΣBᵀ`` from the lagged asymmetry."""

    name = "blend"
    timed = True

    def likelihood(self, data: GroupData, snapshot: Posterior | None) -> Likelihood:
        """Both losses, each weighed by its noise."""
        spectrum = self.spectrum(data)
        alone = self.snapshots(data, spectrum)
        snapshot = snapshot or edge_posterior(alone.loss, self.allowed(data.moments), self.prior_among())
        arrow = arrow_loss(data.samples, spectrum, self.clock.lag, snapshot)
        return replace(alone, loss=alone.loss + arrow, snapshot=snapshot)
