"""The genes of a subset that its objective depends on."""

import numpy as np

from ..arrays import Array
from .objective import Objective, Subset

_KEPT = 0.8  # of the objective; padding that feeds on noise adds up to about a fifth
_SINGLY = 16  # genes, up to which each one's removal is tried
_NOTHING = 1e-9  # ten times the kernel's tolerance


def core_of(objective: Objective, subset: Subset) -> Array:
    """A small part of the subset that keeps most of its objective. It is empty if the objective is no gain."""
    genes, enough = np.array(subset.genes), _KEPT * subset.cost
    if subset.cost > -_NOTHING:
        return genes[:0]
    # Only genes that load on one of the two top eigenvectors can matter.
    vectors = np.linalg.eigh(objective.matrices[:, genes[:, None], genes])[1][..., -1]
    genes, size = genes[np.argsort(-np.abs(vectors).max(axis=0), kind="stable")], _SINGLY // 2
    while size < len(genes) and objective.costs(genes[None, :size])[0] > enough:
        size += size // 2
    genes = genes[:size]
    while 1 < len(genes) <= _SINGLY:
        smaller = np.array([np.delete(genes, at) for at in range(len(genes))])
        costs = objective.costs(smaller)
        if costs.min() > enough:
            break
        genes = smaller[costs.argmin()]
    return np.sort(genes)
