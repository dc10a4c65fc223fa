"""Random genes that are matched to given ones by their expression."""

import numpy as np

from ..arrays import Array

_GENES_PER_BIN = 50  # so that a bin leaves room to choose
_MOST_BINS = 10


def expression_bins(mean: Array) -> Array:
    """Each gene's bin, among a few with equally many genes."""
    count = int(np.clip(len(mean) // _GENES_PER_BIN, 1, _MOST_BINS))
    return np.asarray(np.searchsorted(np.sort(mean), mean) * count // len(mean), dtype=np.intp)


def shuffled_within(values: Array, bins: Array, rng: np.random.Generator) -> Array:
    """The values, permuted among those of the same bin."""
    result = values.copy()
    small = (bins - bins.min()).astype(np.min_scalar_type(np.ptp(bins)))  # NumPy sorts these in linear time
    order = np.argsort(rng.random(len(bins)))
    result[np.argsort(small, kind="stable")] = values[order[np.argsort(small[order], kind="stable")]]
    return result
