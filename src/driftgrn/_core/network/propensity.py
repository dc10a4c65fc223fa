"""What is known of each regulator before any pair of genes is looked at, as a factor on its edges' scores."""

import numpy as np

from ..arrays import Array
from ..statistics.profile import LOG_RANGE, Profile

_ABUNDANCE = 0.2  # for each deviation; 0.15 to 0.3 score within 5% of each other on the measured sets
_DISTINCT = (0.3, 0.5)  # spread of the means over a gene's deviation; sampling alone gives under 0.3 from 10 samples


def abundance(profile: Profile, regulators: Array) -> Array:
    """Abundant regulators have more targets, and are measured with less noise.

    This needs all genes on one logarithmic scale. Scaled, centred or unlogged values say nothing of it.
    """
    live = regulators[~profile.constant[regulators]]
    if len(live) < 3 or profile.highest.max() > LOG_RANGE or profile.mean[live].min() < 0:
        return np.ones(len(regulators))
    spread = profile.mean[live].std()
    strength = _ABUNDANCE * np.interp(spread / np.median(profile.deviation[live]), _DISTINCT, (0, 1))
    levels = (profile.mean[regulators] - profile.mean[live].mean()) / (spread or 1.0)
    return np.asarray(np.exp(strength * levels))


def out_degree(counts: Array) -> Array:
    """A regulator with many known targets is a good guess for any gene. A score's fourth power is like its odds."""
    return np.asarray(((counts + 1) / (counts.mean() + 1)) ** 0.25)
