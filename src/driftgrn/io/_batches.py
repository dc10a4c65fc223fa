"""Parse rows of numbers in batches, on threads, while the next rows are being read."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from .._core.arrays import Array
from ._numbers import DecimalMark, NotANumberError, parse_cells
from ._table import Row

_BATCH_CHARACTERS = 2**20  # A batch of this size hides the cost of starting pandas' parser.
_THREADS = 2  # One reader cannot feed more threads than this.


def parse_rows(rows: Iterator[Row], headings: list[str], mark: DecimalMark) -> Array:
    """Floats of shape (n_rows, n_headings), from rows that have one cell for each heading."""
    buffer = bytearray()  # This grows in place, so the matrix is never held twice.
    pending: deque[Future[bytes]] = deque()
    with ThreadPoolExecutor(_THREADS) as pool:
        for batch in _batches(rows):
            text = "\t".join(row.text for row in batch)
            row_numbers = [row.number for row in batch]
            pending.append(pool.submit(_parse_batch, text, mark.of(text), row_numbers, headings, mark.file_name))
            if len(pending) > _THREADS:
                buffer += pending.popleft().result()
        for future in pending:
            buffer += future.result()
    return np.frombuffer(buffer).reshape(-1, len(headings))


def _batches(rows: Iterator[Row]) -> Iterator[list[Row]]:
    batch = []
    n_characters = 0
    for row in rows:
        batch.append(row)
        n_characters += len(row.text)
        if n_characters > _BATCH_CHARACTERS:
            yield batch
            batch = []
            n_characters = 0
    if batch:
        yield batch


def _parse_batch(text: str, decimal: str, row_numbers: list[int], headings: list[str], file_name: str) -> bytes:
    """The bytes of a batch's floats, row after row. The last three arguments serve only to point at a bad cell."""
    try:
        return parse_cells(text, decimal).tobytes()
    except NotANumberError as error:
        row, column = divmod(error.position, len(headings))
        raise ValueError(
            f"Row {row_numbers[row]} of {file_name} has {error.cell.strip()!r} under {headings[column]!r}, "
            "which is not a number. Correct it, or write NA for a missing value."
        ) from None
