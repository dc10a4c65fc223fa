"""Random genes that are matched to given ones by their expression."""

import numpy as np

from ..arrays import Array

_GENES_PER_BIN = 50  # A bin of this size leaves room to choose.
_MOST_BINS = 10


def expression_bins(mean: Array) -> Array:
    """Each gene's bin, among a few with equally many genes. Genes with the same mean share a bin."""
    n_genes = len(mean)
    n_bins = int(np.clip(n_genes // _GENES_PER_BIN, 1, _MOST_BINS))
    n_lower = np.searchsorted(np.sort(mean), mean)
    return np.asarray(n_lower * n_bins // n_genes, dtype=np.intp)


def shuffled_within(values: Array, bins: Array, rng: np.random.Generator) -> Array:
    """The values, permuted among those of the same bin. ``bins`` has an integer code for each value."""
    # NumPy sorts narrow integers in linear time.
    narrow_bins = (bins - bins.min()).astype(np.min_scalar_type(np.ptp(bins)))
    random_order = np.argsort(rng.random(len(bins)))
    # Both of these list the positions bin by bin. Within a bin, the first is in order and the second at random.
    destinations = np.argsort(narrow_bins, kind="stable")
    origins = random_order[np.argsort(narrow_bins[random_order], kind="stable")]
    shuffled = values.copy()
    shuffled[destinations] = values[origins]
    return shuffled
