"""The heaviest simple paths of a weighted graph, found best first."""

import heapq

import numpy as np
from scipy import sparse

from ..arrays import Array, Matrix, tidy


def contributions(change: Matrix, correlation: Array | None) -> sparse.csr_matrix:
    """``C = diag(g) ΔB`` without self-loops: how far each changed edge pushes its target the disease's way.

    With no correlations, it is the size of the change.
    """
    edges = tidy(change - sparse.diags(change.diagonal()))
    return abs(edges) if correlation is None else tidy(sparse.diags(correlation) @ edges)


def default_threshold(weights: sparse.csr_matrix) -> float:
    """A tenth of a large contribution: the 90th percentile, because one outlier may dwarf the rest."""
    positive = weights.data[weights.data > 0]
    return float(np.quantile(positive, 0.9, method="lower")) / 10 if len(positive) else 0.0


def heaviest_paths(
    weights: Matrix, threshold: float, lengths: range, n_paths: int, through: Array | None = None
) -> list[tuple[float, tuple[int, ...]]]:
    """Simple paths along edges with positive ``weights[target, regulator] ≥ threshold``, heaviest first.

    A path has a number of edges in ``lengths``, and at least one gene in the mask ``through``. The heaviest
    walk that could complete a partial path bounds it from above, so few paths are ever looked at.
    """
    n, forward = weights.shape[0], tidy(weights.T)
    forward.data[(forward.data < threshold) | (forward.data < 0)] = 0
    forward.eliminate_zeros()
    required = np.ones(n, dtype=bool) if through is None else through
    # bounds[edges left][whether a required gene has been met, gene]
    bounds = [np.array([np.where(required, 0, -np.inf), np.zeros(n)])]
    regulators = forward.tocoo().row
    for _ in range(lengths[-1]):
        unmet, met = np.full((2, n), -np.inf)
        for best, row in zip((unmet, met), bounds[-1], strict=True):
            np.maximum.at(best, regulators, forward.data + row[forward.indices])
        bounds.append(np.array([np.where(required, met, unmet), met]))

    queue: list[tuple[float, int, tuple[int, ...], float]] = []

    def push(path: tuple[int, ...], weight: float, genes: Array, steps: Array, left: int) -> None:
        reach = weight + steps + bounds[left][int(required[list(path)].any()), genes]
        for gene, step, bound in zip(genes.tolist(), steps, reach, strict=True):
            if bound > -np.inf and gene not in path:
                # Among equal bounds the path nearest its end goes first, so ties are not searched breadth first.
                heapq.heappush(queue, (-round(bound / unit, 11), left, (*path, gene), weight + step))

    unit = float(forward.data.max(initial=1e-300))
    for length in lengths:
        push((), 0.0, np.arange(n), np.zeros(n), length)
    found: list[tuple[float, tuple[int, ...]]] = []
    while queue and len(found) < n_paths:
        _, left, path, weight = heapq.heappop(queue)
        if left:
            out = slice(*forward.indptr[path[-1] : path[-1] + 2])
            push(path, weight, forward.indices[out], forward.data[out], left - 1)
        else:
            found.append((float(weight), path))
    return found
