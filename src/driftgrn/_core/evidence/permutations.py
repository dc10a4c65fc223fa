"""Label permutation tests for a perturbation."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import squareform

from ..arrays import Array, Matrix
from ..change.perturbation import Statistics
from ..estimators.base import DriftFit
from ..statistics.parallel import distribute, one_blas_thread
from ..statistics.pvalues import combined_pvalue, false_discovery_rates
from ..statistics.resampling import Pool
from .comparison import Comparison

_MARGIN = 2.0  # real changes spill into their neighbours, which no permutation mimics; see benchmarks/evidence.py


class Significance(NamedTuple):
    """A p-value for any difference, and q-values for the pairs and for the genes' diffusions."""

    pvalue: float
    pairs: Matrix
    noise: Array
    n_permutations: int


def change_significance(
    comparison: Comparison, count: int, rng: np.random.Generator, n_jobs: int | None
) -> Significance:
    """Test by permuting labels.

    The true labels go through the same quick refit as the permuted ones, from a start that ignores labels.
    """
    pool = comparison.pool()
    with one_blas_thread():
        start = comparison.start(pool.units.take(np.ones(len(pool.units), bool), ordered=comparison.ordered))
        observed = _statistics(comparison, pool, start, pool.in_group)
    task = partial(_positive_statistics, comparison, pool, start)
    null = distribute(task, pool.labellings(count, rng), n_jobs, "permutations")
    totals = np.array([(each.peaks, each.distance) for each in [observed, *null]])
    qvalues = false_discovery_rates(observed.pairs, [each.pairs for each in null], _MARGIN)
    if observed.layout is None:
        pairs = squareform(qvalues) + np.eye(len(observed.noise))
    else:
        pairs = observed.layout.copy()
        pairs.data = qvalues
    noise = false_discovery_rates(observed.noise, [each.noise for each in null], _MARGIN)
    return Significance(combined_pvalue(totals), pairs, noise, len(null))


def _statistics(comparison: Comparison, pool: Pool, start: DriftFit, labels: Array) -> Statistics:
    return comparison.statistics(*pool.split(labels, ordered=comparison.ordered), start, pool.units.samples)


def _positive_statistics(comparison: Comparison, pool: Pool, start: DriftFit, labels: Array) -> Statistics:
    found = _statistics(comparison, pool, start, labels)
    return found._replace(pairs=found.pairs[found.pairs > 0], layout=None)
