"""Plots. Each takes ``ax``, ``show`` and ``save`` as scanpy's do, and returns its axes if it is not shown.

``scanpy.settings`` gives ``autoshow``, ``autosave``, the figure folder and the file format.
"""

from ._clock import clock
from ._clock_validation import clock_validation
from ._edge import edge
from ._evaluation import evaluation
from ._groups import groups
from ._heatmap import heatmap
from ._knockout import knockout
from ._lyapunov_curve import lyapunov_curve
from ._network import network
from ._pathways import pathways
from ._regulators import regulators
from ._regulon import regulon

__all__ = [
    "clock",
    "clock_validation",
    "edge",
    "evaluation",
    "groups",
    "heatmap",
    "knockout",
    "lyapunov_curve",
    "network",
    "pathways",
    "regulators",
    "regulon",
]
