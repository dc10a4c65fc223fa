"""The heaviest simple paths of a weighted graph, found best first."""

import heapq

import numpy as np

from ..arrays import Array, off_diagonal


def contributions(change: Array, correlation: Array) -> Array:
    """``C = diag(g) ΔB`` without self-loops: how far each changed edge pushes its target the disease's way."""
    return off_diagonal(correlation[:, None] * change)


def default_threshold(weights: Array) -> float:
    """A tenth of a large contribution: the 90th percentile, because one outlier may dwarf the rest."""
    positive = weights[weights > 0]
    return float(np.quantile(positive, 0.9, method="lower")) / 10 if len(positive) else 0.0


def heaviest_paths(
    weights: Array, threshold: float, lengths: range, n_paths: int, through: Array | None = None
) -> list[tuple[float, tuple[int, ...]]]:
    """Simple paths along edges with positive ``weights[target, regulator] ≥ threshold``, heaviest first.

    A path has a number of edges in ``lengths``, and at least one gene in the mask ``through``. The heaviest
    walk that could complete a partial path bounds it from above, so few paths are ever looked at.
    """
    n = len(weights)
    through = np.ones(n, dtype=bool) if through is None else through
    forward = np.where((weights >= threshold) & (weights > 0), weights, -np.inf).T
    # bounds[edges left][whether a required gene has been met, gene]
    bounds = [np.array([np.where(through, 0, -np.inf), np.zeros(n)])]
    for _ in range(lengths[-1]):
        unmet, met = (np.max(forward + row, axis=1) for row in bounds[-1])
        bounds.append(np.array([np.where(through, met, unmet), met]))

    queue: list[tuple[float, int, tuple[int, ...], float]] = []

    def push(path: tuple[int, ...], weight: float, steps: Array, left: int) -> None:
        reach = weight + steps + bounds[left][int(through[list(path)].any())]
        reach[list(path)] = -np.inf
        for gene in np.flatnonzero(np.isfinite(reach)).tolist():
            # Among equal bounds the path nearest its end goes first, so ties are not searched breadth first.
            heapq.heappush(queue, (-round(reach[gene] / unit, 11), left, (*path, gene), weight + steps[gene]))

    unit = max(float(weights.max()), 1e-300)
    for length in lengths:
        push((), 0.0, np.zeros(n), length)
    found: list[tuple[float, tuple[int, ...]]] = []
    while queue and len(found) < n_paths:
        _, left, path, weight = heapq.heappop(queue)
        if left:
            push(path, weight, forward[path[-1]], left - 1)
        else:
            found.append((float(weight), path))
    return found
