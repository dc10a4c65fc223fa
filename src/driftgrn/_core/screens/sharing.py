"""What experiments say of one another: similar ones share their effects, and most share one response."""

import numpy as np

from ..arrays import Array
from .effects import Effects

_COMPONENTS = 20  # more are rarely above the noise
_MEDIAN_FROM = 8  # experiments


def components(matrix: Array, count: int) -> tuple[Array, Array, Array]:
    """The leading singular triplets, from the smaller side."""
    if len(matrix) > matrix.shape[1]:
        right, values, left = components(matrix.T, count)
        return left.T, values, right.T
    squares, vectors = np.linalg.eigh(matrix @ matrix.T)
    values, left = np.sqrt(np.maximum(squares[::-1][:count], 1e-12)), vectors[:, ::-1][:, :count]
    return left, values, left.T @ matrix / values[:, None]


def denoised(z: Array) -> Array:
    """The expected z-scores of a repeat of the screen.

    Each is drawn towards what the components above the noise predict, and the less so the more its experiment and its
    gene stand out elsewhere.
    """
    edge = sum(np.sqrt(z.shape))
    left, values, right = components(z, _COMPONENTS)
    common = left * (values * np.maximum(1 - (edge / values) ** 2, 0)) @ right
    own = z - common
    rows, columns = (np.maximum(np.mean(z * z, axis=axis) - 1, 0) + 0.02 for axis in (1, 0))
    expected = np.outer(rows, columns / rows.mean())
    spread = expected / 4 + np.sqrt(expected / (1 + expected)) * np.maximum(own * own - 1, 0) / 2 + (own / 4) ** 4
    return np.asarray(common + own * spread / (1 + spread))


def effect_scores(effects: Effects) -> Array:
    """The score of each total effect."""
    return np.abs(denoised(effects.z * ~effects.is_own)) * ~effects.is_own


def shared_response(effects: Effects) -> Array:
    """What most experiments do to each gene, as far as that is clear."""
    change = np.where(effects.is_own, np.nan, effects.change)
    if len(change) < _MEDIAN_FROM:
        return np.zeros(change.shape[1])
    middle, variance = np.nanmedian(change, axis=0), np.pi / 2 * np.nanvar(change, axis=0) / len(change)
    return np.asarray(middle * np.maximum(1 - variance / np.maximum(middle**2, 1e-300), 0))
