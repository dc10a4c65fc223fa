"""Results as tables and graphs."""

from ._networks import edges, graph, matrix, regulons
from ._tables import basket_genes, clock_validation, diffusion_changes, pathways, subsets

__all__ = [
    "basket_genes",
    "clock_validation",
    "diffusion_changes",
    "edges",
    "graph",
    "matrix",
    "pathways",
    "regulons",
    "subsets",
]
