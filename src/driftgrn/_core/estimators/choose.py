"""Which estimator suits these data."""

import numpy as np

from ..arrays import Array
from ..clock.dynamics import ClockDiagnostics
from ..network.data import GroupData
from ..network.propensity import abundance, out_degree
from ..network.ridge import needs_ridge
from ..statistics.counting import BELIEVED_SHARE
from .base import Estimator
from .blend import Blend
from .lagged import Lagged
from .options import DriftOptions
from .per_target import PerTarget
from .ridge import Ridge
from .stationary import PureStationary, Stationary

SNAPSHOTS = (Stationary, PureStationary, Ridge)  # These can also fit each target by itself.


def by_clock(clock: ClockDiagnostics, *, given_diffusion: bool) -> type[Estimator]:
    """The estimator that the clock supports. A lagged fit has no use for a diffusion."""
    if not clock.has_arrow:
        return Stationary
    return Blend if clock.regime == "stationary" or given_diffusion else Lagged


def suits_ridge(data: GroupData, regulators: Array) -> bool:
    """Whether these data call for the ridge. ``regulators`` are indices among the genes."""
    counting_noise = 0.0 if data.counting is None else float(np.median(data.counting)) / BELIEVED_SHARE
    correlations = data.correlations(regulators)
    mostly_counted = data.raw.counted >= 0.5
    return needs_ridge(correlations, counted=mostly_counted, noise=counting_noise, sequenced=data.depth)


def adapted(
    method: type[Estimator],
    options: DriftOptions,
    clock: ClockDiagnostics,
    data: GroupData,
    *,
    may_use_ridge: bool,
) -> Estimator:
    """Add what the measurements call for to the user's options. The first row that applies gives the method.

    ==================================================================  ==============
    the method is one of the paper's                                    it, unchanged
    the whole network is fitted, along an arrow in real time            it
    the data suit a ridge, and the user's options allow one             the ridge
    each target is fitted by itself, which can follow no clock          ``lyapunov``
    otherwise                                                           it
    ==================================================================  ==============
    """
    if not method.adaptive:
        return method.of(**vars(options), clock=clock)
    by_target = data.columns is not None
    regulators = np.arange(len(data.raw.mean)) if options.regulators is None else np.flatnonzero(options.regulators)

    follows_real_time = method.timed and clock.in_real_time and not by_target
    if may_use_ridge and not follows_real_time and suits_ridge(data, regulators):
        method = Ridge
    elif method.timed and by_target:
        method = Stationary

    propensity = _propensity(options, data, regulators, method)
    return (PerTarget if by_target else method).of(
        **vars(options),
        clock=clock,
        method=method.name,
        columns=data.columns,
        reliability=data.raw.reliability,
        propensity=propensity,
        counting=data.counting,
    )


def _columns(data: GroupData, regulators: Array) -> Array:
    """Where each regulator's values are. An activity's come after those of the genes."""
    return regulators if data.columns is None else data.columns


def _propensity(options: DriftOptions, data: GroupData, regulators: Array, method: type[Estimator]) -> Array:
    """A factor on the scores of each variable's edges, from its known targets and its abundance."""
    columns = _columns(data, regulators)
    propensity = np.ones(len(data.raw.mean))
    known_edges = options.activity_loadings
    if known_edges is None and method is Ridge:
        known_edges = options.prior_edges
    if known_edges is not None:
        propensity[columns] = out_degree(known_edges.getnnz(axis=0)[regulators])
    if options.favour_abundant and not method.timed and (columns == regulators).all():
        propensity[columns] *= abundance(data.raw, regulators)
    return propensity


def without_ridge(estimator: Estimator) -> Estimator:
    """The estimator of a dynamical system, with the same settings."""
    settings = vars(estimator) | {"method": PureStationary.name}
    keeps_its_class = estimator.timed or isinstance(estimator, PerTarget)
    return (type(estimator) if keeps_its_class else PureStationary).of(**settings)
