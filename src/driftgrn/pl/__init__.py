"""Plots. Each takes ``ax`` and ``show`` as scanpy's do, and returns its axes if ``show`` is False."""

from ._clock import clock
from ._clock_validation import clock_validation
from ._heatmap import heatmap
from ._lyapunov_curve import lyapunov_curve
from ._network import network
from ._pathways import pathways

__all__ = ["clock", "clock_validation", "heatmap", "lyapunov_curve", "network", "pathways"]
