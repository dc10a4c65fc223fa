"""Tests of a clock against shuffled orders, with a reference order or without one.

``values`` has shape (n_samples, n_genes). A clock and a reference have a number for each sample.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Array
from ..clock.diffusion import increment_covariance
from ..clock.dynamics import assess
from ..estimators.lagged import Lagged
from ..statistics.correlation import spearman
from ..statistics.parallel import replicate
from ..statistics.pvalues import permutation_pvalue
from ..statistics.samples import Samples

LEVEL = 0.05  # This is the conventional significance level.
_BEYOND_DOUBT = 0.001  # A second test at this level adds almost nothing to the rate of false verdicts.
_DRIFT_GENES = 100  # This keeps the seven extra fits of each group fast.
_DRIFT_SHUFFLES = 5  # These are enough for a mean that is only shown, and not tested.
_WINDOWS = 20  # Each spans 5% of the clock, over which a trend is nearly flat.
_SHORTEST_WINDOW = 5  # A window has at least this many samples to shuffle.
_TIE_BREAKS = 20  # Averaging this many cuts the noise of one tie-break to under a quarter.

_Outcome = Literal["informative", "reversed", "no better than chance", "too few samples"]


@dataclass(frozen=True)
class Verdict:
    """A clock's figures for one group, each beside its value under shuffling. NaN marks what does not apply."""

    verdict: _Outcome
    pvalue: float = np.nan
    spearman: float = np.nan
    spearman_pvalue: float = np.nan
    error: float = np.nan
    shuffled_error: float = np.nan
    mean_absolute_error: float = np.nan
    shuffled_mean_absolute_error: float = np.nan
    shuffled_mean_absolute_low: float = np.nan
    shuffled_mean_absolute_high: float = np.nan
    drift_error: float = np.nan
    shuffled_drift_error: float = np.nan
    arrow_pvalue: float = np.nan
    smoothness: float = np.nan
    smoothness_pvalue: float = np.nan


class _DiffusionError(NamedTuple):
    """How far a diffusion is from the reference's: in Frobenius norm over that of the reference, and by entry."""

    relative: float
    mean_absolute: float


def in_order(values: Array, clock: Array, rng: np.random.Generator) -> Samples:
    """Sort by a clock. Ties are broken at random, or two tied clocks would agree by sharing a tie-break."""
    order = np.lexsort((rng.random(len(clock)), clock))
    return Samples(values[order], np.zeros(len(clock), dtype=np.intp), clock[order])


def plain_diffusion(values: Array) -> Array:
    """The diffusion of rows in their given order. The robust estimate would hide a clock's mistakes."""
    return increment_covariance(np.diff(values, axis=0), robust=False)[0]


def against_reference(
    values: Array, clock: Array, reference: Array, count: int, rng: np.random.Generator, n_jobs: int | None
) -> Verdict:
    """Test whether the clock gives the reference's diffusion better than shuffling, and which way it runs."""
    reference_diffusions = [plain_diffusion(rows) for rows in _orders(values, reference, reference, rng)]
    truth = np.mean(reference_diffusions, axis=0)
    errors_by_tie_break = [_diffusion_error(rows, truth) for rows in _orders(values, clock, reference, rng)]
    relative_error, absolute_error = np.mean(errors_by_tie_break, axis=0)

    shuffled_errors = np.array(replicate(partial(_shuffled_error, values, truth), count, rng, n_jobs, "shuffles"))
    null_relative, null_absolute = shuffled_errors.T
    mean_null_relative, mean_null_absolute = shuffled_errors.mean(axis=0)
    null_low, null_high = np.quantile(null_absolute, [LEVEL, 1 - LEVEL])
    pvalue = _pvalue_of_smallness(relative_error, null_relative)

    correlation, correlation_pvalue = spearman(clock, reference)
    drift_error, shuffled_drift_error = _drift_errors(values, clock, reference, rng)
    return Verdict(
        verdict=_outcome(pvalue, correlation, correlation_pvalue),
        pvalue=pvalue,
        spearman=correlation,
        spearman_pvalue=correlation_pvalue,
        error=relative_error,
        shuffled_error=mean_null_relative,
        mean_absolute_error=absolute_error,
        shuffled_mean_absolute_error=mean_null_absolute,
        shuffled_mean_absolute_low=null_low,
        shuffled_mean_absolute_high=null_high,
        drift_error=drift_error,
        shuffled_drift_error=shuffled_drift_error,
    )


def _outcome(diffusion_pvalue: float, correlation: float, correlation_pvalue: float) -> _Outcome:
    """A clock must correlate with the reference: significantly if its diffusion passed, and beyond doubt if not."""
    level = LEVEL if diffusion_pvalue <= LEVEL else _BEYOND_DOUBT
    if correlation_pvalue <= level:
        return "informative" if correlation > 0 else "reversed"
    return "no better than chance"


def without_reference(values: Array, clock: Array, count: int, rng: np.random.Generator, n_jobs: int | None) -> Verdict:
    """Look for an arrow of time, and for neighbours that are more alike than a trend would make them."""
    samples = in_order(values, clock, rng)
    evidence = assess(samples)
    null_roughness = replicate(partial(_shuffled_roughness, samples.standardised), count, rng, n_jobs, "shuffles")
    smoothness_pvalue = _pvalue_of_smallness(_roughness(samples.standardised), np.array(null_roughness))
    pvalue = min(2 * min(evidence.pvalue, smoothness_pvalue), 1.0)  # This is Bonferroni's correction for two tests.
    return Verdict(
        verdict="informative" if pvalue <= LEVEL else "no better than chance",
        pvalue=pvalue,
        arrow_pvalue=evidence.pvalue,
        smoothness=evidence.smoothness,
        smoothness_pvalue=smoothness_pvalue,
    )


def most_variable(values: Array, count: int) -> Array:
    """Positions of the genes with the largest variance, in gene order."""
    return np.sort(np.argsort(-values.var(axis=0), kind="stable")[:count])


def _orders(values: Array, clock: Array, reference: Array, rng: np.random.Generator) -> Iterator[Array]:
    """The rows in clock order, no finer than the reference's, or a good clock would differ from it by being better.

    With ties there are several tie-breaks, so that no verdict hangs on one.
    """
    has_ties = len(np.unique(clock)) < len(clock) or len(np.unique(reference)) < len(reference)
    for _ in range(_TIE_BREAKS if has_ties else 1):
        by_clock = in_order(values, clock, rng).values
        # Sorting again, by the sorted reference, shuffles the rows wherever the reference has ties.
        yield in_order(by_clock, np.sort(reference), rng).values


def _pvalue_of_smallness(observed: float, null: Array) -> float:
    """The permutation p-value of a statistic that is better when it is smaller."""
    return float(permutation_pvalue(-observed, -null))


def _diffusion_error(values: Array, truth: Array) -> _DiffusionError:
    """Compare the diffusion of rows in their given order with the true one."""
    difference = plain_diffusion(values) - truth
    relative = np.linalg.norm(difference) / max(float(np.linalg.norm(truth)), 1e-300)
    return _DiffusionError(relative=float(relative), mean_absolute=float(np.abs(difference).mean()))


def _shuffled_error(values: Array, truth: Array, rng: np.random.Generator) -> _DiffusionError:
    return _diffusion_error(rng.permutation(values), truth)


def _drift_errors(values: Array, clock: Array, reference: Array, rng: np.random.Generator) -> tuple[float, float]:
    """Relative distance from the reference's lagged drift: of the clock's, and on average of shuffled orders'."""
    values = values[:, most_variable(values, _DRIFT_GENES)]
    by_reference = in_order(values, reference, rng)
    estimator = Lagged(clock=assess(by_reference))
    truth = estimator.fit_resample(by_reference).drift

    def distance_from_truth(order: Array) -> float:
        drift = estimator.fit_resample(in_order(values, order, rng)).drift
        return float(np.linalg.norm(drift - truth))

    shuffled_clocks = [rng.permutation(clock) for _ in range(_DRIFT_SHUFFLES)]
    distance = distance_from_truth(clock)
    shuffled_distance = float(np.mean([distance_from_truth(shuffled) for shuffled in shuffled_clocks]))
    truth_norm = max(float(np.linalg.norm(truth)), 1e-300)
    return distance / truth_norm, shuffled_distance / truth_norm


def _roughness(values: Array) -> float:
    """The summed squared increments of rows in their given order."""
    return float(np.sum(np.diff(values, axis=0) ** 2))


def _shuffled_roughness(values: Array, rng: np.random.Generator) -> float:
    """The roughness after shuffling within short windows, which keeps any trend."""
    window_length = max(len(values) // _WINDOWS, _SHORTEST_WINDOW)
    window = np.arange(len(values)) // window_length
    order = np.lexsort((rng.random(len(values)), window))
    return _roughness(values[order])
