"""Apply a function to some columns of a matrix, chunk by chunk, wherever the matrix lives."""

import operator
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from .._core.arrays import Array

T = TypeVar("T")

_READ_ENTRIES = 4 * 10**7  # 320 MB of float64, if a chunk of all genes is dense
_DENSE_ENTRIES = 2 * 10**6  # 16 MB of the modelled genes, enough for BLAS to run at full speed
_FAN_IN = 8  # partial sums that a Dask worker holds at once


def sum_over_chunks(
    matrix: Any, columns: Array, rows: Array, beside: Array | None, function: Callable[[Array], T]
) -> T:
    """Add up ``function(values)`` over float64 chunks of the masked ``rows``, in row order.

    ``beside`` holds more columns, with a row for each of the matrix's.
    """
    beside = np.empty((len(rows), 0)) if beside is None else beside
    if type(matrix).__module__.startswith("dask"):
        return _sum_where_it_lives(matrix, columns, rows, beside, function)
    return reduce(operator.add, map(function, _chunks(matrix, columns, rows, beside)))


def _joined(values: Array, beside: Array) -> Array:
    return np.hstack([values, beside]) if beside.shape[1] else values


def _dense(block: Any) -> Array:
    return np.ascontiguousarray(
        block.astype(np.float64).toarray() if sparse.issparse(block) else block, dtype=np.float64
    )


def _chunks(matrix: Any, columns: Array, rows: Array, beside: Array) -> Iterator[Array]:
    every = len(columns) == matrix.shape[1] and (np.diff(columns) == 1).all()
    if sparse.issparse(matrix) or getattr(matrix, "format", None) == "csc":
        matrix = matrix.tocsr() if matrix.format not in ("csr", "csc") else matrix
        wanted = np.sort(columns)
        matrix = (matrix if every and sparse.issparse(matrix) else matrix[:, wanted]).tocsr()
        columns = np.searchsorted(wanted, columns)
    step = max(min(_READ_ENTRIES // matrix.shape[1], max(_DENSE_ENTRIES // len(columns), 2_000)), 1)
    for start in range(0, matrix.shape[0], step):
        keep = rows[start : start + step]
        if keep.any():
            block = matrix[start : start + step]
            block = block if sparse.issparse(block) else np.asarray(block)
            block = block if every else block[:, columns]
            yield _joined(_dense(block if keep.all() else block[keep]), beside[start : start + step][keep])


def _sum_where_it_lives(matrix: Any, columns: Array, rows: Array, beside: Array, function: Callable[[Array], T]) -> T:
    from dask import delayed

    row_edges, column_edges = (np.cumsum([0, *sizes]) for sizes in matrix.chunks)
    owner = np.searchsorted(column_edges, columns, side="right") - 1
    picks = {int(block): columns[owner == block] - column_edges[block] for block in np.unique(owner)}
    order = np.argsort(np.argsort(owner, kind="stable"))
    parts = [
        delayed(_apply)(
            function, [blocks[index] for index in picks], list(picks.values()), order, rows[low:high], beside[low:high]
        )
        for blocks, (low, high) in zip(matrix.to_delayed(), pairwise(row_edges), strict=True)
        if rows[low:high].any()
    ]
    while len(parts) > 1:
        parts = [delayed(reduce)(operator.add, parts[at : at + _FAN_IN]) for at in range(0, len(parts), _FAN_IN)]
    total: T = parts[0].compute()
    return total


def _apply(
    function: Callable[[Array], T], blocks: list[Any], picks: list[Array], order: Array, keep: Array, beside: Array
) -> T:
    pieces = [_dense(block[:, pick][keep]) for block, pick in zip(blocks, picks, strict=True)]
    return function(_joined(np.hstack(pieces)[:, order], beside[keep]))
