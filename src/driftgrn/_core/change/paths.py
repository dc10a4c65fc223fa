"""The heaviest simple paths of a weighted graph, found best first."""

import heapq
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from ..arrays import Array, Matrix, tidy

_DIGITS = 11  # Bounds that agree to this many decimals of the heaviest edge differ only by rounding, and are ties.

_PartialPath: TypeAlias = tuple[float, int, tuple[int, ...], float]
"""The start of a path: its priority, the number of edges still to add, its genes, and its weight so far.

The queue takes the smallest tuple first, so the priority is minus a bound on the weight of the whole path. Among equal
bounds the path nearest its end goes first, so that ties are not searched breadth first. A named tuple would make the
search about twice as slow.
"""


def contributions(change: Matrix, correlation: Array | None) -> sparse.csr_matrix:
    """``C = diag(g) ΔB`` without self-loops: how far each changed edge pushes its target the disease's way.

    ``g`` is each gene's ``correlation`` with the label. Without it, a contribution is the size of the change.
    """
    edges = tidy(change - sparse.diags(change.diagonal()))
    if correlation is None:
        return abs(edges)
    return tidy(sparse.diags(correlation) @ edges)


def default_threshold(weights: sparse.csr_matrix) -> float:
    """A tenth of a large contribution: the 90th percentile, because one outlier may dwarf the rest."""
    positive = weights.data[weights.data > 0]
    if not len(positive):
        return 0.0
    return float(np.quantile(positive, 0.9, method="lower")) / 10


def heaviest_paths(
    weights: Matrix, threshold: float, lengths: range, n_paths: int, through: Array | None = None
) -> list[tuple[float, tuple[int, ...]]]:
    """Simple paths along edges with positive ``weights[target, regulator] ≥ threshold``, heaviest first.

    A path has a number of edges in ``lengths``, and at least one gene in the mask ``through``. It is returned as its
    weight and its genes. The heaviest walk that could complete a partial path bounds it from above, so few paths are
    ever looked at.
    """
    n_genes = weights.shape[0]
    outgoing = _outgoing_edges(weights, threshold)
    required = np.ones(n_genes, dtype=bool) if through is None else through
    heaviest_walks = _heaviest_walks(outgoing, required, lengths[-1])
    heaviest_edge = float(outgoing.data.max(initial=1e-300))
    queue: list[_PartialPath] = []

    def extend(path: tuple[int, ...], weight: float, next_genes: Array, edge_weights: Array, edges_left: int) -> None:
        """Queue the path with each of the next genes added, if it can then still be completed."""
        walks = heaviest_walks[edges_left]
        has_required_gene = required[list(path)].any()
        completions = walks.anywhere if has_required_gene else walks.through_required
        new_weights = weight + edge_weights
        bounds = new_weights + completions[next_genes]
        for gene, new_weight, bound in zip(next_genes.tolist(), new_weights, bounds, strict=True):
            if bound > -np.inf and gene not in path:
                priority = -round(bound / heaviest_edge, _DIGITS)
                heapq.heappush(queue, (priority, edges_left, (*path, gene), new_weight))

    # A path of any length may start at any gene.
    for length in lengths:
        extend((), 0.0, np.arange(n_genes), np.zeros(n_genes), length)

    complete: list[tuple[float, tuple[int, ...]]] = []
    while queue and len(complete) < n_paths:
        _, edges_left, path, weight = heapq.heappop(queue)
        if edges_left == 0:
            complete.append((float(weight), path))
        else:
            last_gene = path[-1]
            edges = slice(outgoing.indptr[last_gene], outgoing.indptr[last_gene + 1])
            extend(path, weight, outgoing.indices[edges], outgoing.data[edges], edges_left - 1)
    return complete


def _outgoing_edges(weights: Matrix, threshold: float) -> sparse.csr_matrix:
    """The positive edges that reach the threshold, with a row for each regulator."""
    outgoing = tidy(weights.T)
    too_light = (outgoing.data < threshold) | (outgoing.data < 0)
    outgoing.data[too_light] = 0
    outgoing.eliminate_zeros()
    return outgoing


class _Walks(NamedTuple):
    """The weight of the heaviest walk of some length from each gene, or minus infinity where there is none.

    A walk may repeat genes. Those of ``through_required`` must meet a required gene, which may be their first.
    """

    anywhere: Array
    through_required: Array


def _heaviest_walks(outgoing: sparse.csr_matrix, required: Array, most_edges: int) -> list[_Walks]:
    """The heaviest walks of each number of edges, from none up to ``most_edges``."""
    n_genes = len(required)
    regulators = outgoing.tocoo().row

    def one_edge_longer(walks: Array) -> Array:
        longer = np.full(n_genes, -np.inf)
        np.maximum.at(longer, regulators, outgoing.data + walks[outgoing.indices])
        return longer

    by_length = [_Walks(anywhere=np.zeros(n_genes), through_required=np.where(required, 0, -np.inf))]
    for _ in range(most_edges):
        shorter = by_length[-1]
        anywhere = one_edge_longer(shorter.anywhere)
        through_required = np.where(required, anywhere, one_edge_longer(shorter.through_required))
        by_length.append(_Walks(anywhere=anywhere, through_required=through_required))
    return by_length
