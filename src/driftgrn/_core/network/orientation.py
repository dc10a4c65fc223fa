"""Which way a clock runs. Reversing it keeps the arrow of time as strong, and turns every edge round."""

from dataclasses import replace

import numpy as np

from ..clock.dynamics import BLOCKS, ClockDiagnostics, block_rotations
from ..solver.losses import Spectrum
from ..statistics.samples import Samples
from .likelihoods import snapshot_loss
from .posterior import edge_posterior
from .scoring import allowed_edges

_AGREES = 1.0  # From this z-score, the clock is taken to run forwards.
_CONTRADICTS = -2.0  # Calling it reversed takes more.


def oriented(samples: Samples, clock: ClockDiagnostics) -> ClockDiagnostics:
    """Add any doubt about the clock's direction.

    The fit that ignores the clock rests on a settled covariance, so it cannot judge a trajectory or a short run.
    """
    if clock.regime != "stationary" or not clock.has_arrow:
        return clock
    agreement = _agreement(samples, clock)
    if agreement > _AGREES:
        return replace(clock, doubt="")
    return replace(clock, doubt="reversed" if agreement < _CONTRADICTS else "unoriented")


def _agreement(samples: Samples, clock: ClockDiagnostics) -> float:
    """A z-score for the product of the clock's rotation with ``BΣ - ΣBᵀ`` of the fit that ignores the clock."""
    moments = samples.moments
    loss = snapshot_loss(Spectrum.of(moments.correlation), None, moments.count / clock.memory**0.5)
    flow = edge_posterior(loss, allowed_edges(moments.constant), None).mean @ moments.correlation
    products = np.array(block_rotations(samples, samples.standardised, clock.lag)) * (flow - flow.T)
    by_pair = products.mean(axis=0)
    by_block = products.sum(axis=(1, 2))
    # The snapshots may turn any one pair the wrong way, and any one block may be noise.
    variance = 2 * np.sum(by_pair**2) + by_block.var(ddof=1) / BLOCKS
    return float(by_pair.sum() / np.sqrt(variance + 1e-300))
