"""Label permutation tests for a perturbation of all genes together, and q-values for any perturbation."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Array, count_edges
from ..change.perturbation import Evidence, Statistics
from ..estimators.base import DriftFit
from ..statistics.parallel import distribute, one_blas_thread
from ..statistics.pvalues import combined_pvalue, false_discovery_rates
from ..statistics.resampling import Pool
from .comparison import Comparison

_MARGIN = 2.0  # real changes spill into their neighbours, which no permutation mimics; see benchmarks/evidence.py
_LONE = 0.08  # false pairs added to any list of a joint fit, for what a faint change spills
_COUNTED = 20  # permutations for each one that is fitted in full, to count the changes that chance selects


class Qvalues(NamedTuple):
    """Of a change in each pair, of one in its target whichever regulator it is from, and of each gene's noise."""

    pairs: Array
    targets: Array
    noise: Array


def qvalues(tests: Sequence[Evidence]) -> list[Qvalues]:
    """Allow for all the tests together. A pair is false if its target did not change, or did through another gene."""
    found = false_discovery_rates(
        [(test.scores, test.null) for test in tests], _MARGIN, _LONE * (tests[0].certainty is None)
    )
    noise = false_discovery_rates([(test.noise, test.null_noise) for test in tests], _MARGIN)
    return [
        Qvalues(own if test.certainty is None else 1 - (1 - own) * test.certainty, own, noisy)
        for test, own, noisy in zip(tests, found, noise, strict=True)
    ]


def permute(
    comparison: Comparison, pool: Pool, count: int, rng: np.random.Generator, n_jobs: int | None
) -> tuple[Evidence, float]:
    """The evidence, with each pair listed once, and the changes that chance selects.

    The true labels go through the same quick refit as the permuted ones, from a start that ignores labels.
    """
    with one_blas_thread():
        start = comparison.start(pool.units.take(np.ones(len(pool.units), bool), ordered=comparison.ordered))
        observed = _statistics(comparison, pool, start, pool.in_group)
    others = pool.labellings(count, rng)
    null = distribute(partial(_positive_statistics, comparison, pool, start), others, n_jobs, "permutations")
    totals = np.array([(each.peaks, each.distance) for each in [observed, *null]])
    first, second = (ends[observed.pairs > 0] for ends in np.triu_indices(len(observed.noise), 1))
    evidence = Evidence(
        combined_pvalue(totals), first, second,
        observed.pairs[observed.pairs > 0], [each.pairs for each in null],
        observed.noise, [each.noise for each in null],
    )  # fmt: skip
    counted = [] if comparison.settings.exact else others[:: min(_COUNTED, max(len(others) // 3, 1))]
    return evidence, float(np.mean(distribute(partial(_selected, comparison, pool, start), counted, n_jobs, None) or 0))


def _statistics(comparison: Comparison, pool: Pool, start: DriftFit, labels: Array) -> Statistics:
    return comparison.statistics(*pool.split(labels, ordered=comparison.ordered), start, pool.units.samples)


def _positive_statistics(comparison: Comparison, pool: Pool, start: DriftFit, labels: Array) -> Statistics:
    found = _statistics(comparison, pool, start, labels)
    return found._replace(pairs=found.pairs[found.pairs > 0])


def _selected(comparison: Comparison, pool: Pool, start: DriftFit, labels: Array) -> int:
    change = comparison.refit(*pool.split(labels, ordered=comparison.ordered), start)[1]
    return count_edges(change)
