"""Exact enumeration of subsets, in parts that threads share. Memory does not grow with their number."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from heapq import nsmallest
from itertools import combinations, islice
from math import comb

import numpy as np
from joblib import cpu_count

from ..arrays import Array
from ..progress import progress
from .objective import Objective, Subset

KERNEL_SIZES = range(2, 11)  # For larger subsets, LAPACK beats Jacobi rotations.
_SUBSETS_PER_PART = 100_000  # This is enough work to hide the cost of a task.
_SUBSETS_PER_ENTRY = 10  # A part also has this many subsets for each entry of a genes-by-genes result.
_MAX_PARTS = 512  # This gives several to each thread of a large machine.
_BATCH_ENTRIES = 1_000_000  # This is 8 MB for each matrix's stacked blocks.


def workload(n_genes: int, size: int) -> int:
    """The number of subsets, where one too large for the kernel counts as ``size²``."""
    work_per_subset = 1 if size < KERNEL_SIZES.stop else size**2
    return comb(n_genes, size) * work_per_subset


def best_subsets(objective: Objective, size: int, n_best: int, n_jobs: int | None) -> list[Subset]:
    """The ``n_best`` subsets of one size, best first."""
    if size in KERNEL_SIZES:
        return nsmallest(n_best, _best_of_each_part(objective, size, n_best, n_jobs))
    return nsmallest(n_best, _best_of_each_batch(objective, size, n_best))


def basket_scores(objective: Objective, max_size: int, floor: float, n_jobs: int | None) -> Array:
    """For each pair, ``Σ λmax(M[S]) / λmax(M'[S])`` over the subsets of 2 to ``max_size`` genes that hold it.

    A subset is skipped if its numerator is not positive, or its denominator is below ``floor`` times the
    objective's scale. The result is symmetric, of shape (n_genes, n_genes).
    """
    from .kernel import scan_ratios  # Numba is slow to import.

    n_genes = len(objective)
    lower_triangle = np.zeros((n_genes, n_genes))
    for size in range(2, min(max_size, n_genes) + 1):
        scan_part = partial(scan_ratios, objective.matrices, size, _binomials(n_genes, size), float(floor))
        for totals in _scan_in_parts(scan_part, n_genes, size, n_jobs):
            lower_triangle += totals
    return lower_triangle + lower_triangle.T


def _best_of_each_part(objective: Objective, size: int, n_best: int, n_jobs: int | None) -> Iterator[Subset]:
    """The best subsets of each part, by the compiled kernel."""
    from .kernel import scan_best  # Numba is slow to import.

    n_genes = len(objective)
    binomials = _binomials(n_genes, size)
    scan_part = partial(scan_best, objective.matrices, size, binomials, objective.weights, objective.clip_at, n_best)
    for best in _scan_in_parts(scan_part, n_genes, size, n_jobs):
        for cost, *genes in best:
            if np.isfinite(cost):  # A part may hold fewer subsets than were asked for.
                yield Subset(float(cost), tuple(map(int, genes)))


def _best_of_each_batch(objective: Objective, size: int, n_best: int) -> Iterator[Subset]:
    """The best subsets of each batch, by LAPACK."""
    subsets = combinations(range(len(objective)), size)
    batch_size = 1 + _BATCH_ENTRIES // size**2
    while True:
        batch = list(islice(subsets, batch_size))
        if not batch:
            return
        costs = objective.costs(np.array(batch))
        for row in np.argsort(costs, kind="stable")[:n_best]:
            yield Subset(float(costs[row]), batch[row])


def _scan_in_parts(
    scan_part: Callable[[int, int], Array], n_genes: int, size: int, n_jobs: int | None
) -> Iterator[Array]:
    """The result of ``scan_part(n_parts, part)`` for each part.

    The parts, and the order in which they come, do not depend on the thread count.
    """
    subsets_per_part = max(_SUBSETS_PER_PART, _SUBSETS_PER_ENTRY * n_genes**2)
    n_parts = min(1 + comb(n_genes, size) // subsets_per_part, _MAX_PARTS)
    task = partial(scan_part, n_parts)
    label = f"subsets of {size}"
    n_threads = min(_n_threads(n_jobs), n_parts)
    if n_threads == 1:
        yield from progress(map(task, range(n_parts)), label, n_parts)
        return
    pool = ThreadPoolExecutor(n_threads)
    try:
        yield from progress(pool.map(task, range(n_parts)), label, n_parts)
    finally:
        pool.shutdown(cancel_futures=True)  # An interrupt must not wait for the parts that have not begun.


def _n_threads(n_jobs: int | None) -> int:
    """None and -1 ask for every core, -2 for all but one, and so on."""
    if n_jobs is None:
        n_jobs = -1
    if n_jobs > 0:
        return n_jobs
    return max(int(cpu_count()) + 1 + n_jobs, 1)


@cache
def _binomials(n_genes: int, size: int) -> Array:
    """A table of shape (n_genes, size), whose entry ``[n, k]`` is ``n`` choose ``k``."""
    return np.array([[comb(n, k) for k in range(size)] for n in range(n_genes)], dtype=np.int64)
