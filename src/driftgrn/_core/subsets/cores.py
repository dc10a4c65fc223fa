"""The genes of a subset that its objective depends on."""

import numpy as np

from ..arrays import Array
from .objective import Objective, Subset

_KEPT = 0.8  # A core keeps this share of the objective. Padding that feeds on noise adds up to about a fifth.
_MOST_PRUNED = 16  # Up to this many genes, each one's removal is tried.
_NO_LOADING = 1e-4  # An exponent moves by about the square of this when such a gene is removed.
_NO_GAIN = 1e-9  # This is ten times the kernel's tolerance.


def core_of(objective: Objective, subset: Subset) -> Array:
    """A small part of the subset that keeps most of its objective. It is empty if the objective is no gain."""
    genes = np.array(subset.genes)
    if subset.cost > -_NO_GAIN:
        return genes[:0]
    highest_cost = _KEPT * subset.cost
    leading = _leading_genes(objective, genes, highest_cost)
    return np.sort(_pruned(objective, leading, highest_cost))


def padding_of(objective: Objective, subset: Subset) -> Array:
    """The genes that only fill the subset: neither of its two exponents depends on them, so others would tie."""
    genes = np.array(subset.genes)
    return np.asarray(genes[_loadings(objective, genes) < _NO_LOADING])


def _loadings(objective: Objective, genes: Array) -> Array:
    """Each gene's larger loading on the top eigenvectors of the two matrices. Only genes that load can matter."""
    _, vectors = np.linalg.eigh(objective.matrices[:, genes[:, None], genes])
    return np.asarray(np.abs(vectors[..., -1]).max(axis=0))


def _leading_genes(objective: Objective, genes: Array, highest_cost: float) -> Array:
    """The genes with the largest loadings: half as many again each time, until they cost at most ``highest_cost``."""
    ranked = genes[np.argsort(-_loadings(objective, genes), kind="stable")]
    size = _MOST_PRUNED // 2
    while size < len(ranked) and objective.cost_of(ranked[:size]) > highest_cost:
        size += size // 2
    return ranked[:size]


def _pruned(objective: Objective, genes: Array, highest_cost: float) -> Array:
    """Remove the gene that is missed least, for as long as the rest cost at most ``highest_cost``."""
    while 1 < len(genes) <= _MOST_PRUNED:
        with_one_removed = np.array([np.delete(genes, position) for position in range(len(genes))])
        costs = objective.costs(with_one_removed)
        if costs.min() > highest_cost:
            break
        genes = with_one_removed[costs.argmin()]
    return genes
