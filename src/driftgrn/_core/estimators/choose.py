"""Which estimator suits these data."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Array
from ..clock.dynamics import ClockDiagnostics
from ..network.data import GroupData
from ..network.propensity import abundance, out_degree, trend
from ..network.ridge import ridge_share
from ..statistics.samples import Samples
from . import ESTIMATORS
from .base import Estimator
from .blend import Blend
from .lagged import Lagged
from .per_target import PerTarget
from .ridge import Ridge
from .stationary import PureStationary, Stationary

SNAPSHOTS = (Stationary, PureStationary, Ridge)  # those that can also fit each target by itself


def by_clock(clock: ClockDiagnostics, *, given_diffusion: bool) -> type[Estimator]:
    """The estimator that the clock supports. A lagged fit has no use for a diffusion."""
    if not clock.has_arrow:
        return Stationary
    return Blend if clock.regime == "stationary" or given_diffusion else Lagged


def share_of_ridge(data: GroupData, genes: Array) -> float:
    """The weight that these data give the ridge, with these regulators."""
    noise = 0.0 if data.counting is None else 2 * float(np.median(data.counting))
    return ridge_share(data.correlations(genes), data.raw.counted, noise=noise, sequenced=data.depth)


def adapted(
    kind: type[Estimator], settings: dict[str, Any], data: GroupData, timed: Samples | None, *, free: bool
) -> Estimator:
    """Add what the measurements call for to the user's settings. Unless ``free``, the kind of model is kept.

    ``timed`` has the values in clock order: of all genes or, if each target is fitted by itself, regulators first.
    """
    if not kind.adaptive:
        return kind.of(**settings)
    profile, per_target = data.raw, data.columns is not None
    genes = np.arange(len(profile.mean)) if settings["regulators"] is None else np.flatnonzero(settings["regulators"])
    columns = genes if data.columns is None else data.columns
    share, propensity = float(kind is Ridge), np.ones(len(profile.mean))
    if free and (per_target or not settings["clock"].in_real_time or not kind.timed):
        share = share_of_ridge(data, genes)
    if kind.timed and (share >= 0.5 or per_target):
        kind = Stationary
    if share == 1 and settings["solver"].name == "native":
        kind = Ridge
    known = settings.get("activity_loadings")
    if (known := settings["prior_edges"] if known is None and share else known) is not None:
        propensity[columns] = out_degree(known.getnnz(axis=0)[genes])
    if settings["favour_abundant"] and not kind.timed and (columns == genes).all():
        # In sparse counts, the ridge favours abundant regulators already.
        propensity[columns] *= abundance(profile, genes) ** (1 - share * profile.counted)
    if share and timed is not None:
        propensity[columns] *= trend(timed)[np.arange(len(genes)) if per_target else genes] ** share
    return (PerTarget if per_target else kind).of(
        **settings, method=kind.name, columns=data.columns, ridge_share=share, reliability=profile.reliability,
        propensity=propensity, counting=data.counting if free or kind is PureStationary else None,
    )  # fmt: skip


def without_ridge(estimator: Estimator) -> Estimator:
    """The estimator of a dynamical system, with the same settings."""
    settings = vars(estimator) | {"ridge_share": 0.0, "method": PureStationary.name}
    kind = type(estimator) if estimator.timed or isinstance(estimator, PerTarget) else PureStationary
    return kind.of(**settings)


def from_record(record: Mapping[str, Any]) -> Estimator:
    """The estimator behind a stored drift. Version 0.2 called a ridge ``lyapunov``, with a share of 1."""
    kind = Ridge if record.get("dense_share") == 1 else ESTIMATORS[str(record["method"])]
    return (PerTarget if "columns" in record else kind).from_record(record)
