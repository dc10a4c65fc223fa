"""Allow for experiments whose cells have more or fewer reads than the baseline's.

Among the cells of one condition, depth also follows their size and kind, and its slopes there are no guide to what
fewer reads would do to the same cells. Those slopes are right for a difference in depth that came from the draw of the
cells. A real difference is taken for a thinning of the reads, whose effect the counts themselves give.
"""

from functools import partial

import numpy as np
from scipy import sparse

from ..arrays import Array, Matrix
from ..statistics.libraries import Libraries
from ..statistics.sources import Chunks
from .pushes import MOVED


def real_differences(change: Array, z: Array) -> Array:
    """Each experiment's change in log depth, shrunk as far as the draw of the cells explains it.

    A clear one is kept whole. The others are shrunk by how little the experiments vary beyond chance.
    """
    real_variance = max(float(np.mean(z**2)) - 1, 0)
    return np.asarray(change * np.where(np.abs(z) > MOVED, 1, real_variance / (1 + real_variance)))


def thinning_slopes(blocks: Chunks, libraries: Libraries) -> Array:
    """The slope of each gene's mean on the log depth, if the same cells are sequenced more or less deeply."""
    base = float(np.nanmax(libraries.base))
    return np.asarray(blocks(partial(_summed_slopes, libraries.units, base)) / len(libraries.unit))


def _summed_slopes(units: Array, base: float, block: Matrix, rows: Array) -> Array:
    """Losing a small share ``ε`` of the reads takes one off a count ``c`` with chance ``c ε``, and raises the unit."""
    block = sparse.csr_matrix(block)
    unit = np.repeat(units[rows], np.diff(block.indptr))
    normalised = np.expm1(base * block.data, dtype=float)
    counts = normalised / unit
    value_of_last_read = base * block.data - np.log1p(np.maximum(normalised - unit, 0))
    slopes = (counts * value_of_last_read - normalised / (1 + normalised)) / base
    return np.bincount(block.indices, slopes, block.shape[1])
