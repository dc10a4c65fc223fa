"""Read the reference, and choose its estimator from the user's wishes and from what the clock shows."""

from dataclasses import replace
from typing import Any

import numpy as np
from anndata import AnnData

from ..._core.arrays import Array
from ..._core.clock.dynamics import ClockDiagnostics, assess
from ..._core.estimators import Estimator
from ..._core.estimators.choose import adapted, by_clock, share_of_ridge
from ..._core.estimators.summary import shows
from ..._core.network.data import GroupData
from ..._core.network.orientation import oriented
from ..._core.statistics.samples import Samples
from ..._data.messages import option, warn
from ..._data.reading.expression import MIN_SAMPLES
from ..._settings import settings
from ...exceptions import ClockWarning
from ..samples.preparing import read
from ..samples.selection import Selection

_CLOCKED_TARGETS = 300  # bounds the cost of judging a clock


def choose(
    adata: AnnData,
    selection: Selection,
    kind: type[Estimator] | None,
    wishes: dict[str, Any],
    *,
    per_target: bool,
    free: bool,
) -> tuple[Selection, GroupData, Estimator]:
    """The completed selection, its samples and their estimator. With no ``kind``, the clock decides."""
    timed, clock, lag = None, ClockDiagnostics(), wishes["lag"]
    # Only the joint fit can follow a clock, so it is used for one that is worth following, if it can be.
    joint, may_join = selection, selection.activity is None and len(selection.genes) <= settings.max_genes
    if per_target and selection.clock is not None:
        clock = assess(timed := _in_order(adata, selection, wishes["regulators"]))
    if per_target := per_target and not (may_join and clock.in_real_time):
        selection = replace(selection, split=tuple(np.flatnonzero(wishes["regulators"]).tolist()))
    data = read(adata, selection)
    if per_target and may_join and kind is None and clock.has_arrow and share_of_ridge(data, data.regulators) < 0.5:
        selection, data, per_target = joint, read(adata, joint, quiet=True), False
    if not per_target and selection.clock is not None:
        clock = assess(timed := data.samples)
    if timed is not None:
        clock = oriented(timed, clock) if kind is None or kind.adaptive else clock
        clock = replace(clock, lag=lag or clock.lag)
    elif lag is not None or (kind is not None and kind.timed):
        raise ValueError(
            f"A lagged fit needs a clock. Run pp.cyclin_clock, or name an obs column with {option('clock')}."
        )
    kind = kind or by_clock(clock, given_diffusion=wishes["diffusion"] is not None)
    if timed is not None:
        _question(timed, clock, followed=kind.timed)
    return selection, data, adapted(kind, wishes | {"clock": clock}, data, timed, free=free)


def _in_order(adata: AnnData, selection: Selection, regulators: Array) -> Samples:
    """The regulators and then some of their targets in clock order, which is enough to judge the clock."""
    targets = np.flatnonzero(~regulators)
    chosen = np.append(np.flatnonzero(regulators), targets[np.argsort(selection.genes.ids[targets])[:_CLOCKED_TARGETS]])
    return read(adata, replace(selection, genes=selection.genes.take(chosen), activity=None), quiet=True).samples


def _question(samples: Samples, clock: ClockDiagnostics, *, followed: bool) -> None:
    if clock.doubt == "reversed":
        effect = "This fit's edges may all point the wrong way" if followed else "Its order is not used"
        warn(f"The clock {shows(clock)}. {effect}. If it does run backwards, negate it.", ClockWarning)
    elif followed and not clock.has_arrow:
        warn(
            f"The clock {shows(clock)}. This fit may be noise, and method='auto' would ignore the clock.", ClockWarning
        )
    if followed and len(samples.starts(clock.lag)) < MIN_SAMPLES // 2:
        raise ValueError(f"Too few samples have {clock.lag} more after them in their series. Use a shorter lag.")
