"""Parse rows of numbers in batches, on threads, while the next rows are being read."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from .._core.arrays import Array
from ._numbers import DecimalMark, NotANumberError, parse_cells
from ._table import Row

_BATCH_CHARACTERS = 2**20  # hides the cost of starting pandas' parser
_THREADS = 2  # one reader cannot feed more


def parse_rows(rows: Iterator[Row], columns: list[str], mark: DecimalMark) -> Array:
    """A matrix from rows that have one cell for each of the columns."""
    buffer = bytearray()  # grows in place, so the matrix is never held twice
    pending: deque[Future[bytes]] = deque()
    with ThreadPoolExecutor(_THREADS) as pool:
        for batch in _batches(rows):
            cells, lines = "\t".join(row.text for row in batch), [row.number for row in batch]
            pending.append(pool.submit(_parse, cells, mark.of(cells), lines, columns, mark.name))
            if len(pending) > _THREADS:
                buffer += pending.popleft().result()
        for future in pending:
            buffer += future.result()
    return np.frombuffer(buffer).reshape(-1, len(columns))


def _batches(rows: Iterator[Row]) -> Iterator[list[Row]]:
    batch, size = [], 0
    for row in rows:
        batch.append(row)
        if (size := size + len(row.text)) > _BATCH_CHARACTERS:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _parse(cells: str, decimal: str, lines: list[int], columns: list[str], name: str) -> bytes:
    try:
        return parse_cells(cells, decimal).tobytes()
    except NotANumberError as error:
        row, column = divmod(error.args[0], len(columns))
        raise ValueError(
            f"Row {lines[row]} of {name} has {error.args[1].strip()!r} under {columns[column]!r}, "
            "which is not a number. Correct it, or write NA for a missing value."
        ) from None
