"""How often half of the samples give the same edges.

The entries of a matrix are those that are not zero, in the order of its ``nonzero()``.
"""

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
    """The share of ``count`` halves that select each edge of ``drift`` with its sign, in a matrix of the same form."""
    with one_blas_thread():
        start = estimator.fit_resample(units.samples)
    task = partial(_drift_recurs, units, _estimator_for_halves(estimator, units), start, drift)
    recurs = replicate(task, count, rng, n_jobs, "resamples")
    return at_entries_of(np.mean(recurs, axis=0), drift)


def _drift_recurs(
    units: ResamplingBlocks, estimator: Estimator, start: DriftFit, drift: Matrix, rng: np.random.Generator
) -> Array:
    half = units.half(rng, ordered=estimator.uses_order)
    refit = estimator.fit_resample(half, start)
    return _same_sign(refit.drift, drift)


def screen_stability(
    effects: Effects, prior: Association, drift: Matrix, count: int, rng: np.random.Generator, n_jobs: int | None
) -> Array:
    """The share of repeats, with twice the noise variance in the effects, that select each entry with its sign."""
    recurs = replicate(partial(_recurs_with_more_noise, effects, prior, drift), count, rng, n_jobs, "resamples")
    return np.asarray(np.mean(recurs, axis=0))


def _recurs_with_more_noise(effects: Effects, prior: Association, drift: Matrix, rng: np.random.Generator) -> Array:
    known_error = np.nan_to_num(effects.error, posinf=0)
    added_noise = known_error * rng.standard_normal(effects.change.shape)
    noisier = replace(effects, change=effects.change + added_noise, noise=effects.noise * 2**0.5)
    return _same_sign(direct_edges(noisier, prior).drift, drift)


def change_stability(
    comparison: Comparison, change: Matrix, count: int, rng: np.random.Generator, n_jobs: int | None
) -> Array:
    """Which entries of ``change`` keep their sign in each of ``count`` halves, as a mask with a row for each half."""
    with one_blas_thread():
        start = comparison.start(comparison.reference.samples)
    for_halves = replace(comparison, estimator=_estimator_for_halves(comparison.estimator, comparison.reference))
    task = partial(_change_recurs, for_halves, start, change)
    return np.array(replicate(task, count, rng, n_jobs, "resamples"))


def _change_recurs(comparison: Comparison, start: DriftFit, change: Matrix, rng: np.random.Generator) -> Array:
    reference, group = comparison.halves(rng)
    refitted_change = comparison.change_in_half(reference, group, start)
    return _same_sign(refitted_change, change)


def shift_stability(chunks: Chunks, design: Design, halves: Array) -> Array:
    """Which genes' means move with the label as they do in the whole, as a mask of shape (n_halves, n_genes).

    ``halves`` has shape (n_halves, n_cells), and holds the centred labels of the design's cells in each half.
    """
    cell_sums = chunks(partial(_cell_sums, design))
    whole = design.permuted(0, np.random.default_rng(0))
    centred_labels = np.vstack([whole, halves])
    rows_per_cell = np.bincount(design.cell)
    shifts = (centred_labels * design.masses / rows_per_cell) @ cell_sums
    in_whole = shifts[0]
    in_halves = shifts[1:]
    return np.asarray(in_halves * in_whole > 0)


def _cell_sums(design: Design, values: Array, row_numbers: Array) -> Array:
    n_cells = len(design.masses)
    return np.asarray(indicators(design.cell[row_numbers], None, n_cells) @ values)


def path_stability(paths: list[list[int]], change: Matrix, edges: Array, genes: Array) -> Array:
    """The share of halves that keep every step of each path, which needs both the edge and its target's shift.

    Parameters
    ----------
    paths : list of lists of int
        The genes along each path.
    change : matrix of shape (n_genes, n_genes)
    edges : bool array of shape (n_halves, n_entries)
        From :func:`change_stability`.
    genes : bool array of shape (n_halves, n_genes)
        From :func:`shift_stability`.
    """
    # The entries are numbered from 1, since a zero would be no entry.
    entry_numbers = at_entries_of(1 + np.arange(edges.shape[1]), change)
    shares = []
    for path in paths:
        regulators = np.array(path[:-1], np.intp)
        targets = np.array(path[1:], np.intp)
        entries = values_at(entry_numbers, targets, regulators).astype(np.intp) - 1
        steps_kept = edges[:, entries] & genes[:, targets]
        shares.append(steps_kept.all(axis=1).mean())
    return np.array(shares, dtype=float)


def at_entries_of(values: Array, like: Matrix) -> Matrix:
    """Put one value at each entry of ``like``, in a matrix of the same form."""
    matrix = sparse.csr_matrix((values.astype(float), like.nonzero()), shape=like.shape)
    return matrix if sparse.issparse(like) else matrix.toarray()


def _same_sign(refit: Matrix, original: Matrix) -> Array:
    """Mask of the original's entries that have the same sign in the refit."""
    targets, regulators = original.nonzero()
    products = values_at(refit, targets, regulators) * values_at(original, targets, regulators)
    return np.asarray(products > 0)


def _estimator_for_halves(estimator: Estimator, units: ResamplingBlocks) -> Estimator:
    """Where single rows or whole donors are dropped, the same stretch of the clock spans half as many rows."""
    units_are_stretches = len(units) < len(units.samples) and units.samples.donor is None
    return estimator if units_are_stretches else estimator.halved()
