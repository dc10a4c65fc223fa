"""Results as tables and graphs."""

from ._networks import edges, graph, matrix, regulons
from ._regulators import evaluation, regulators
from ._screens import effects, knockout
from ._tables import basket_genes, clock_validation, diffusion_changes, pathways, subsets

__all__ = [
    "basket_genes",
    "clock_validation",
    "diffusion_changes",
    "edges",
    "effects",
    "evaluation",
    "graph",
    "knockout",
    "matrix",
    "pathways",
    "regulators",
    "regulons",
    "subsets",
]
