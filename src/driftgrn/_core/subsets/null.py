"""How good the best subsets are when the labels mean nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..evidence.comparison import Comparison
from ..statistics.parallel import distribute, one_blas_thread
from ..statistics.pvalues import permutation_pvalue
from ..statistics.resampling import Pool
from .objective import Objective, between
from .search import quick_costs

_SPREAD_RATIO = 10  # The largest spread is at most this many times any other.


@dataclass(frozen=True)
class Null:
    """Each size's cost under the true labels, in the first row, and under permuted ones, by one quick search.

    ``costs`` has shape (n_labellings, n_sizes), and is in the matrices' own units. Every labelling is judged by its
    most extreme size.
    """

    costs: Array

    @property
    def spread(self) -> Array:
        """Each size's deviation, held above a tenth of the largest so that a size that hardly varies cannot win."""
        deviation = self.costs.std(axis=0)
        least = max(deviation.max() / _SPREAD_RATIO, 1e-12)
        return np.asarray(np.maximum(deviation, least))

    @property
    def extremity(self) -> Array:
        """How many spreads each cost lies below the mean of its size, of shape (n_labellings, n_sizes)."""
        return np.asarray((self.costs.mean(axis=0) - self.costs) / self.spread)

    def pvalues_of(self, size: Array, cost: Array, is_best: Array) -> Array:
        """Adjusted p-values of subsets that are listed by ascending size, with a mask of the best of each size.

        A subset is as extreme as its size is under the true labels, less its shortfall from the best of that size.
        """
        _, column = np.unique(size, return_inverse=True)
        shortfall = cost - cost[is_best][column]
        observed = self.extremity[0, column] - shortfall / self.spread[column]
        return permutation_pvalue(observed, self.extremity[1:].max(axis=1))

    def band(self, best: Array, level: float) -> Array:
        """The costs within which whole permuted curves stay, on the side of the goal all but ``level`` of the time.

        The band has shape (2, n_sizes). It is moved by what the full search, which found ``best``, gains on the
        quick one.
        """
        most_extreme = self.extremity.max(axis=1)
        half_width = np.quantile(most_extreme, 1 - level, method="inverted_cdf") * self.spread
        centre = self.costs.mean(axis=0) + best - self.costs[0]
        return np.array([centre - half_width, centre + half_width])


class _Cohort(NamedTuple):
    """A cohort's comparison, its pooled samples, and the positions of the genes in use."""

    comparison: Comparison
    pool: Pool
    genes: Array


def subset_null(
    objective: Objective,
    cohorts: Sequence[tuple[Comparison, Array]],
    sizes: Sequence[int],
    count: int,
    rng: np.random.Generator,
    n_jobs: int | None,
) -> Null:
    """Permute the labels of every cohort at once. Each comparison comes with the positions of the genes in use."""
    pooled = [_Cohort(comparison, comparison.pool(), genes) for comparison, genes in cohorts]
    labellings_by_cohort = [cohort.pool.labellings(count, rng) for cohort in pooled]
    # The cohort with the fewer labellings sets the limit.
    joint_labellings = list(zip(*labellings_by_cohort, strict=False))
    with one_blas_thread():
        observed = quick_costs(objective, sizes)
    task = partial(_relabelled_costs, objective, pooled, sizes)
    permuted = distribute(task, joint_labellings, n_jobs, "permutations")
    return Null(np.array([observed, *permuted]))


def _relabelled_costs(
    objective: Objective, cohorts: list[_Cohort], sizes: Sequence[int], labels_by_cohort: tuple[Array, ...]
) -> Array:
    """Each size's cost under the same settings of the objective, once every cohort is refitted with these labels."""
    fits = [
        cohort.comparison.relabelled(cohort.pool, labels, cohort.genes)
        for cohort, labels in zip(cohorts, labels_by_cohort, strict=True)
    ]
    refitted = between(*fits)
    return quick_costs(replace(objective, before=refitted.before, after=refitted.after), sizes)
