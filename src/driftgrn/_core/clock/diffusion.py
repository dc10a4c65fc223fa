"""The diffusion matrix, as the covariance of increments."""

import numpy as np

from ..._choices import Diffusion
from ..arrays import Array
from ..statistics.moments import Moments
from ..statistics.outliers import MAD_TO_DEVIATION
from ..statistics.samples import Samples

_CUTOFF = 4.0  # At this many deviations, clean Gaussian increments lose about 3 in 100,000.
_MOSTLY_MOVING = 0.75  # A gene is consulted about outliers if it moves in more than this share of the steps.
_ROUNDS = 3  # The cut-off is estimated this many times, each time without the outliers of the last.


def increment_covariance(increments: Array, *, robust: bool) -> tuple[Array, int]:
    """Return ``mean(Δx Δxᵀ)`` and the number of increments left out as outliers.

    ``increments`` has shape (n_steps, n_genes).
    """
    kept = increments[_of_ordinary_length(increments)] if robust else increments
    covariance = kept.T @ kept / len(kept)
    return covariance, len(increments) - len(kept)


def _of_ordinary_length(increments: Array) -> Array:
    """Mask of the increments that are not outliers.

    The cube root of a chi-square is close to normal, so lengths are judged on that scale. Only genes
    that move in most steps are consulted: for a rarely detected gene, every real increment is an outlier.
    """
    ordinary = np.ones(len(increments), dtype=bool)
    mostly_moves = np.mean(increments != 0, axis=0) > _MOSTLY_MOVING
    if not mostly_moves.any():
        return ordinary
    sizes = np.abs(increments[:, mostly_moves])
    squared_lengths = np.sum((sizes / np.median(sizes, axis=0)) ** 2, axis=1)
    lengths = np.cbrt(squared_lengths)
    for _ in range(_ROUNDS):
        centre = np.median(lengths[ordinary])
        deviation = MAD_TO_DEVIATION * np.median(np.abs(lengths[ordinary] - centre))
        equal_but_for_rounding = deviation <= 1e-9 * centre
        if equal_but_for_rounding:
            break
        ordinary = lengths <= centre + _CUTOFF * deviation
    return ordinary


def given_diffusion(diffusion: Diffusion | Array, samples: Samples | None, *, robust: bool = True) -> Array | None:
    """The matrix that ``"clock"`` or a matrix stands for, in the data's units. ``"diagonal"`` has none."""
    if not isinstance(diffusion, str):
        return diffusion
    if diffusion == "diagonal" or samples is None:
        return None
    covariance, _ = increment_covariance(samples.increments(), robust=robust)
    return covariance


def in_standard_units(diffusion: Array, moments: Moments) -> tuple[Array, float]:
    """The diffusion of the standardised genes, in the unit of time that gives it a mean diagonal of 2, and the unit."""
    standardised = diffusion / np.outer(moments.deviation, moments.deviation)
    mean_diagonal = float(np.mean(np.diag(standardised)))
    time_unit = 2 / max(mean_diagonal, 1e-300)
    return standardised * time_unit, time_unit
