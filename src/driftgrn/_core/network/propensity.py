"""What is known of each regulator before any pair of genes is looked at, as a factor on its edges' scores."""

import numpy as np

from ..arrays import Array
from ..statistics.profile import LOG_RANGE, Profile

_ABUNDANCE = 0.2  # The log factor for a deviation of abundance. From 0.15 to 0.3 score within 5% of each other.
# Abundance starts to count, and counts fully, where the means spread this far, in a typical gene's deviations.
# Sampling alone spreads the means of 10 samples by under 0.3.
_DISTINCT = (0.3, 0.5)


def abundance(profile: Profile, regulators: Array) -> Array:
    """A factor for each regulator. Abundant ones have more targets, and are measured with less noise.

    This needs all genes on one logarithmic scale. Scaled, centred or unlogged values say nothing of it.
    """
    varying = regulators[~profile.constant[regulators]]
    if len(varying) < 3 or profile.highest.max() > LOG_RANGE or profile.mean[varying].min() < 0:
        return np.ones(len(regulators))
    spread = profile.mean[varying].std()
    distinctness = np.interp(spread / np.median(profile.deviation[varying]), _DISTINCT, (0, 1))
    level = (profile.mean[regulators] - profile.mean[varying].mean()) / (spread or 1.0)
    return np.asarray(np.exp(_ABUNDANCE * distinctness * level))


def out_degree(n_known_targets: Array) -> Array:
    """A factor for each regulator. One with many known targets is a good guess for any gene.

    A score's fourth power is like its odds, so the odds' factor enters as a fourth root.
    """
    return np.asarray(((n_known_targets + 1) / (n_known_targets.mean() + 1)) ** 0.25)
