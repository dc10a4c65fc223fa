"""The noise that counting reads adds to logged values."""

import numpy as np

from ..arrays import Array
from .profile import LOG_RANGE

_SMALLEST = 6  # counts that a sample's faintest gene may have; above that, counting adds little noise
_WHOLE = 1e-3  # of a count; single precision keeps counts in the hundreds this exact
_PROBED = 20  # rows, from which other values are recognised before all are tried
_BELIEVED = 0.5  # of the estimate; taking all of it out amplifies the sampling noise by more than it gains
_MOST = 0.3  # of a gene's variance, for the same reason


def counting_noise(values: Array) -> Array:
    """Each gene's summed Poisson variance, if the values are ``log(1 + counts / size)``, and otherwise zeros.

    A count ``k`` has variance ``k``, and one count less would lower its value by a known step.
    """
    if not values.size or (len(values) > _PROBED and not counting_noise(values[:_PROBED]).any()):
        return np.zeros(values.shape[1])
    linear = np.expm1(np.clip(values, 0, LOG_RANGE))
    faintest = np.min(linear, axis=1, where=linear > 0, initial=np.expm1(LOG_RANGE))[:, None]
    total, pending = np.zeros(values.shape[1]), np.flatnonzero(np.count_nonzero(linear, axis=1) > 2)
    for smallest in range(1, _SMALLEST + 1):
        unit = faintest[pending] / smallest
        counts = linear[pending] / unit
        whole = np.abs(counts - np.rint(counts)).max(axis=1, initial=0) < _WHOLE
        step = values[pending[whole]] - np.log1p(np.maximum(counts[whole] - 1, 0) * unit[whole])
        total += np.sum(counts[whole] * step**2, axis=0)
        pending = pending[~whole]
    return total


def counting_share(noise: Array, squares: Array) -> Array | None:
    """The share of each gene's variance to take out of the correlations, or None if the values are not counts."""
    shares = np.minimum(_BELIEVED * noise / np.maximum(squares, 1e-300), _MOST)
    return shares if np.median(shares) > 0.01 else None  # less comes from rows that were whole by chance


def without_counting(correlation: Array, shares: Array | None) -> Array:
    """The correlations of the genes' rates, as far as the matrix has room to lose that much of its diagonal."""
    if shares is None:
        return correlation
    shares = shares * np.clip(0.8 * np.linalg.eigvalsh(correlation)[0] / shares.max(), 0, 1)
    return np.asarray((correlation - np.diag(shares)) / np.sqrt(np.outer(1 - shares, 1 - shares)))
