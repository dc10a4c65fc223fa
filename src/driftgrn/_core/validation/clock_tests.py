"""Tests of a clock against shuffled orders, with a reference order or without one."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import Array
from ..clock.diffusion import increment_covariance
from ..clock.dynamics import assess
from ..estimators.lagged import Lagged
from ..statistics.correlation import spearman
from ..statistics.parallel import replicate
from ..statistics.pvalues import permutation_pvalue
from ..statistics.samples import Samples

LEVEL = 0.05  # by convention
INFORMATIVE, REVERSED, CHANCE = "informative", "reversed", "no better than chance"
_BEYOND_DOUBT = 0.001  # adds almost nothing to the rate of false verdicts
_DRIFT_GENES = 100  # keeps the seven extra fits of each group fast
_DRIFT_SHUFFLES = 5  # for a mean that is only shown, not tested
_WINDOWS = 20  # each spans 5% of the clock, over which a trend is nearly flat
_TIE_BREAKS = 20  # cuts the noise of one tie-break to under a quarter


@dataclass(frozen=True)
class Verdict:
    """A clock's figures for one group, each beside its value under shuffling. NaN marks what does not apply."""

    verdict: str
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
    truth = np.mean([plain_diffusion(rows) for rows in _orders(values, reference, reference, rng)], axis=0)
    relative, absolute = np.mean([_errors(rows, truth) for rows in _orders(values, clock, reference, rng)], axis=0)
    null = np.array(replicate(partial(_shuffled_errors, values, truth), count, rng, n_jobs, "shuffles"))
    pvalue = float(permutation_pvalue(-relative, -null[:, 0]))
    correlation, correlation_pvalue = spearman(clock, reference)
    verdict = CHANCE
    if correlation_pvalue <= (LEVEL if pvalue <= LEVEL else _BEYOND_DOUBT):
        verdict = INFORMATIVE if correlation > 0 else REVERSED
    shuffled, shuffled_absolute = null.mean(axis=0)
    low, high = np.quantile(null[:, 1], [LEVEL, 1 - LEVEL])
    return Verdict(
        verdict, pvalue, correlation, correlation_pvalue, relative, shuffled, absolute, shuffled_absolute,
        low, high, *_drift_errors(values, clock, reference, rng),
    )  # fmt: skip


def without_reference(values: Array, clock: Array, count: int, rng: np.random.Generator, n_jobs: int | None) -> Verdict:
    """Look for an arrow of time, and for neighbours that are more alike than a trend would make them."""
    samples = in_order(values, clock, rng)
    evidence = assess(samples)
    null = replicate(partial(_local_roughness, samples.standardised), count, rng, n_jobs, "shuffles")
    smooth = float(permutation_pvalue(-_local_roughness(samples.standardised, None), -np.array(null)))
    pvalue = min(2 * min(evidence.pvalue, smooth), 1.0)
    return Verdict(
        INFORMATIVE if pvalue <= LEVEL else CHANCE,
        pvalue,
        arrow_pvalue=evidence.pvalue,
        smoothness=evidence.smoothness,
        smoothness_pvalue=smooth,
    )


def most_variable(values: Array, count: int) -> Array:
    """Positions of the genes with the largest variance, in gene order."""
    return np.sort(np.argsort(-values.var(axis=0), kind="stable")[:count])


def _orders(values: Array, clock: Array, reference: Array, rng: np.random.Generator) -> Iterator[Array]:
    """The rows in clock order, no finer than the reference's, or a good clock would differ from it by being better.

    With ties there are several tie-breaks, so that no verdict hangs on one.
    """
    tied = min(len(np.unique(order)) for order in (clock, reference)) < len(clock)
    for _ in range(_TIE_BREAKS if tied else 1):
        yield in_order(in_order(values, clock, rng).values, np.sort(reference), rng).values


def _errors(values: Array, truth: Array) -> tuple[float, float]:
    difference = plain_diffusion(values) - truth
    relative = np.linalg.norm(difference) / max(float(np.linalg.norm(truth)), 1e-300)
    return float(relative), float(np.abs(difference).mean())


def _shuffled_errors(values: Array, truth: Array, rng: np.random.Generator) -> tuple[float, float]:
    return _errors(rng.permutation(values), truth)


def _drift_errors(values: Array, clock: Array, reference: Array, rng: np.random.Generator) -> tuple[float, float]:
    """Relative distance from the reference's lagged drift: of the clock's, and of shuffled orders'."""
    values = values[:, most_variable(values, _DRIFT_GENES)]
    samples = in_order(values, reference, rng)
    estimator = Lagged(clock=assess(samples))
    truth = estimator.fit_resample(samples).drift
    errors = [
        float(np.linalg.norm(estimator.fit_resample(in_order(values, order, rng)).drift - truth))
        for order in (clock, *(rng.permutation(clock) for _ in range(_DRIFT_SHUFFLES)))
    ]
    size = max(float(np.linalg.norm(truth)), 1e-300)
    return errors[0] / size, float(np.mean(errors[1:])) / size


def _local_roughness(values: Array, rng: np.random.Generator | None) -> float:
    """Summed squared increments, after shuffling within short windows, which keeps any trend."""
    if rng is not None:
        window = np.arange(len(values)) // max(len(values) // _WINDOWS, 5)
        values = values[np.lexsort((rng.random(len(values)), window))]
    return float(np.sum(np.diff(values, axis=0) ** 2))
