"""How large a change may be, and the smallest that a comparison would find."""

import numpy as np
from scipy.special import ndtri

from ..arrays import Array
from .records import ChangeSizes

_NORMAL = 1.96  # A 95% interval reaches this many standard errors to either side.
_TIME_SCALE_ERROR = 0.7  # This share of the estimate brings the coverage in benchmarks/changes.py to about 95%.
_POWER = 0.8
# A q-value counts each pair that passes by chance twice. So a lone change has q = 0.1 if, on average, this many pairs
# are as strong under permuted labels.
_FALSE_PAIRS = 0.05


def interval(z: Array, error: Array) -> tuple[Array, Array]:
    """The ends of a 95% interval for each change, from its z-score and its standard error.

    A weight is a rate, and samples without a time tell each gene's own time scale only roughly. Edges that the drift
    has missed make it seem slower, and its changes smaller. So the end that is away from zero allows for that too.
    """
    estimate = z * error
    by_sampling = _NORMAL * error
    outwards = np.hypot(by_sampling, _TIME_SCALE_ERROR * estimate)
    lower = estimate - np.where(z < 0, outwards, by_sampling)
    upper = estimate + np.where(z > 0, outwards, by_sampling)
    return lower, upper


def detectable_change(sizes: ChangeSizes, label_range: float, times_the_samples: float = 1.0) -> float:
    """The change in one typical edge of standardised genes that would reach q = 0.1 four times in five.

    It is for one unit of the label, whose ends are ``label_range`` apart. It is infinite if no change would do.
    """
    needed_z = ndtri(1 - _FALSE_PAIRS / 2 / max(sizes.n_pairs, 1)) + ndtri(_POWER)
    if_small = needed_z * sizes.typical_error * label_range / np.sqrt(times_the_samples)
    # A large change also makes its target vary more, by the square of its slope, which is half of the change.
    room = 1 - (if_small / 2) ** 2
    return float(if_small / np.sqrt(room) / label_range) if room > 0 else np.inf


def as_correlation(change: float) -> float:
    """The correlation that a new edge of this weight gives two genes that had none."""
    return float(np.sin(np.arctan(change / 2)))
