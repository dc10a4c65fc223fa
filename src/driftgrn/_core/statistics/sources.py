"""Samples that are read in chunks, so that they need not fit in memory."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from operator import add
from typing import Any, TypeAlias

import numpy as np

from ..arrays import Array

Source: TypeAlias = Callable[[Callable[[Array], Any]], Any]
"""Samples by genes that may not fit in memory: ``source(f)`` adds up ``f(values)`` over chunks of rows, in order.

The results are added with ``+``, so a function that returns a list of one item collects an item for each chunk.
"""

ChunkFunction: TypeAlias = Callable[[Any, Array], Any]
"""A function of a chunk's dense or sparse values, and of the numbers of its rows."""

Chunks: TypeAlias = Callable[[ChunkFunction], Any]
"""Samples like a ``Source``, but ``chunks(f)`` adds up ``f(values, rows)``."""


class Tally(dict[Any, Any]):
    """Named sums, of which a chunk need have only some. They are added in place."""

    def __add__(self, other: "Tally") -> "Tally":
        for name, values in other.items():
            if name in self:
                self[name] += values
            else:
                self[name] = values
        return self


def held(values: Array) -> Chunks:
    """Values that are in memory, as one chunk."""
    return partial(_read_held, values)


def _read_held(values: Array, function: ChunkFunction) -> Any:
    return function(values, np.arange(len(values)))


def unnumbered(chunks: Chunks) -> Source:
    """The same samples, for functions of the values alone."""
    return partial(_read_unnumbered, chunks)


def _read_unnumbered(chunks: Chunks, function: Callable[[Array], Any]) -> Any:
    return chunks(partial(_call_without_rows, function))


def _call_without_rows(function: Callable[[Array], Any], values: Array, _rows: Array) -> Any:
    return function(values)


def mapped(chunks: Chunks, step: ChunkFunction) -> Chunks:
    """The samples after a step that is taken on each chunk."""
    return partial(_read_mapped, chunks, step)


def _read_mapped(chunks: Chunks, step: ChunkFunction, function: ChunkFunction) -> Any:
    return chunks(partial(_call_after_step, step, function))


def _call_after_step(step: ChunkFunction, function: ChunkFunction, block: Any, rows: Array) -> Any:
    return function(step(block, rows), rows)


def joined(parts: Sequence[Chunks], counts: Sequence[int]) -> Chunks:
    """Several sets of samples, with these numbers of rows, one after another. Their rows are numbered throughout."""
    first_rows = np.cumsum([0, *counts]).tolist()
    return partial(_read_joined, parts, first_rows)


def _read_joined(parts: Sequence[Chunks], first_rows: list[int], function: ChunkFunction) -> Any:
    results = (
        chunks(partial(_call_with_offset, first_row, function))
        for chunks, first_row in zip(parts, first_rows, strict=False)
    )
    return reduce(add, results)


def _call_with_offset(first_row: int, function: ChunkFunction, block: Any, rows: Array) -> Any:
    return function(block, rows + first_row)


def gathered(chunks: Chunks) -> Array:
    """All the rows, in one array."""
    pieces = chunks(_in_a_list)
    if len(pieces) == 1:
        return np.asarray(pieces[0])  # This saves a copy.
    return np.asarray(np.concatenate(pieces))


def _in_a_list(values: Array, _rows: Array) -> list[Array]:
    return [values]
