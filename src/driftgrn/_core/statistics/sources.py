"""Samples that are read in chunks, so that they need not fit in memory."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from operator import add
from typing import Any, TypeAlias

import numpy as np

from ..arrays import Array

Source: TypeAlias = Callable[[Callable[[Array], Any]], Any]
"""Samples by genes that may not fit in memory: ``source(f)`` adds up ``f`` over chunks of rows, in order."""

Chunks: TypeAlias = Callable[[Callable[[Any, Array], Any]], Any]
"""The same, where ``f`` also gets the numbers of each chunk's rows."""


def held(values: Array) -> Chunks:
    """Values that are in memory, as one chunk."""
    return partial(_whole, values)


def unnumbered(chunks: Chunks) -> Source:
    """The same samples, for functions of the values alone."""
    return lambda function: chunks(partial(_of_values, function))


def mapped(chunks: Chunks, step: Callable[[Any, Array], Any]) -> Chunks:
    """The samples after a step that is taken on each chunk."""
    return partial(_mapped, chunks, step)


def gathered(chunks: Chunks) -> Array:
    """All the rows."""
    pieces = chunks(_listed)
    return np.asarray(pieces[0] if len(pieces) == 1 else np.concatenate(pieces))


def _whole(values: Array, function: Callable[[Array, Array], Any]) -> Any:
    return function(values, np.arange(len(values)))


def _of_values(function: Callable[[Array], Any], values: Array, _: Array) -> Any:
    return function(values)


def _mapped(chunks: Chunks, step: Callable[[Any, Array], Any], function: Callable[[Any, Array], Any]) -> Any:
    return chunks(partial(_after, step, function))


def _after(step: Callable[[Any, Array], Any], function: Callable[[Any, Array], Any], block: Any, rows: Array) -> Any:
    return function(step(block, rows), rows)


def _listed(values: Array, _: Array) -> list[Array]:
    return [values]


def joined(parts: Sequence[Chunks], counts: Sequence[int]) -> Chunks:
    """Several sets of samples, one after another."""
    return partial(_joined, parts, np.cumsum([0, *counts]).tolist())


class Tally(dict[Any, Any]):
    """Named sums, of which a chunk need have only some. They are added in place."""

    def __add__(self, other: "Tally") -> "Tally":
        for name, values in other.items():
            if name in self:
                self[name] += values
            else:
                self[name] = values
        return self


def _joined(parts: Sequence[Chunks], starts: list[int], function: Callable[[Any, Array], Any]) -> Any:
    return reduce(add, (part(partial(_moved, start, function)) for part, start in zip(parts, starts, strict=False)))


def _moved(start: int, function: Callable[[Any, Array], Any], block: Any, rows: Array) -> Any:
    return function(block, rows + start)
