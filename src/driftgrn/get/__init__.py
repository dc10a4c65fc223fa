"""Results as tables and graphs."""

from ._networks import edges, graph, matrix
from ._tables import basket_genes, clock_validation, pathways, subsets

__all__ = ["basket_genes", "clock_validation", "edges", "graph", "matrix", "pathways", "subsets"]
