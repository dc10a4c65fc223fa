"""Rank a regulator's targets by more than each one's own coefficient, which is mostly noise.

Targets of one regulator resemble each other, so a gene's nearest neighbours say which regulators it has.
"""

import numpy as np
from scipy import sparse

from ..arrays import Array
from .correlations import RegulatorCorrelations
from .targets import best_columns, blocks

_NEIGHBOURS_WEIGHT = 2.0  # A gene's neighbours together count twice as much as the gene itself.
_NEIGHBOURS = 20  # From 10 to 50 score alike. A small model uses a tenth of its genes.
_LANDMARKS = 3_000  # Neighbours are sought among this many genes, which bounds the cost.


def pooled_scores(size: Array, correlations: RegulatorCorrelations) -> Array:
    """``√((b² + 2 · the neighbours' mean b²) / 3)``, from the sizes ``b`` of coefficients by target and regulator."""
    n_genes = len(size)
    # The product of two genes' positions is their correlation within the leading components.
    position = (correlations.vectors * np.sqrt(correlations.values))[:n_genes].astype(size.dtype)
    weights = sparse.identity(n_genes, format="csr") + _NEIGHBOURS_WEIGHT * _neighbours(position)
    score: Array = (weights / (1 + _NEIGHBOURS_WEIGHT)).astype(size.dtype) @ (size * size)
    np.sqrt(score, out=score)
    return score


def _neighbours(position: Array) -> sparse.csr_matrix:
    """For each gene, weights that sum to 1 over the others that correlate most with it, with either sign."""
    n_genes = len(position)
    n_neighbours = max(min(_NEIGHBOURS, n_genes // 10), 1)
    # The landmarks are the genes that the leading components describe best.
    landmarks = np.sort(np.argsort(-np.einsum("ij,ij->i", position, position))[:_LANDMARKS])
    landmark_of_gene = np.full(n_genes, -1)
    landmark_of_gene[landmarks] = np.arange(len(landmarks))

    neighbours = []
    weights = []
    for genes in blocks(n_genes):
        likeness = np.abs(position[genes] @ position[landmarks].T)
        rows_of_landmarks = np.flatnonzero(landmark_of_gene[genes] >= 0)
        likeness[rows_of_landmarks, landmark_of_gene[genes][rows_of_landmarks]] = 0  # No gene is its own neighbour.
        nearest = best_columns(likeness, n_neighbours)
        likeness_of_nearest = np.take_along_axis(likeness, nearest, 1)
        neighbours.append(landmarks[nearest])
        weights.append(likeness_of_nearest / (likeness_of_nearest.sum(axis=1, keepdims=True) + 1e-30))
    row_starts = np.arange(n_genes + 1) * n_neighbours
    entries = (np.vstack(weights).ravel(), np.vstack(neighbours).ravel(), row_starts)
    return sparse.csr_matrix(entries, (n_genes, n_genes))
