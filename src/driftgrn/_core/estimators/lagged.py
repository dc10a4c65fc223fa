"""The drift from a regression of each change on the state before it."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..clock.transitions import along_branches, along_path
from ..network.data import GroupData
from ..network.likelihoods import Likelihood, lagged_likelihood
from ..network.posterior import Posterior
from .joint import Joint


@dataclass(frozen=True, kw_only=True)
class Lagged(Joint):
    """For runs too short to settle, and for cells along a trajectory. It estimates the noise itself."""

    name = "lagged"
    options = ("penalty", "lag", "regulators", "activity", "prior")
    timed = True

    def likelihood(self, data: GroupData, snapshot: Posterior | None) -> Likelihood:
        """Euler's likelihood of the steps."""
        samples = data.samples
        assert samples.clock is not None
        trajectory = self.clock.regime == "trajectory"
        pair_with_futures = along_branches if trajectory else along_path
        transitions = pair_with_futures(samples, samples.clock, self.clock.lag)
        return lagged_likelihood(transitions, trajectory=trajectory)

    def penalties(self, penalty: float, chance: Array) -> Array:
        """Rare genes pay more, since this loss does not damp them."""
        weights = super().penalties(penalty, chance)
        return weights if self.reliability is None else weights / np.outer(self.reliability, self.reliability)
