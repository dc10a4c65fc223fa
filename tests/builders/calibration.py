"""Whether a test raises false alarms no more often than it says."""

import numpy as np
from scipy.stats import binom, kstwo

_LEVEL = 0.005  # A calibrated test fails one of these checks this rarely.


def is_within_sampling_error(rate: float, n_runs: int, nominal: float) -> bool:
    """Whether a test with the nominal rate could well have raised alarms in this share of the runs."""
    return bool(binom.sf(np.ceil(rate * n_runs - 1e-9) - 1, n_runs, nominal) > _LEVEL)


def check_calibrated(pvalues: list[float]) -> None:
    """Fail if p-values from data with nothing to find are too small, at 0.05 or anywhere else.

    A count of alarms alone passes a badly inflated test unless there are hundreds of runs. The whole distribution shows
    one within a few dozen, so fewer than 20 are refused.
    """
    ordered = np.sort(pvalues)
    n_runs = len(ordered)
    assert n_runs >= 20
    assert is_within_sampling_error(np.mean(ordered <= 0.05), n_runs, 0.05), ordered
    largest_excess = np.max(np.arange(1, n_runs + 1) / n_runs - ordered)
    assert largest_excess < kstwo.isf(2 * _LEVEL, n_runs), ordered
