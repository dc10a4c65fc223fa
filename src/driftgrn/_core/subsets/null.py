"""How good the best subsets are when the labels mean nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..arrays import Array
from ..evidence.comparison import Comparison
from ..statistics.parallel import distribute, one_blas_thread
from ..statistics.pvalues import permutation_pvalue
from ..statistics.resampling import Pool
from .objective import Objective, between
from .search import quick_costs


@dataclass(frozen=True)
class Null:
    """Each size's cost under the true labels, in the first row, and under permuted ones, by one quick search.

    Costs are in the matrices' own units. Every labelling is judged by its most extreme size.
    """

    costs: Array

    @property
    def spread(self) -> Array:
        """Each size's deviation, held above a tenth of the largest so that a size that hardly varies cannot win."""
        deviation = self.costs.std(axis=0)
        return np.asarray(np.maximum(deviation, max(deviation.max() / 10, 1e-12)))

    def pvalues(self, sizes: Array, shortfalls: Array) -> Array:
        """Adjusted p-values of subsets that fall this far short of the best of their size, given by its column."""
        extremity = (self.costs.mean(axis=0) - self.costs) / self.spread
        return permutation_pvalue(extremity[0, sizes] - shortfalls / self.spread[sizes], extremity[1:].max(axis=1))

    def pvalues_of(self, size: Array, cost: Array, is_best: Array) -> Array:
        """Adjusted p-values of subsets that are listed by ascending size, with a mask of the best of each size."""
        column = np.unique(size, return_inverse=True)[1]
        return self.pvalues(column, cost - cost[is_best][column])

    def band(self, best: Array, level: float) -> Array:
        """The costs within which whole permuted curves stay, on the side of the goal all but ``level`` of the time.

        The band is moved by what the full search, which found ``best``, gains on the quick one.
        """
        mean = self.costs.mean(axis=0)
        extremes = ((mean - self.costs) / self.spread).max(axis=1)
        width = np.quantile(extremes, 1 - level, method="inverted_cdf") * self.spread
        return np.asarray(mean + best - self.costs[0] + np.outer([-1, 1], width))


def subset_null(
    objective: Objective,
    cohorts: Sequence[tuple[Comparison, Array]],
    sizes: Sequence[int],
    count: int,
    rng: np.random.Generator,
    n_jobs: int | None,
) -> Null:
    """Permute the labels of every cohort at once. Each comparison comes with the positions of the genes in use."""
    pooled = [(comparison, comparison.pool(), genes) for comparison, genes in cohorts]
    drawn = [pool.labellings(count, rng) for _, pool, _ in pooled]
    with one_blas_thread():
        observed = quick_costs(objective, sizes)
    draws = list(zip(*drawn, strict=False))  # the cohort with the fewer labellings sets the limit
    return Null(
        np.array([observed, *distribute(partial(_costs, objective, pooled, sizes), draws, n_jobs, "permutations")])
    )


def _costs(
    like: Objective, cohorts: list[tuple[Comparison, Pool, Array]], sizes: Sequence[int], labels: tuple[Array, ...]
) -> Array:
    fits = [
        comparison.relabelled(pool, own, genes) for (comparison, pool, genes), own in zip(cohorts, labels, strict=True)
    ]
    found = between(*fits)
    return quick_costs(replace(like, before=found.before, after=found.after), sizes)
