"""The inner loop of choosing each target's candidates."""

import numpy as np

from ..arrays import Array
from ..compiling import compiled


@compiled
def largest(values: Array, count: int) -> Array:
    """The columns of each row's entries of the largest size, largest first."""
    best, sizes = np.zeros((len(values), count), np.int64), np.empty(count, values.dtype)
    for row in range(len(values)):
        sizes[:] = -1
        least = sizes[0]
        for column in range(values.shape[1]):
            size = abs(values[row, column])
            if size > least:
                at = count - 1
                while at and sizes[at - 1] < size:
                    sizes[at], best[row, at] = sizes[at - 1], best[row, at - 1]
                    at -= 1
                sizes[at], best[row, at] = size, column
                least = sizes[count - 1]
    return best
