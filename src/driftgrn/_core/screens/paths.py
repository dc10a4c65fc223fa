"""The paths of direct edges by which a push reaches a gene."""

from collections.abc import Sequence
from itertools import islice, pairwise

import numpy as np
from scipy import sparse

from ..arrays import Array, Matrix

_MOST = 0.99  # that one step counts for in the search, so that a longer path never wins by amplifying


def strongest_paths(system: Matrix, starts: Sequence[int], end: int, count: int) -> list[tuple[list[int], Array]]:
    """Simple paths with the largest product of gains, each with those. A gain is an edge over its target's decay."""
    import networkx as nx

    entries, graph = sparse.coo_matrix(system), nx.DiGraph()
    gains = entries.data / np.maximum(np.abs(entries.diagonal()), 1e-12)[entries.row]
    used = (gains != 0) & ~np.isin(entries.row, starts) & (entries.row != entries.col)  # a knocked-out gene is held
    for source, target, gain in zip(entries.col[used].tolist(), entries.row[used].tolist(), gains[used], strict=True):
        graph.add_edge(source, target, gain=gain, cost=-np.log(min(abs(gain), _MOST)))
    graph.add_nodes_from([-1, end])
    graph.add_edges_from((-1, start, {"cost": 0}) for start in starts if start != end)
    if not nx.has_path(graph, -1, end):
        return []
    paths = [path[1:] for path in islice(nx.shortest_simple_paths(graph, -1, end, "cost"), count)]
    return [(path, np.array([graph.edges[step]["gain"] for step in pairwise(path)])) for path in paths]
