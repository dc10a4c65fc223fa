"""How often half of the samples give the same edges."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import Array
from ..network.drift import DriftFit, fit_drift
from ..network.plan import Plan
from ..statistics.moments import label_correlation
from ..statistics.parallel import one_blas_thread, replicate
from ..statistics.resampling import Units, halves
from .comparison import Comparison


def drift_stability(
    units: Units, plan: Plan, drift: Array, count: int, rng: np.random.Generator, n_jobs: int | None
) -> Array:
    """Share of half-samples that select each edge of ``drift`` with its sign."""
    with one_blas_thread():
        start = fit_drift(units.samples, plan)
    task = partial(_drift_half, units, _halved(plan, units), start, drift)
    agreed = replicate(task, count, rng, n_jobs, "resamples")
    return spread(np.mean(agreed, axis=0), drift)


def change_stability(
    comparison: Comparison, change: Array, count: int, rng: np.random.Generator, n_jobs: int | None
) -> tuple[Array, Array]:
    """For each half-sample, which entries of ``change`` keep their sign, and which genes' correlations do."""
    with one_blas_thread():
        start = comparison.start(comparison.reference.samples)
        correlation = label_correlation(comparison.reference.samples.moments, comparison.group.samples.moments)
    if isinstance(comparison.plan, Plan):
        comparison = replace(comparison, plan=_halved(comparison.plan, comparison.reference))
    draws = replicate(partial(_change_half, comparison, start, change, correlation), count, rng, n_jobs, "resamples")
    edges, genes = zip(*draws, strict=True)
    return np.array(edges), np.array(genes)


def path_stability(paths: list[list[int]], change: Array, edges: Array, genes: Array) -> Array:
    """Share of the half-samples from ``change_stability`` that keep every step of each path."""
    column = spread(np.arange(edges.shape[1]), change).astype(np.intp)
    kept = [edges[:, column[path[1:], path[:-1]]] & genes[:, path[1:]] for path in paths]
    return np.array([steps.all(axis=1).mean() for steps in kept], dtype=float)


def spread(values: Array, like: Array) -> Array:
    """Put one value at each non-zero entry of ``like``."""
    result = np.zeros(like.shape)
    result[like != 0] = values
    return result


def _same_sign(refit: Array, original: Array) -> Array:
    agreed: Array = (refit * original)[original != 0] > 0
    return agreed


def _drift_half(units: Units, plan: Plan, start: DriftFit, drift: Array, rng: np.random.Generator) -> Array:
    return _same_sign(fit_drift(units.half(rng, ordered=plan.uses_order), plan, start).drift, drift)


def _halved(plan: Plan, units: Units) -> Plan:
    """Where single rows or whole donors are dropped, the same stretch of the clock spans half as many."""
    if len(units) < len(units.samples) and units.samples.donor is None:
        return plan
    return replace(plan, evidence=replace(plan.evidence, lag=(plan.evidence.lag + 1) // 2))


def _change_half(
    comparison: Comparison, start: DriftFit | None, change: Array, correlation: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    reference, group = halves(comparison.reference, comparison.group, rng, ordered=comparison.ordered)
    refit = comparison.refit(reference, group, start)[1]
    agreed = label_correlation(reference.moments, group.moments) * correlation > 0
    return _same_sign(refit, change), agreed
