"""Apply a function to some columns of a matrix, chunk by chunk, wherever the matrix lives."""

import operator
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from ..._core.arrays import Array, Matrix, dense

T = TypeVar("T")

_READ_ENTRIES = 4 * 10**7  # 320 MB of float64, if a chunk of all genes is dense
_DENSE_ENTRIES = 2 * 10**6  # 16 MB of the modelled genes, enough for BLAS to run at full speed
_FAN_IN = 8  # partial sums that a Dask worker holds at once


def sum_over_chunks(matrix: Any, columns: Array, positions: Array, function: Callable[[Matrix, Array], T]) -> T:
    """Add up ``function(block, numbers)`` over chunks of the rows at these ascending positions, in order.

    A block is an array or a CSR matrix, as it is stored, and ``numbers`` are its rows' places among the positions.
    """
    if type(matrix).__module__.startswith("dask"):
        return _sum_where_it_lives(matrix, columns, positions, function)
    return reduce(operator.add, (function(*chunk) for chunk in _chunks(matrix, columns, positions)))


def _between(positions: Array, low: int, high: int) -> Array:
    return np.arange(*np.searchsorted(positions, [low, high]))


def _chunks(matrix: Any, columns: Array, positions: Array) -> Iterator[tuple[Matrix, Array]]:
    every = len(columns) == matrix.shape[1] and (np.diff(columns) == 1).all()
    if sparse.issparse(matrix) or getattr(matrix, "format", None) == "csc":
        matrix = matrix.tocsr() if matrix.format not in ("csr", "csc") else matrix
        wanted = np.sort(columns)
        matrix = (matrix if every and sparse.issparse(matrix) else matrix[:, wanted]).tocsr()
        columns = np.searchsorted(wanted, columns)
    step = max(min(_READ_ENTRIES // matrix.shape[1], max(_DENSE_ENTRIES // len(columns), 2_000)), 1)
    for start in range(0, matrix.shape[0], step):
        if len(numbers := _between(positions, start, start + step)):
            block = matrix[start : start + step]
            block = sparse.csr_matrix(block) if sparse.issparse(block) else np.asarray(block)
            block = block if every else block[:, columns]
            yield (block if len(numbers) == block.shape[0] else block[positions[numbers] - start]), numbers


def _sum_where_it_lives(matrix: Any, columns: Array, positions: Array, function: Callable[[Matrix, Array], T]) -> T:
    from dask import delayed

    row_edges, column_edges = (np.cumsum([0, *sizes]) for sizes in matrix.chunks)
    owner = np.searchsorted(column_edges, columns, side="right") - 1
    picks = {int(block): columns[owner == block] - column_edges[block] for block in np.unique(owner)}
    order, task = np.argsort(np.argsort(owner, kind="stable")), delayed(function, traverse=False)
    parts = [
        delayed(_apply)(task, list(blocks[list(picks)]), list(picks.values()), order, positions[numbers] - low, numbers)
        for blocks, (low, high) in zip(matrix.to_delayed(), pairwise(row_edges), strict=True)
        if len(numbers := _between(positions, low, high))
    ]
    while len(parts) > 1:
        parts = [delayed(reduce)(operator.add, parts[at : at + _FAN_IN]) for at in range(0, len(parts), _FAN_IN)]
    total: T = parts[0].compute()
    return total


def _apply(
    function: Callable[[Matrix, Array], T],
    blocks: list[Any],
    picks: list[Array],
    order: Array,
    keep: Array,
    numbers: Array,
) -> T:
    pieces = [block[:, pick][keep] for block, pick in zip(blocks, picks, strict=True)]
    joined = (
        sparse.csr_matrix(sparse.hstack(pieces)) if sparse.issparse(pieces[0]) else np.hstack(list(map(dense, pieces)))
    )
    return function(joined[:, order], numbers)
