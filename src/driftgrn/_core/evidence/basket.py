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

    ``cohorts`` pairs each of two comparisons with the positions of the common genes, and ``fitted`` holds its drift
    and perturbation on them. A change in one cancer alone is not shared, so each cohort's labels are permuted
    in turn, ``count`` times, and the larger p-value is kept. A gene is compared with the best gene of each permutation.
    """
    disease_networks = [drift + change for drift, change in fitted]
    pvalues = []
    for (comparison, genes), (drift, change), other_network in zip(
        cohorts, fitted, reversed(disease_networks), strict=True
    ):
        pool = comparison.pool()
        task = partial(_most_narrowing_under, comparison, pool, genes, other_network)
        null = distribute(task, pool.labellings(count, rng), n_jobs, "permutations")
        observed = _narrowing(drift, change, other_network)
        pvalues.append(permutation_pvalue(observed, null))
    return np.asarray(np.max(pvalues, axis=0))


def _narrowing(drift: Array, change: Array, other_network: Array) -> Array:
    """For each gene, the most that ``change`` narrows the gap to the other disease's network in one pair.

    The basket score itself is a poor statistic: it also rises for any gene that shares a subset with a real one.
    """
    gap_before = np.abs(symmetric_part(drift - other_network))
    gap_after = np.abs(symmetric_part(drift + change - other_network))
    return np.asarray(off_diagonal(gap_before - gap_after).max(axis=1))


def _most_narrowing_under(
    comparison: Comparison, pool: Pool, genes: Array, other_network: Array, labels: Array
) -> float:
    """The narrowing of the best gene, in a refit with permuted labels."""
    drift, change = comparison.relabelled(pool, labels, genes)
    return float(_narrowing(drift, change, other_network).max())
