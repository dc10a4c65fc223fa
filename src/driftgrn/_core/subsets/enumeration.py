"""Exact enumeration of subsets, in parts that threads share. Memory does not grow with their number."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from heapq import nsmallest
from itertools import combinations, islice
from math import comb

import numpy as np
from joblib import cpu_count

from ..arrays import Array
from ..progress import progress
from .objective import Objective, Subset

KERNEL_SIZES = range(2, 11)  # for larger subsets LAPACK beats Jacobi rotations
_SUBSETS_PER_PART = 100_000  # enough work to hide the cost of a task
_MAX_PARTS = 512  # several for each thread of a large machine
_BATCH_ENTRIES = 1_000_000  # 8 MB for each matrix's stacked blocks


def workload(n_genes: int, size: int) -> int:
    """The number of subsets, where one too large for the kernel counts as ``size²``."""
    return comb(n_genes, size) * (1 if size < KERNEL_SIZES.stop else size**2)


def best_subsets(objective: Objective, size: int, n_best: int, n_jobs: int | None) -> list[Subset]:
    """The ``n_best`` subsets of one size, best first."""
    if size not in KERNEL_SIZES:
        return nsmallest(n_best, _batched(objective, size, n_best))
    parts = _scan(objective, size, objective.terms, lambda: np.full((n_best, size + 1), np.inf), n_jobs)
    rows = (row for part in parts for row in part if np.isfinite(row[0]))
    return nsmallest(n_best, (Subset(float(row[0]), tuple(map(int, row[1:]))) for row in rows))


def basket_scores(objective: Objective, max_size: int, floor: float, n_jobs: int | None) -> Array:
    """For each pair, ``Σ λmax(M[S]) / λmax(M'[S])`` over the subsets of 2 to ``max_size`` genes that hold it.

    A subset is skipped if its numerator is not positive, or its denominator is below ``floor`` times the
    objective's scale.
    """
    n = len(objective)
    totals = np.zeros((n, n))
    for size in range(2, min(max_size, n) + 1):
        for part in _scan(objective, size, np.array([floor]), lambda: np.zeros((n, n)), n_jobs):
            totals += part
    return totals + totals.T


def _scan(
    objective: Objective, size: int, terms: Array, empty: Callable[[], Array], n_jobs: int | None
) -> Iterator[Array]:
    """Run the kernel. The parts, and the order in which they come, do not depend on the thread count."""
    from .kernel import scan  # numba is slow to import

    n = len(objective)
    n_parts = min(1 + comb(n, size) // max(_SUBSETS_PER_PART, 10 * n * n), _MAX_PARTS)
    (before, after), binomials = objective.matrices, _binomials(n, size)

    def run(part: int) -> Array:
        out = empty()
        scan(before, after, size, binomials, part, n_parts, terms, out)
        return out

    n_jobs = -1 if n_jobs is None else n_jobs
    n_threads = min(n_jobs if n_jobs > 0 else max(cpu_count() + 1 + n_jobs, 1), n_parts)
    if n_threads == 1:
        yield from progress(map(run, range(n_parts)), f"subsets of {size}", n_parts)
        return
    pool = ThreadPoolExecutor(n_threads)
    try:
        yield from progress(pool.map(run, range(n_parts)), f"subsets of {size}", n_parts)
    finally:
        pool.shutdown(cancel_futures=True)


@cache
def _binomials(n: int, size: int) -> Array:
    return np.array([[comb(top, chosen) for chosen in range(size)] for top in range(n)], dtype=np.int64)


def _batched(objective: Objective, size: int, n_best: int) -> Iterator[Subset]:
    subsets = combinations(range(len(objective)), size)
    while batch := list(islice(subsets, 1 + _BATCH_ENTRIES // size**2)):
        costs = objective.costs(np.array(batch))
        yield from (Subset(float(costs[row]), batch[row]) for row in np.argsort(costs, kind="stable")[:n_best])
