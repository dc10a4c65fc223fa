"""Which way a clock runs. Reversing it keeps the arrow of time as strong, and turns every edge round."""

from dataclasses import replace

import numpy as np

from ..clock.dynamics import BLOCKS, ClockDiagnostics, block_rotations
from ..solver.losses import Spectrum
from ..statistics.samples import Samples
from .likelihoods import snapshot_loss
from .posterior import edge_posterior
from .scoring import allowed_edges

_SURE = 2.0  # deviations


def oriented(samples: Samples, evidence: ClockDiagnostics) -> ClockDiagnostics:
    """Compare the clock's rotation with ``BΣ - ΣBᵀ`` of the fit that ignores the clock.

    That fit rests on a settled covariance, so it cannot judge a trajectory or a short run.
    """
    if evidence.regime != "stationary" or not evidence.has_arrow:
        return evidence
    moments = samples.moments
    loss = snapshot_loss(Spectrum.of(moments.correlation), None, moments.count / evidence.memory**0.5)
    allowed = allowed_edges(moments.constant)
    product = edge_posterior(loss, allowed, None).mean @ moments.correlation
    blocks = np.array(block_rotations(samples, samples.standardised, evidence.lag)) * (product - product.T)
    by_pair, by_block = blocks.mean(axis=0), blocks.sum(axis=(1, 2))
    # The snapshots may turn any one pair the wrong way, and any one block may be noise.
    variance = 2 * np.sum(by_pair**2) + by_block.var(ddof=1) / BLOCKS
    agreement = by_pair.sum() / np.sqrt(variance + 1e-300)
    return replace(evidence, doubt="" if agreement > _SURE / 2 else "reversed" if agreement < -_SURE else "unoriented")
