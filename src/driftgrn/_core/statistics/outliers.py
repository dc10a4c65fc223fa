"""Find outliers: far from the rest, and like no other. A subtype is far too, but its members are alike."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from ..arrays import Array
from .profile import Profile
from .sources import Source

MAD_TO_DEVIATION = 1.4826  # for normal values
_FAR = 2.5  # times the typical distance; a normal sample of 3 genes gets that far about once in 500
_DEVIATIONS = 4.0  # robust deviations of the log distance, which matter with few genes or heavy tails
_MOST = 2_000  # candidates that are compared with one another; bounds the memory
_ALIKE = 0.8  # of a sample's distance from the centre; two unrelated outlying samples are √2 of it apart
_GROUP = 3  # the fewest samples that count as a group of their own


def outlier_rows(source: Source, profile: Profile, fetch: Callable[[Array], Array]) -> Array:
    """Indices of the outlying rows. ``fetch`` returns the rows at some ascending indices.

    Rarely seen genes get little say, since any cell that expresses one is many deviations from its mean.
    """
    weights = np.where(profile.constant, 0, np.minimum(2 * profile.seen, 1) / profile.deviation)
    distances = np.concatenate(source(partial(_distances, profile.mean, weights)))
    logs = np.log(np.maximum(distances, 1e-300))
    excess = logs - np.median(logs)
    spread = MAD_TO_DEVIATION * np.median(np.abs(excess))
    far = excess > max(np.log(_FAR), _DEVIATIONS * spread)
    if not far.any():
        return np.flatnonzero(far)
    # The companions of a far sample may fall a little short of being far themselves.
    rows = np.flatnonzero(excess > np.log(_FAR) / 2)
    rows = np.sort(rows[np.argsort(-excess[rows], kind="stable")[:_MOST]])
    points = (fetch(rows) - profile.mean) * weights
    alike = cdist(points[far[rows]], points) < _ALIKE * distances[rows[far[rows]], None]
    return np.asarray(rows[far[rows]][alike.sum(axis=1) < _GROUP])


def _distances(mean: Array, weights: Array, values: Array) -> list[Array]:
    scaled = values - mean
    scaled *= weights
    return [np.sqrt(np.einsum("ij,ij->i", scaled, scaled))]
