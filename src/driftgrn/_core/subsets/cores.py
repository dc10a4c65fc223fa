"""The genes of a subset that its objective depends on."""

import numpy as np

from ..arrays import Array
from .objective import Objective, Subset

_KEPT = 0.8  # A core keeps this share of the objective. Padding that feeds on noise adds up to about a fifth.
_MOST_PRUNED = 16  # Up to this many genes, each one's removal is tried.
_NO_GAIN = 1e-9  # This is ten times the kernel's tolerance.


def core_of(objective: Objective, subset: Subset) -> Array:
    """A small part of the subset that keeps most of its objective. It is empty if the objective is no gain."""
    genes = np.array(subset.genes)
    if subset.cost > -_NO_GAIN:
        return genes[:0]
    highest_cost = _KEPT * subset.cost
    leading = _leading_genes(objective, genes, highest_cost)
    return np.sort(_pruned(objective, leading, highest_cost))


def _leading_genes(objective: Objective, genes: Array, highest_cost: float) -> Array:
    """The genes with the largest loadings: half as many again each time, until they cost at most ``highest_cost``."""
    # Only genes that load on the top eigenvector of one of the two matrices can matter.
    _, vectors = np.linalg.eigh(objective.matrices[:, genes[:, None], genes])
    loadings = np.abs(vectors[..., -1]).max(axis=0)
    ranked = genes[np.argsort(-loadings, kind="stable")]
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
