"""The estimators of the drift, a file each. ``drift[i, j]`` is the effect of gene j on gene i."""

from .base import Estimator
from .blend import Blend
from .constrained import BasisPursuit, Paper
from .lagged import Lagged
from .ridge import Ridge
from .stationary import PureStationary, Stationary

__all__ = ["ESTIMATORS", "Estimator"]

_CLASSES = (Stationary, PureStationary, Ridge, Lagged, Blend, BasisPursuit, Paper)
ESTIMATORS: dict[str, type[Estimator]] = {estimator.name: estimator for estimator in _CLASSES}
