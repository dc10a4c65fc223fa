"""Rank correlation that is defined for constant input."""

import numpy as np

from ..arrays import Array


def spearman(first: Array, second: Array) -> tuple[float, float]:
    """Spearman's correlation and its two-sided p-value: 0 and 1 if either side does not vary."""
    from scipy.stats import spearmanr  # This is slow to import.

    if np.ptp(first) == 0 or np.ptp(second) == 0:
        return 0.0, 1.0
    correlation, pvalue = spearmanr(first, second)
    return float(correlation), float(pvalue)
