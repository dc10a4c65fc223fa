"""The loss of each penalised drift estimator, for standardised genes with ``mean(diag D) = 2``."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..clock.dynamics import BLOCKS, block_rotations
from ..clock.transitions import Transitions
from ..solver.losses import Quadratic, Spectrum, entry_scale, regression_loss, rotation_loss, stationarity_loss
from ..statistics.samples import Samples
from .posterior import Posterior

# No number of samples makes the model exact: a guessed diffusion leaves an error like that of this many.
_MODEL_ERROR_SAMPLES = 4_000  # chosen on the simulated benchmark
_TRAJECTORY_RIDGE = 0.2  # chosen on BEELINE's simulated trajectories
_SHARED_FUTURES = 2.0  # neighbouring cells are paired with the same later ones, so their errors do not average out
_ARROW_SHARE = 0.8  # the rest of the rotation comes from indirect effects


@dataclass(frozen=True)
class Likelihood:
    """A loss on ``B / row_scale``, where one unit of time is ``time_unit`` of the user's.

    A blend also has the posterior from the ``snapshot`` loss alone.
    """

    loss: Quadratic
    row_scale: Array
    time_unit: float
    snapshot: Posterior | None = None


def snapshot_loss(spectrum: Spectrum, diffusion: Array | None, count: float) -> Quadratic:
    """The stationarity equation from ``count`` independent samples.

    Without a given ``D``, a gene's own noise is taken to be its deviation given all other genes. The more of
    each gene the others explain, the less the equation can be trusted, and the fewer the samples count for.
    """
    if diffusion is None:
        ridge = len(spectrum.values) / count
        precision = spectrum.vectors**2 @ (1 / (spectrum.values + ridge))
        own_noise = precision**-0.5 / np.mean(precision**-0.5)
        diffusion = np.diag(2 * own_noise)
        misfit = max(float(np.median(own_noise * precision)), 1.0) ** 2
        count = 1 / (misfit / count + 1 / _MODEL_ERROR_SAMPLES)
    return stationarity_loss(spectrum, diffusion, 2 / count**0.5)


def arrow_loss(samples: Samples, spectrum: Spectrum, lag: int, snapshot: Posterior) -> Quadratic:
    """``BΣ - ΣBᵀ`` equals the lagged rotation, up to a factor that the clock's error makes unknown.

    The factor is set so that the rotation is as large as the snapshots' network would make it.
    """
    blocks = block_rotations(samples, samples.standardised, lag)
    rotation = np.mean(blocks, axis=0)
    error = sum(float(np.sum((block - rotation) ** 2)) for block in blocks) / (BLOCKS * (BLOCKS - 1))
    signal = max(float(np.sum(rotation**2)) - error, 0.02 * error, 1e-12)
    product = snapshot.mean @ samples.moments.correlation
    expected = np.sum((product - product.T) ** 2) + 2 * np.sum(snapshot.square - snapshot.mean**2)
    factor = _ARROW_SHARE * float(np.sqrt(signal / max(expected, 1e-12)))
    noise = float(np.sqrt(max(error, 1e-12) / entry_scale(spectrum).sum())) / factor
    return rotation_loss(spectrum, rotation / factor, noise)


def lagged_likelihood(transitions: Transitions, *, trajectory: bool) -> Likelihood:
    """Euler's likelihood ``Σ ‖Δx - B x Δt‖² / Δt``, with each target divided by its own noise."""
    steps = transitions.relative_steps()[:, None]
    count = len(steps)
    present = transitions.present - np.mean(steps * transitions.present, axis=0)
    change = transitions.change - steps * transitions.change.mean(axis=0)
    step = max(float(np.mean(change**2 / steps)) / 2, 1e-12)
    covariance = (steps * present).T @ present / count
    velocity = change.T @ present / (count * step)
    decay = np.diag(velocity) / np.maximum(np.diag(covariance), 1e-12)
    spread = np.sqrt(np.mean((change - step * steps * decay * present) ** 2 / steps, axis=0))
    typical = max(float(np.sqrt(np.mean(spread**2))), 1e-12)
    row_scale = np.maximum(spread / typical, 0.05)
    noise = typical / (step * count**0.5)
    if trajectory:
        noise *= _SHARED_FUTURES
        # Genes that rise and fall together along a trajectory are nearly collinear.
        covariance = covariance + _TRAJECTORY_RIDGE * np.eye(len(decay))
        velocity = velocity + _TRAJECTORY_RIDGE * np.diag(decay)
    loss = regression_loss(Spectrum.of(covariance), velocity / row_scale[:, None], noise)
    return Likelihood(loss, row_scale, float(transitions.elapsed.mean() or 1.0) / step)
