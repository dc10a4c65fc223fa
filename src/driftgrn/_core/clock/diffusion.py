"""The diffusion matrix, as the covariance of increments."""

import numpy as np

from ..arrays import Array
from ..statistics.moments import Moments
from ..statistics.outliers import MAD_TO_DEVIATION
from ..statistics.samples import Samples

_CUTOFF = 4.0  # normal deviates: clean Gaussian increments lose about 3 in 100,000


def increment_covariance(increments: Array, *, robust: bool) -> tuple[Array, int]:
    """Return ``mean(Δx Δxᵀ)`` and the number of increments left out as outliers."""
    kept = increments[_typical(increments)] if robust else increments
    return kept.T @ kept / len(kept), len(increments) - len(kept)


def _typical(increments: Array) -> Array:
    """Mask of the increments of ordinary length.

    The cube root of a chi-square is close to normal, so lengths are judged on that scale. Only genes
    that move in most steps are consulted: for a rarely detected gene, every real increment is an outlier.
    """
    keep = np.ones(len(increments), dtype=bool)
    sizes = np.abs(increments[:, np.mean(increments != 0, axis=0) > 0.75])
    if sizes.shape[1] == 0:
        return keep
    lengths = np.cbrt(np.sum((sizes / np.median(sizes, axis=0)) ** 2, axis=1))
    for _ in range(3):
        centre = np.median(lengths[keep])
        spread = MAD_TO_DEVIATION * np.median(np.abs(lengths[keep] - centre))
        if spread <= 1e-9 * centre:
            break
        keep = lengths <= centre + _CUTOFF * spread
    return keep


def given_diffusion(diffusion: str | Array, samples: Samples | None, *, robust: bool = True) -> Array | None:
    """The matrix that ``"clock"`` or a matrix stands for, in the data's units. ``"diagonal"`` has none."""
    if not isinstance(diffusion, str):
        return diffusion
    if diffusion == "diagonal" or samples is None:
        return None
    return increment_covariance(samples.increments(), robust=robust)[0]


def in_standard_units(diffusion: Array, moments: Moments) -> tuple[Array, float]:
    """Put a diffusion in standardised units with a mean diagonal of 2; also return the time unit."""
    diffusion = diffusion / np.outer(moments.deviation, moments.deviation)
    time_unit = 2 / max(float(np.mean(np.diag(diffusion))), 1e-300)
    return diffusion * time_unit, time_unit
