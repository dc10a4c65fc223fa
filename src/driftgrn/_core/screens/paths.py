"""The paths of direct edges by which a push reaches a gene."""

from collections.abc import Sequence
from itertools import islice, pairwise

import numpy as np
from scipy import sparse

from ..arrays import Array, Matrix

_LARGEST_GAIN = 0.99  # A step counts for at most this in the search, so that a longer path never wins by amplifying.
_ORIGIN = -1  # This extra node leads to every start.


def strongest_paths(system: Matrix, starts: Sequence[int], end: int, count: int) -> list[tuple[list[int], Array]]:
    """The simple paths with the largest product of gains, as their genes and their steps' gains.

    An edge's gain is its weight over its target's self-decay.
    """
    import networkx as nx

    entries = sparse.coo_matrix(system)
    gains = entries.data / np.maximum(np.abs(entries.diagonal()), 1e-12)[entries.row]
    target_is_held = np.isin(entries.row, starts)
    is_step = (gains != 0) & ~target_is_held & (entries.row != entries.col)
    graph = nx.DiGraph()
    steps = zip(entries.col[is_step].tolist(), entries.row[is_step].tolist(), gains[is_step], strict=True)
    for regulator, target, gain in steps:
        graph.add_edge(regulator, target, gain=gain, cost=-np.log(min(abs(gain), _LARGEST_GAIN)))
    graph.add_nodes_from([_ORIGIN, end])
    graph.add_edges_from((_ORIGIN, start, {"cost": 0}) for start in starts if start != end)
    if not nx.has_path(graph, _ORIGIN, end):
        return []
    paths = [path[1:] for path in islice(nx.shortest_simple_paths(graph, _ORIGIN, end, "cost"), count)]
    return [(path, np.array([graph.edges[step]["gain"] for step in pairwise(path)])) for path in paths]
