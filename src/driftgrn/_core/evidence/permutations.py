"""Label permutation tests for a perturbation of all genes together, and q-values for any perturbation."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Array, count_edges
from ..change.records import Evidence
from ..change.statistics import Statistics
from ..estimators.base import DriftFit
from ..statistics.parallel import distribute, one_blas_thread
from ..statistics.pvalues import combined_pvalue, false_discovery_rates
from ..statistics.resampling import Pool
from .comparison import Comparison

# Permuted pairs count this many times, since real changes spill into their neighbours and no permutation mimics that.
# See the false pairs in benchmarks/evidence.py.
_MARGIN = 2.0
_PERMUTATIONS_PER_REFIT = 20  # One in this many is fitted in full, to count the changes that chance selects.
_FEWEST_REFITS = 3  # Of few permutations, a larger share is fitted, so as to have this many.


class Qvalues(NamedTuple):
    """The q-values of one test.

    Attributes
    ----------
    pairs : array of shape (n_listed,)
        For a change in each pair that the evidence lists.
    targets : array of shape (n_listed,)
        For a change in that pair's target, whichever regulator it is from.
    noise : array of shape (n_genes,)
        For a change in each gene's diffusion.
    """

    pairs: Array
    targets: Array
    noise: Array


def qvalues(tests: Sequence[Evidence]) -> list[Qvalues]:
    """Allow for all the tests together. A pair is false if its target did not change, or did through another gene."""
    change_rates = false_discovery_rates([(test.scores, test.null) for test in tests], _MARGIN)
    noise_rates = false_discovery_rates([(test.noise, test.null_noise) for test in tests], _MARGIN)
    by_test = []
    for test, of_changes, of_noise in zip(tests, change_rates, noise_rates, strict=True):
        if test.certainty is None:
            of_best_pair = pd.Series(of_changes).groupby(test.targets).transform("min").to_numpy()
            by_test.append(Qvalues(pairs=of_changes, targets=of_best_pair, noise=of_noise))
        else:
            chance_of_right_pair = (1 - of_changes) * test.certainty
            by_test.append(Qvalues(pairs=1 - chance_of_right_pair, targets=of_changes, noise=of_noise))
    return by_test


def permute(
    comparison: Comparison, pool: Pool, count: int, rng: np.random.Generator, n_jobs: int | None
) -> tuple[Evidence, float]:
    """The evidence from ``count`` permutations, and the mean number of changes that chance selects.

    The true labels go through the same quick refit as the permuted ones, from a start that ignores labels.
    """
    every_unit = np.ones(len(pool.units), bool)
    with one_blas_thread():
        start = None
        if comparison.pooled_drift is None:
            start = comparison.start(pool.units.take(every_unit, ordered=comparison.ordered))
        observed = _statistics(comparison.under_true_labels(), pool, start, pool.in_group)
    labellings = pool.labellings(count, rng)
    null = distribute(partial(_null_statistics, comparison, pool, start), labellings, n_jobs, "permutations")
    return _evidence(observed, null), _changes_by_chance(comparison, pool, start, labellings, n_jobs)


def _statistics(comparison: Comparison, pool: Pool, start: DriftFit | None, labels: Array) -> Statistics:
    reference, group = pool.split(labels, ordered=comparison.ordered)
    return comparison.statistics(reference, group, start, origin=pool.units.samples)


def _null_statistics(comparison: Comparison, pool: Pool, start: DriftFit | None, labels: Array) -> Statistics:
    """The statistics without the pairs that score zero, which are most of them and which no q-value needs."""
    statistics = _statistics(comparison, pool, start, labels)
    return statistics._replace(pairs=statistics.pairs[statistics.pairs > 0])


def _evidence(observed: Statistics, null: list[Statistics]) -> Evidence:
    """List each pair with a positive score once. A pair has no direction, so its first gene stands as the target."""
    overall = np.array([(labelling.few_clear, labelling.many_faint) for labelling in [observed, *null]])
    n_genes = len(observed.noise)
    first_genes, second_genes = np.triu_indices(n_genes, 1)
    has_score = observed.pairs > 0
    return Evidence(
        pvalue=combined_pvalue(overall),
        targets=first_genes[has_score],
        regulators=second_genes[has_score],
        scores=observed.pairs[has_score],
        null=[permutation.pairs for permutation in null],
        noise=observed.noise,
        null_noise=[permutation.noise for permutation in null],
        null_variance=float(np.mean([permutation.variance for permutation in null])) if null else 1.0,
    )


def _changes_by_chance(
    comparison: Comparison, pool: Pool, start: DriftFit | None, labellings: list[Array], n_jobs: int | None
) -> float:
    """The mean number of changes that a full fit selects, under a few of the permuted labellings.

    The paper's algorithm has no penalty by which to select, and gets 0.
    """
    if comparison.settings.exact or not labellings:
        return 0.0
    stride = min(_PERMUTATIONS_PER_REFIT, max(len(labellings) // _FEWEST_REFITS, 1))
    counts = distribute(partial(_count_changes, comparison, pool, start), labellings[::stride], n_jobs, None)
    return float(np.mean(counts))


def _count_changes(comparison: Comparison, pool: Pool, start: DriftFit | None, labels: Array) -> int:
    reference, group = pool.split(labels, ordered=comparison.ordered)
    change = comparison.change_under(reference, group, start)
    return count_edges(change)
