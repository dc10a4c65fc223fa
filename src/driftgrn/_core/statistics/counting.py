"""The noise that counting reads adds to logged values."""

import numpy as np

from ..arrays import Array
from .profile import LOG_RANGE

_HIGHEST_FAINTEST = 6  # If a sample's faintest gene has more counts than this, counting adds little noise.
_WHOLE = 1e-3  # Single precision keeps counts in the hundreds this close to a whole number.
_PROBED = 20  # Other values are recognised from this many rows, before all are tried.
BELIEVED_SHARE = 0.5  # Taking all of the estimated noise out amplifies the sampling noise by more than it gains.
_MOST = 0.3  # For the same reason, no gene loses more than this share of its variance.
_BY_CHANCE = 0.01  # A smaller typical share comes from a few rows that were whole numbers by chance.
_ROOM = 0.8  # At most this share of the smallest eigenvalue is taken off, so that the correlations stay positive.


def counting_noise(values: Array) -> Array:
    """Each gene's summed Poisson variance, if the values are ``log(1 + counts * unit)``, and otherwise zeros.

    A count ``k`` has variance ``k``, and one count less would lower its value by a known step. Each sample's unit is
    found by trying which count its faintest gene has.
    """
    n_genes = values.shape[1]
    if not values.size or (len(values) > _PROBED and not counting_noise(values[:_PROBED]).any()):
        return np.zeros(n_genes)
    linear = np.expm1(np.clip(values, 0, LOG_RANGE))
    faintest = np.min(linear, axis=1, where=linear > 0, initial=np.expm1(LOG_RANGE))[:, None]
    variance = np.zeros(n_genes)
    pending = np.flatnonzero(np.count_nonzero(linear, axis=1) > 2)
    for count_of_faintest in range(1, _HIGHEST_FAINTEST + 1):
        unit = faintest[pending] / count_of_faintest
        counts = linear[pending] / unit
        is_whole = np.abs(counts - np.rint(counts)).max(axis=1, initial=0) < _WHOLE
        with_one_less = np.log1p(np.maximum(counts[is_whole] - 1, 0) * unit[is_whole])
        variance += np.sum(counts[is_whole] * (values[pending[is_whole]] - with_one_less) ** 2, axis=0)
        pending = pending[~is_whole]
    return variance


def counting_share(noise: Array, squares: Array) -> Array | None:
    """The share of each gene's variance to take out of the correlations, or None if the values are not counts."""
    shares = np.minimum(BELIEVED_SHARE * noise / np.maximum(squares, 1e-300), _MOST)
    return shares if np.median(shares) > _BY_CHANCE else None


def without_counting(correlation: Array, shares: Array | None) -> Array:
    """The correlations of the genes' rates, as far as the matrix has room to lose that much of its diagonal."""
    if shares is None:
        return correlation
    shares = shares * np.clip(_ROOM * np.linalg.eigvalsh(correlation)[0] / shares.max(), 0, 1)
    return np.asarray((correlation - np.diag(shares)) / np.sqrt(np.outer(1 - shares, 1 - shares)))
