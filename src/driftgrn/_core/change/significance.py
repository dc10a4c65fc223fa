"""Label permutation tests for a perturbation and for basket genes."""

from functools import partial

import numpy as np
from scipy.spatial.distance import squareform

from ..arrays import Array, off_diagonal, symmetric_part
from ..network.drift import DriftFit, quick_drift
from ..network.plan import Plan
from ..statistics.parallel import one_blas_thread, replicate
from ..statistics.pvalues import combined_pvalue, false_discovery_rates, permutation_pvalue
from ..statistics.resampling import Pool
from .comparison import Comparison
from .perturbation import pair_statistics


def change_significance(
    comparison: Comparison, count: int, rng: np.random.Generator, n_jobs: int | None
) -> tuple[float, Array]:
    """P-value for any difference between the networks, and a symmetric matrix of q-values for gene pairs.

    The true labels go through the same quick refit as the permuted ones, from a start that ignores labels.
    """
    pool = comparison.pool()
    with one_blas_thread():
        start = comparison.start(pool.units.take(np.ones(len(pool.units), bool), ordered=comparison.ordered))
        observed, distance = _statistics(comparison, pool, start, None)
    null = replicate(partial(_positive_statistics, comparison, pool, start), count, rng, n_jobs, "permutations")
    # The cubes find a few clear changes, and the distance finds many faint ones.
    totals = np.array([(np.sum(scores**3), overall) for scores, overall in [(observed, distance), *null]])
    qvalues = squareform(false_discovery_rates(observed, [scores for scores, _ in null]))
    return combined_pvalue(totals), qvalues + np.eye(len(qvalues))


def _statistics(
    comparison: Comparison, pool: Pool, start: DriftFit | None, rng: np.random.Generator | None
) -> tuple[Array, float]:
    reference, group = pool.split(rng, ordered=comparison.ordered)
    drift = comparison.plan
    if isinstance(drift, Plan):
        assert start is not None
        drift = quick_drift(reference, drift, start, pool.units.samples.moments)
    return pair_statistics(drift, *comparison.groups(reference, group), comparison.change_plan)


def _positive_statistics(
    comparison: Comparison, pool: Pool, start: DriftFit | None, rng: np.random.Generator
) -> tuple[Array, float]:
    scores, distance = _statistics(comparison, pool, start, rng)
    return scores[scores > 0], distance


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
        task = partial(_permuted_narrowing, comparison, comparison.pool(), genes, goal)
        null = replicate(task, count, rng, n_jobs, "permutations")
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


def _permuted_narrowing(
    comparison: Comparison, pool: Pool, genes: Array, goal: Array, rng: np.random.Generator
) -> float:
    drift, change = comparison.refit(*pool.split(rng, ordered=comparison.ordered), None)
    return float(_narrowing(drift[np.ix_(genes, genes)], change[np.ix_(genes, genes)], goal).max())
