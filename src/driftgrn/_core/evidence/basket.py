"""The label permutation test for basket genes."""

from functools import partial

import numpy as np

from ..arrays import Array, off_diagonal, symmetric_part
from ..statistics.parallel import distribute
from ..statistics.pvalues import permutation_pvalue
from ..statistics.resampling import Pool
from .comparison import Comparison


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
    return np.asarray(np.max(pvalues, axis=0))


def _narrowing(drift: Array, change: Array, goal: Array) -> Array:
    """For each gene, the most that ``change`` narrows the gap to the other disease's network in one pair.

    The basket score itself is a poor statistic: it also rises for any gene that shares a subset with a real one.
    """
    before, after = (np.abs(symmetric_part(matrix - goal)) for matrix in (drift, drift + change))
    return np.asarray(off_diagonal(before - after).max(axis=1))


def _permuted_narrowing(comparison: Comparison, pool: Pool, genes: Array, goal: Array, labels: Array) -> float:
    return float(_narrowing(*comparison.relabelled(pool, labels, genes), goal).max())
