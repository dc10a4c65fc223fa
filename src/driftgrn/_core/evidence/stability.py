"""How often half of the samples give the same edges."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from ..arrays import Array, Matrix, values_at
from ..estimators.base import DriftFit, Estimator
from ..screens.direct import Association, direct_edges
from ..screens.effects import Effects
from ..statistics.design import Design
from ..statistics.parallel import one_blas_thread, replicate
from ..statistics.resampling import ResamplingBlocks
from ..statistics.samples import indicators
from ..statistics.sources import Chunks
from .comparison import Comparison


def drift_stability(
    units: ResamplingBlocks,
    estimator: Estimator,
    drift: Matrix,
    count: int,
    rng: np.random.Generator,
    n_jobs: int | None,
) -> Matrix:
    """Share of half-samples that select each edge of ``drift`` with its sign."""
    with one_blas_thread():
        start = estimator.fit_resample(units.samples)
    task = partial(_drift_half, units, _halved(estimator, units), start, drift)
    agreed = replicate(task, count, rng, n_jobs, "resamples")
    return spread(np.mean(agreed, axis=0), drift)


def screen_stability(
    effects: Effects, prior: Association, drift: Matrix, count: int, rng: np.random.Generator, n_jobs: int | None
) -> Array:
    """Share of the repeats, with twice the noise variance in the effects, that select each entry with its sign."""
    return np.asarray(np.mean(replicate(partial(_noisier, effects, prior, drift), count, rng, n_jobs, "resamples"), 0))


def _noisier(effects: Effects, prior: Association, drift: Matrix, rng: np.random.Generator) -> Array:
    change = effects.change + np.nan_to_num(effects.error, posinf=0) * rng.standard_normal(effects.change.shape)
    return _same_sign(direct_edges(replace(effects, change=change, noise=effects.noise * 2**0.5), prior).drift, drift)


def change_stability(
    comparison: Comparison, change: Matrix, count: int, rng: np.random.Generator, n_jobs: int | None
) -> Array:
    """For each half-sample, which entries of ``change`` keep their sign."""
    with one_blas_thread():
        start = comparison.start(comparison.reference.samples)
    comparison = replace(comparison, estimator=_halved(comparison.estimator, comparison.reference))
    return np.array(replicate(partial(_change_half, comparison, start, change), count, rng, n_jobs, "resamples"))


def shift_stability(chunks: Chunks, design: Design, halves: Array) -> Array:
    """For each of a design's halves, which genes' means move with the label as they do in the whole."""
    sums = chunks(partial(_cell_sums, design))
    weights = np.vstack([design.permuted(0, np.random.default_rng(0)), halves])
    shifts = (weights * design.masses / np.bincount(design.cell)) @ sums
    return np.asarray(shifts[1:] * shifts[0] > 0)


def _cell_sums(design: Design, values: Array, rows: Array) -> Array:
    return np.asarray(indicators(design.cell[rows], None, len(design.masses)) @ values)


def path_stability(paths: list[list[int]], change: Matrix, edges: Array, genes: Array) -> Array:
    """Share of the half-samples from ``change_stability`` that keep every step of each path."""
    column = spread(1 + np.arange(edges.shape[1]), change)
    steps_of = [values_at(column, np.array(path[1:]), np.array(path[:-1])).astype(np.intp) - 1 for path in paths]
    kept = [edges[:, steps] & genes[:, path[1:]] for path, steps in zip(paths, steps_of, strict=True)]
    return np.array([steps.all(axis=1).mean() for steps in kept], dtype=float)


def spread(values: Array, like: Matrix) -> Matrix:
    """Put one value at each non-zero entry of ``like``, in a matrix of the same form."""
    result = sparse.csr_matrix((values.astype(float), like.nonzero()), shape=like.shape)
    return result if sparse.issparse(like) else result.toarray()


def _same_sign(refit: Matrix, original: Matrix) -> Array:
    at = original.nonzero()
    return np.asarray(values_at(refit, *at) * values_at(original, *at) > 0)


def _drift_half(
    units: ResamplingBlocks, estimator: Estimator, start: DriftFit, drift: Matrix, rng: np.random.Generator
) -> Array:
    return _same_sign(estimator.fit_resample(units.half(rng, ordered=estimator.uses_order), start).drift, drift)


def _halved(estimator: Estimator, units: ResamplingBlocks) -> Estimator:
    """Where single rows or whole donors are dropped, the same stretch of the clock spans half as many."""
    return estimator if len(units) < len(units.samples) and units.samples.donor is None else estimator.halved()


def _change_half(comparison: Comparison, start: DriftFit, change: Matrix, rng: np.random.Generator) -> Array:
    return _same_sign(comparison.refit(*comparison.halves(rng), start)[1], change)
