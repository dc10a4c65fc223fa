"""Apply a function to some columns of a matrix, chunk by chunk, wherever the matrix lives."""

import operator
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from ..._core.arrays import Array, Matrix, dense

T = TypeVar("T")

_READ_ENTRIES = 4 * 10**7  # A chunk of all the genes has at most this many values, which is 320 MB of float64.
_DENSE_ENTRIES = 2 * 10**6  # This many of the modelled genes' values, or 16 MB, let BLAS run at full speed.
_FEWEST_ROWS = 2_000  # However many genes are modelled, a chunk has this many rows if it can be read.
_FAN_IN = 8  # A Dask worker holds this many partial sums at once.


def sum_over_chunks(matrix: Any, columns: Array, positions: Array, function: Callable[[Matrix, Array], T]) -> T:
    """Add up ``function(block, row_numbers)`` over chunks of the rows at these ascending positions, in order.

    A block has shape (n_rows_in_chunk, len(columns)), and is an array or a CSR matrix, as the matrix is stored.
    ``row_numbers`` are its rows' indices in ``positions``.
    """
    if type(matrix).__module__.startswith("dask"):
        return _sum_on_dask_workers(matrix, columns, positions, function)
    results = (function(block, row_numbers) for block, row_numbers in _chunks(matrix, columns, positions))
    return reduce(operator.add, results)


def _row_numbers_between(positions: Array, start: int, stop: int) -> Array:
    """The indices of the positions that lie from ``start`` up to, but not including, ``stop``."""
    first, last = np.searchsorted(positions, [start, stop])
    return np.arange(first, last)


def _chunks(matrix: Any, columns: Array, positions: Array) -> Iterator[tuple[Matrix, Array]]:
    """Each block with its row numbers, for a matrix that is in memory or in a backed file."""
    wants_all_columns = len(columns) == matrix.shape[1] and bool((np.diff(columns) == 1).all())
    is_backed_csc = not sparse.issparse(matrix) and getattr(matrix, "format", None) == "csc"
    if sparse.issparse(matrix) and matrix.format not in ("csr", "csc"):
        matrix = matrix.tocsr()
    if sparse.issparse(matrix) and wants_all_columns:
        matrix = matrix.tocsr()
    elif sparse.issparse(matrix) or is_backed_csc:
        # The wanted columns are taken once, since a CSC matrix is slow to read by rows.
        ascending_columns = np.sort(columns)
        matrix = matrix[:, ascending_columns].tocsr()
        columns = np.searchsorted(ascending_columns, columns)

    n_rows = _rows_per_chunk(matrix.shape[1], len(columns))
    for start in range(0, matrix.shape[0], n_rows):
        row_numbers = _row_numbers_between(positions, start, start + n_rows)
        if not len(row_numbers):
            continue
        block = matrix[start : start + n_rows]
        block = sparse.csr_matrix(block) if sparse.issparse(block) else np.asarray(block)
        if not wants_all_columns:
            block = block[:, columns]
        if len(row_numbers) != block.shape[0]:
            block = block[positions[row_numbers] - start]
        yield block, row_numbers


def _rows_per_chunk(n_read_columns: int, n_wanted_columns: int) -> int:
    most_that_fit = _READ_ENTRIES // n_read_columns
    enough_for_speed = max(_DENSE_ENTRIES // n_wanted_columns, _FEWEST_ROWS)
    return max(min(most_that_fit, enough_for_speed), 1)


class _ColumnsByBlock(NamedTuple):
    """Where the wanted columns lie in a Dask array, whose columns are cut into blocks.

    Attributes
    ----------
    blocks
        The numbers of the blocks that hold any of them, ascending.
    within_blocks
        For each of those blocks, the wanted columns, counted from its first.
    order
        The order that takes the columns, joined block by block, back to the one in which they were asked for.
    """

    blocks: list[int]
    within_blocks: list[Array]
    order: Array

    @classmethod
    def of(cls, columns: Array, block_widths: tuple[int, ...]) -> "_ColumnsByBlock":
        block_starts = np.cumsum([0, *block_widths])
        block_of_column = np.searchsorted(block_starts, columns, side="right") - 1
        blocks = np.unique(block_of_column).tolist()
        joined_order = np.argsort(block_of_column, kind="stable")
        return cls(
            blocks=blocks,
            within_blocks=[columns[block_of_column == block] - block_starts[block] for block in blocks],
            order=np.argsort(joined_order),
        )


def _sum_on_dask_workers(matrix: Any, columns: Array, positions: Array, function: Callable[[Matrix, Array], T]) -> T:
    """The sum for a Dask array. The function goes to the blocks, and only the total comes back."""
    from dask import delayed

    block_heights, block_widths = matrix.chunks
    wanted = _ColumnsByBlock.of(columns, block_widths)
    row_ranges = pairwise(np.cumsum([0, *block_heights]))
    task = delayed(function, traverse=False)
    sums = []
    for row_of_blocks, (start, stop) in zip(matrix.to_delayed(), row_ranges, strict=True):
        row_numbers = _row_numbers_between(positions, start, stop)
        if len(row_numbers):
            blocks = list(row_of_blocks[wanted.blocks])
            rows = positions[row_numbers] - start
            sums.append(delayed(_apply_to_blocks)(task, blocks, wanted.within_blocks, wanted.order, rows, row_numbers))
    while len(sums) > 1:
        batches = [sums[first : first + _FAN_IN] for first in range(0, len(sums), _FAN_IN)]
        sums = [delayed(reduce)(operator.add, batch) for batch in batches]
    total: T = sums[0].compute()
    return total


def _apply_to_blocks(
    function: Callable[[Matrix, Array], T],
    blocks: list[Any],
    columns_of_blocks: list[Array],
    column_order: Array,
    rows: Array,
    row_numbers: Array,
) -> T:
    """Join the wanted rows and columns of some blocks that lie side by side, and call the function on that chunk."""
    pieces = [block[:, columns][rows] for block, columns in zip(blocks, columns_of_blocks, strict=True)]
    if sparse.issparse(pieces[0]):
        chunk = sparse.csr_matrix(sparse.hstack(pieces))
    else:
        chunk = np.hstack([dense(piece) for piece in pieces])
    return function(chunk[:, column_order], row_numbers)
