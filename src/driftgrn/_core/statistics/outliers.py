"""Find outliers: far from the rest, and like no other. A subtype is far too, but its members are alike."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from ..arrays import Array
from .profile import Profile
from .sources import Source

MAD_TO_DEVIATION = 1.4826  # The deviation of normal values is this many times their median absolute deviation.
_FAR = 2.5  # A normal sample of 3 genes gets to this many times the typical distance about once in 500.
_DEVIATIONS = 4.0  # This many robust deviations of the log distance matter with few genes or heavy tails.
_MOST_CANDIDATES = 2_000  # These are compared with one another, so this bounds the memory.
_ALIKE = 0.8  # This is a share of a sample's distance from the centre. Two unrelated outliers are √2 of it apart.
_SMALLEST_GROUP = 3  # This many samples count as a group of their own.


def outlier_rows(source: Source, profile: Profile, fetch: Callable[[Array], Array]) -> Array:
    """Indices of the outlying rows. ``fetch`` returns the rows at some ascending indices.

    Rarely seen genes get little say, since any cell that expresses one is many deviations from its mean.
    """
    gene_weights = np.where(profile.constant, 0, np.minimum(2 * profile.seen, 1) / profile.deviation)
    distances = np.concatenate(source(partial(_distances, profile.mean, gene_weights)))
    log_distances = np.log(np.maximum(distances, 1e-300))
    excess = log_distances - np.median(log_distances)
    spread = MAD_TO_DEVIATION * np.median(np.abs(excess))
    is_far = excess > max(np.log(_FAR), _DEVIATIONS * spread)
    if not is_far.any():
        return np.flatnonzero(is_far)

    candidates = _candidate_rows(excess)
    points = (fetch(candidates) - profile.mean) * gene_weights
    candidate_is_far = is_far[candidates]
    far_rows = candidates[candidate_is_far]
    is_alike = cdist(points[candidate_is_far], points) < _ALIKE * distances[far_rows, None]
    group_sizes = is_alike.sum(axis=1)  # Each sample is like itself.
    return np.asarray(far_rows[group_sizes < _SMALLEST_GROUP])


def _candidate_rows(excess: Array) -> Array:
    """Ascending indices of the far rows and their possible companions, from each log distance less the median one."""
    # The companions of a far sample may fall a little short of being far themselves.
    rows = np.flatnonzero(excess > np.log(_FAR) / 2)
    farthest_first = rows[np.argsort(-excess[rows], kind="stable")]
    return np.sort(farthest_first[:_MOST_CANDIDATES])


def _distances(mean: Array, gene_weights: Array, values: Array) -> list[Array]:
    """A chunk's weighted distances from the mean, in a list so that adding up the chunks collects them."""
    scaled = values - mean
    scaled *= gene_weights
    return [np.sqrt(np.einsum("ij,ij->i", scaled, scaled))]
