"""Label permutation tests for a perturbation and for basket genes."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import squareform

from ..arrays import Array, Matrix, off_diagonal, symmetric_part
from ..change.perturbation import Statistics
from ..network.drift import DriftFit
from ..statistics.parallel import distribute, one_blas_thread
from ..statistics.pvalues import combined_pvalue, false_discovery_rates, permutation_pvalue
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


def _statistics(comparison: Comparison, pool: Pool, start: DriftFit | None, labels: Array) -> Statistics:
    return comparison.statistics(*pool.split(labels, ordered=comparison.ordered), start, pool.units.samples)


def _positive_statistics(comparison: Comparison, pool: Pool, start: DriftFit | None, labels: Array) -> Statistics:
    found = _statistics(comparison, pool, start, labels)
    return found._replace(pairs=found.pairs[found.pairs > 0], layout=None)


def basket_significance(
    cohorts: list[tuple[Comparison, Array]],
    fitted: list[tuple[Array, Array]],
    count: int,
    rng: np.random.Generator,
    n_jobs: int | None,
) -> Array:
    """For each gene, a p-value for "both diseases bring its wiring closer", adjusted for the number of genes.

    ``cohorts`` pairs each comparison with the positions of the common genes, and ``fitted`` holds its drift
    and perturbation on them. A change in one cancer alone is not shared, so each cohort's labels are permuted
    in turn and the larger p-value is kept. A gene is compared with the best gene of each permutation.
    """
    pvalues = []
    for (comparison, genes), own, other in zip(cohorts, fitted, fitted[::-1], strict=True):
        goal = other[0] + other[1]
        pool = comparison.pool()
        task = partial(_permuted_narrowing, comparison, pool, genes, goal)
        null = distribute(task, pool.labellings(count, rng), n_jobs, "permutations")
        pvalues.append(permutation_pvalue(_narrowing(*own, goal), null))
    largest: Array = np.max(pvalues, axis=0)
    return largest


def _narrowing(drift: Array, change: Array, goal: Array) -> Array:
    """For each gene, the most that ``change`` narrows the gap to the other disease's network in one pair.

    The basket score itself is a poor statistic: it also rises for any gene that shares a subset with a real one.
    """
    before, after = (np.abs(symmetric_part(matrix - goal)) for matrix in (drift, drift + change))
    result: Array = off_diagonal(before - after).max(axis=1)
    return result


def _permuted_narrowing(comparison: Comparison, pool: Pool, genes: Array, goal: Array, labels: Array) -> float:
    return float(_narrowing(*comparison.relabelled(pool, labels, genes), goal).max())
