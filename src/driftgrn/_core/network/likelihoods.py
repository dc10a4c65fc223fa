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
_MODEL_ERROR_SAMPLES = 4_000  # This was chosen on the simulated benchmark.
_TRAJECTORY_RIDGE = 0.2  # This was chosen on BEELINE's simulated trajectories.
_SHARED_FUTURES = 2.0  # Neighbouring cells are paired with the same later ones, so their errors do not average out.
_ARROW_SHARE = 0.8  # The rest of the rotation comes from indirect effects.
_LEAST_SIGNAL = 0.02  # A rotation that seems to be all noise is taken to have this share of signal.
_QUIETEST = 0.05  # No target's noise is taken to be less than this share of the typical one.


@dataclass(frozen=True)
class Likelihood:
    """A loss on the drift with each row divided by its ``row_scale``.

    One unit of its time is ``time_unit`` of the user's. A blend also keeps the ``snapshot`` loss's posterior.
    """

    loss: Quadratic
    row_scale: Array
    time_unit: float
    snapshot: Posterior | None = None


def snapshot_loss(spectrum: Spectrum, diffusion: Array | None, n_samples: float) -> Quadratic:
    """The residual of ``BΣ + ΣBᵀ + D = 0``, for the correlations of this many independent samples.

    Without a given ``D``, one is guessed, and the samples count for less.
    """
    if diffusion is None:
        ridge = len(spectrum.values) / n_samples
        precision = spectrum.vectors**2 @ (1 / (spectrum.values + ridge))
        gene_noise = guessed_noise(precision)
        diffusion = np.diag(2 * gene_noise)
        n_samples = 1 / (misfit(gene_noise, precision) / n_samples + 1 / _MODEL_ERROR_SAMPLES)
    return stationarity_loss(spectrum, diffusion, 2 / n_samples**0.5)


def guessed_noise(precision: Array) -> Array:
    """Each gene's deviation given all the others, from the diagonal of ``Σ⁻¹``, and scaled to a mean of 1."""
    return np.asarray(precision**-0.5 / np.mean(precision**-0.5))


def misfit(gene_noise: Array, precision: Array) -> float:
    """How many samples count as one. The more of each gene the others explain, the less the equation is trusted."""
    return max(float(np.median(gene_noise * precision)), 1.0) ** 2


def arrow_loss(samples: Samples, spectrum: Spectrum, lag: int, snapshot: Posterior) -> Quadratic:
    """The distance of ``BΣ - ΣBᵀ`` from the lagged rotation.

    They are equal up to a factor that the clock's error makes unknown. The factor is set so that the rotation is as
    large as the snapshots' network would make it.
    """
    by_block = block_rotations(samples, samples.standardised, lag)
    rotation = np.mean(by_block, axis=0)
    squared_error = sum(float(np.sum((block - rotation) ** 2)) for block in by_block) / (BLOCKS * (BLOCKS - 1))
    squared_signal = max(float(np.sum(rotation**2)) - squared_error, _LEAST_SIGNAL * squared_error, 1e-12)

    flow = snapshot.mean @ samples.moments.correlation
    posterior_variance = np.sum(snapshot.square - snapshot.mean**2)
    expected_square = np.sum((flow - flow.T) ** 2) + 2 * posterior_variance
    factor = _ARROW_SHARE * float(np.sqrt(squared_signal / max(expected_square, 1e-12)))
    noise = float(np.sqrt(max(squared_error, 1e-12) / entry_scale(spectrum).sum())) / factor
    return rotation_loss(spectrum, rotation / factor, noise)


def lagged_likelihood(transitions: Transitions, *, trajectory: bool) -> Likelihood:
    """Euler's likelihood ``Σ ‖Δx - B x Δt‖² / Δt``, with each target divided by its own noise."""
    steps = transitions.relative_steps()[:, None]
    n_steps = len(steps)
    present = transitions.present - np.mean(steps * transitions.present, axis=0)
    change = transitions.change - steps * transitions.change.mean(axis=0)
    # Time is measured so that the mean diffusion is 2.
    mean_step = max(float(np.mean(change**2 / steps)) / 2, 1e-12)
    covariance = (steps * present).T @ present / n_steps
    velocity = change.T @ present / (n_steps * mean_step)

    # A target's noise is what its own decay leaves unexplained.
    decay = np.diag(velocity) / np.maximum(np.diag(covariance), 1e-12)
    target_noise = np.sqrt(np.mean((change - mean_step * steps * decay * present) ** 2 / steps, axis=0))
    typical_noise = max(float(np.sqrt(np.mean(target_noise**2))), 1e-12)
    row_scale = relative_noise(target_noise, typical_noise)
    noise = typical_noise / (mean_step * n_steps**0.5)
    if trajectory:
        noise *= _SHARED_FUTURES
        # Genes that rise and fall together along a trajectory are nearly collinear.
        covariance = covariance + _TRAJECTORY_RIDGE * np.eye(len(decay))
        velocity = velocity + _TRAJECTORY_RIDGE * np.diag(decay)
    loss = regression_loss(Spectrum.of(covariance), velocity / row_scale[:, None], noise)
    return Likelihood(loss, row_scale, float(transitions.elapsed.mean() or 1.0) / mean_step)


def relative_noise(target_noise: Array, typical_noise: float) -> Array:
    """Each target's noise over the typical one."""
    return np.asarray(np.maximum(target_noise / typical_noise, _QUIETEST))
