"""The drift from the covariance alone: ``BΣ + ΣBᵀ + D = 0``."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._choices import Diffusion
from ..arrays import Array
from ..change.equation import PooledDrift
from ..clock.diffusion import given_diffusion, in_standard_units
from ..network.data import GroupData
from ..network.likelihoods import Likelihood, snapshot_loss
from ..network.posterior import Posterior
from ..network.scoring import mix_with_ridge
from ..solver.losses import Spectrum
from ..statistics.counting import without_counting
from ..statistics.profile import damped
from .joint import Joint


@dataclass(frozen=True, kw_only=True)
class PureStationary(Joint):
    """The sparse posterior under the stationarity equation.

    ``diffusion`` is ``"diagonal"``, ``"clock"`` or a matrix in the data's units. ``counting`` has each gene's share of
    variance that is put down to counting reads.
    """

    name = "pure_lyapunov"
    options = ("penalty", "lag", "regulators", "activity", "prior", "diffusion")

    diffusion: Diffusion | Array = "diagonal"
    counting: Array | None = None

    def spectrum(self, data: GroupData) -> Spectrum:
        """The eigendecomposition of the correlations, as far as they are believed."""
        believed = damped(data.moments.correlation, self.reliability)
        return Spectrum.of(without_counting(believed, self.counting))

    def snapshots(self, data: GroupData, spectrum: Spectrum) -> Likelihood:
        """The residual of the equation."""
        diffusion = given_diffusion(self.diffusion, data.rows)
        time_unit = 1.0
        if diffusion is not None:
            diffusion, time_unit = in_standard_units(diffusion, data.moments)
        # Slow components forget slowly, but the equation rests mostly on fast ones. So only the memory's root counts.
        n_independent = data.moments.count / self.clock.memory**0.5
        return Likelihood(snapshot_loss(spectrum, diffusion, n_independent), np.ones(len(spectrum.values)), time_unit)

    def likelihood(self, data: GroupData, snapshot: Posterior | None) -> Likelihood:
        """The snapshots are all that there is."""
        return self.snapshots(data, self.spectrum(data))

    def pooled_drift(self, groups: Sequence[GroupData]) -> PooledDrift | None:
        """A fit that follows the clock has none, since the groups need not share their time."""
        if self.uses_order:
            return None
        data = GroupData.pooled(groups)
        deviation = data.moments.deviation if self.scale else np.ones(len(data.moments.mean))
        return PooledDrift(self.fit(data).drift * np.outer(deviation, 1 / deviation))


@dataclass(frozen=True, kw_only=True)
class Stationary(PureStationary):
    """The same, with scores that lean on a ridge where samples are few."""

    name = "lyapunov"

    def ranking(self, size: Array, data: GroupData) -> Array:
        """The posterior means, mixed with the ridge's coefficients."""
        return mix_with_ridge(size, damped(data.moments.correlation, self.reliability), data.moments.count)
