"""Half-samples of a ridge fit of many targets, which need neither its scores nor all its rows in memory.

A half needs only its own correlations. They come from its rows or, if there are too many to hold, from the sums of
fixed blocks of samples. The estimator then selects edges as it did for the whole.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ..arrays import Array, Matrix, values_at
from ..change.contrast import fits_in_memory
from ..estimators.per_target import PerTarget
from ..network.correlations import RegulatorCorrelations
from ..network.data import GroupData
from ..statistics.parallel import distribute
from ..statistics.profile import Profile
from ..statistics.sources import Tally, gathered, mapped
from .stability import at_entries_of

_TOLERANCE = 5e-3  # Only the signs of the weights are used, and their sampling error is ten times this.
_FEWEST_BLOCKS = 8  # These give 70 different halves.
_MOST_BLOCKS = 24
_SUMMED_ENTRIES = 15 * 10**7  # The blocks' products may take 600 MB.


def ridge_stability(
    data: GroupData, estimator: PerTarget, drift: Matrix, count: int, rng: np.random.Generator, n_jobs: int | None
) -> Matrix:
    """The share of ``count`` halves that select each edge of ``drift`` with its sign. Donors are drawn whole."""
    whole = data.correlations(estimator.regulator_rows(drift.shape[0]))
    chunks = mapped(data.chunks, partial(_standardised, data.profile))
    unit = np.arange(whole.count) if data.donor is None else pd.factorize(data.donor)[0]
    correlate: Callable[[Array], Array]
    if fits_in_memory(whole.count, len(whole.cross)):
        correlate = partial(_correlate_rows, gathered(chunks), unit, whole.columns)
    else:
        n_blocks = np.clip(_SUMMED_ENTRIES // whole.cross.size, _FEWEST_BLOCKS, _MOST_BLOCKS)
        unit = rng.permutation(unit.max() + 1)[unit] % n_blocks
        correlate = partial(_correlate_blocks, chunks(partial(_block_sums, unit, whole.columns)), whole.columns)

    estimator = replace(estimator, solver=replace(estimator.solver, tol=estimator.solver.tol or _TOLERANCE))
    unit_sizes = np.bincount(unit)
    halves = [rng.permutation(len(unit_sizes)) < (len(unit_sizes) + 1) // 2 for _ in range(count)]
    # A half has its own correlations, and keeps the whole's tails.
    whole = replace(whole, cross=whole.cross[:, :0])
    refit = partial(_edges_kept, estimator, whole, estimator.allowed(data), correlate, unit_sizes, drift)
    return at_entries_of(np.mean(distribute(refit, halves, n_jobs, "resamples", threads=True), axis=0), drift)


def _edges_kept(
    estimator: PerTarget,
    whole: RegulatorCorrelations,
    allowed: Array,
    correlate: Callable[[Array], Array],
    unit_sizes: Array,
    drift: Matrix,
    in_half: Array,
) -> Array:
    """Which of the drift's entries are selected again, with their sign, by the units in this mask."""
    correlations = replace(whole, count=int(unit_sizes[in_half].sum()), cross=correlate(in_half))
    refit = estimator.select_by_ridge(correlations, allowed, 1).drift
    entries = drift.nonzero()
    return np.asarray(values_at(refit, *entries) * values_at(drift, *entries) > 0)


def _standardised(profile: Profile, values: Array, _: Array) -> Array:
    return profile.standardise(values, np.float32)


def _correlate_rows(rows: Array, unit: Array, columns: Array, in_half: Array) -> Array:
    half = rows[in_half[unit]]
    half -= half.mean(axis=0)
    half *= _inverse_root(np.einsum("ij,ij->j", half, half))
    return _with_unit_diagonal(half.T @ half[:, columns], columns)


def _block_sums(block_of_row: Array, columns: Array, values: Array, rows: Array) -> Tally:
    """Each block's products of all variables with the regulators, and its summed squares of each variable."""
    sums = Tally()
    for block in np.unique(block_of_row[rows]).tolist():
        in_block = values[block_of_row[rows] == block]
        sums["products", block] = in_block.T @ in_block[:, columns]
        sums["squares", block] = np.einsum("ij,ij->j", in_block, in_block)
    return sums


def _correlate_blocks(sums: Tally, columns: Array, in_half: Array) -> Array:
    """With so many samples, a half's means are those of the whole, which are zero."""
    blocks = np.flatnonzero(in_half).tolist()
    products = sum(sums["products", block] for block in blocks)
    scale = _inverse_root(np.sum([sums["squares", block] for block in blocks], axis=0))
    return _with_unit_diagonal(products * scale[:, None] * scale[columns], columns)


def _inverse_root(squares: Array) -> Array:
    """A variable that does not vary in the half gets 0, and so no correlation."""
    return np.asarray((squares > 1e-6) / np.sqrt(np.maximum(squares, 1e-6)))


def _with_unit_diagonal(correlations: Array, columns: Array) -> Array:
    correlations[columns, np.arange(len(columns))] = 1
    return correlations
