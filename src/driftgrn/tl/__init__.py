"""Tools: fit the network, find what a disease changes, and weigh the evidence."""

from ._basket_genes import basket_genes
from ._diffusion import diffusion
from ._drift import drift
from ._evaluate import evaluate
from ._knockout import knockout
from ._lyapunov_subsets import lyapunov_subsets
from ._pathways import pathways
from ._perturbation import perturbation
from ._rank_regulators import rank_regulators
from ._stability import stability
from ._validate_clock import validate_clock

__all__ = [
    "basket_genes",
    "diffusion",
    "drift",
    "evaluate",
    "knockout",
    "lyapunov_subsets",
    "pathways",
    "perturbation",
    "rank_regulators",
    "stability",
    "validate_clock",
]
