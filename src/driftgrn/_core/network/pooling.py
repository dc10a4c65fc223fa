"""Rank a regulator's targets by more than each one's own coefficient, which is mostly noise.

Targets of one regulator resemble each other, so a gene's nearest neighbours say which regulators it has.
"""

import numpy as np
from scipy import sparse

from ..arrays import Array
from .correlations import RegulatorCorrelations
from .targets import best_columns, blocks

NEIGHBOURS_WEIGHT = 2.0  # of the neighbours' mean squared coefficient, against a gene's own
_NEIGHBOURS = 20  # or a tenth of the genes; 10 to 50 score alike
_LANDMARKS = 3_000  # genes among which neighbours are sought; bounds the cost


def pooled_scores(size: Array, correlations: RegulatorCorrelations) -> Array:
    """``√((b² + 2 mean b² of the neighbours) / 3)``, from the coefficients' sizes."""
    n = len(size)
    position = correlations.vectors * np.sqrt(correlations.values)
    position = position[:n]
    squares = size * size
    weights = sparse.identity(n, format="csr") + NEIGHBOURS_WEIGHT * _neighbours(position.astype(size.dtype))
    weights = weights / (1 + NEIGHBOURS_WEIGHT)
    score: Array = weights.astype(size.dtype) @ squares
    np.sqrt(score, out=score)
    return score


def _neighbours(position: Array) -> sparse.csr_matrix:
    """For each gene, weights that sum to 1 over the others that correlate most with it, with either sign."""
    n, count = len(position), max(min(_NEIGHBOURS, len(position) // 10), 1)
    landmarks = np.sort(np.argsort(-np.einsum("ij,ij->i", position, position))[:_LANDMARKS])
    own, columns, weights = np.full(n, -1), [], []
    own[landmarks] = np.arange(len(landmarks))
    for rows in blocks(n):
        alike = np.abs(position[rows] @ position[landmarks].T)
        among = np.flatnonzero(own[rows] >= 0)
        alike[among, own[rows][among]] = 0
        nearest = np.take_along_axis(alike, best := best_columns(alike, count), 1)
        columns.append(landmarks[best])
        weights.append(nearest / (nearest.sum(axis=1, keepdims=True) + 1e-30))
    return sparse.csr_matrix(
        (np.ravel(np.vstack(weights)), np.ravel(np.vstack(columns)), np.arange(n + 1) * count), (n, n)
    )
