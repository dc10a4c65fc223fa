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


def sum_over_chunks(matrix: Any, columns: Array, rows: Array, function: Callable[[Array], T]) -> T:
    """Add up ``function(values)`` over float64 chunks of the masked ``rows``, in row order."""
    if type(matrix).__module__.startswith("dask"):
        return _sum_where_it_lives(matrix, columns, rows, function)
    return reduce(operator.add, map(function, _chunks(matrix, columns, rows)))


def _dense(block: Any) -> Array:
    return np.ascontiguousarray(block.toarray() if sparse.issparse(block) else block, dtype=np.float64)


def _chunks(matrix: Any, columns: Array, rows: Array) -> Iterator[Array]:
    if sparse.issparse(matrix) or getattr(matrix, "format", None) == "csc":
        matrix = matrix.tocsr() if matrix.format not in ("csr", "csc") else matrix
        wanted = np.sort(columns)
        matrix, columns = matrix[:, wanted].tocsr(), np.searchsorted(wanted, columns)
    step = max(min(_READ_ENTRIES // matrix.shape[1], max(_DENSE_ENTRIES // len(columns), 2_000)), 1)
    for start in range(0, matrix.shape[0], step):
        keep = rows[start : start + step]
        if keep.any():
            block = matrix[start : start + step]
            yield _dense((block if sparse.issparse(block) else np.asarray(block))[:, columns][keep])


def _sum_where_it_lives(matrix: Any, columns: Array, rows: Array, function: Callable[[Array], T]) -> T:
    from dask import delayed

    row_edges, column_edges = (np.cumsum([0, *sizes]) for sizes in matrix.chunks)
    owner = np.searchsorted(column_edges, columns, side="right") - 1
    picks = {int(block): columns[owner == block] - column_edges[block] for block in np.unique(owner)}
    order = np.argsort(np.argsort(owner, kind="stable"))
    parts = [
        delayed(_apply)(function, [blocks[index] for index in picks], list(picks.values()), order, rows[low:high])
        for blocks, (low, high) in zip(matrix.to_delayed(), pairwise(row_edges), strict=True)
        if rows[low:high].any()
    ]
    while len(parts) > 1:
        parts = [delayed(reduce)(operator.add, parts[at : at + _FAN_IN]) for at in range(0, len(parts), _FAN_IN)]
    total: T = parts[0].compute()
    return total


def _apply(function: Callable[[Array], T], blocks: list[Any], picks: list[Array], order: Array, keep: Array) -> T:
    pieces = [_dense(block[:, pick][keep]) for block, pick in zip(blocks, picks, strict=True)]
    return function(np.hstack(pieces)[:, order])
