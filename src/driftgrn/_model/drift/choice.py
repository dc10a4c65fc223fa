"""Read a recipe's samples, and choose its estimator from the options and from what the clock shows."""

from dataclasses import dataclass, field, replace

import numpy as np
from anndata import AnnData

from ..._core.arrays import Array
from ..._core.clock.dynamics import ClockDiagnostics, assess
from ..._core.estimators import Estimator
from ..._core.estimators.choose import adapted, by_clock, suits_ridge
from ..._core.estimators.summary import shows
from ..._core.network.data import GroupData
from ..._core.network.orientation import oriented
from ..._core.statistics.samples import Samples
from ..._data.messages import option, warn
from ..._data.reading.expression import MIN_SAMPLES
from ..._settings import settings
from ...exceptions import ClockWarning
from ..samples.preparing import check_clock, prepare, read
from ..samples.selection import Selection
from ..samples.usable import Usable, usable
from .recipe import Recipe

_CLOCKED_TARGETS = 300  # This bounds the cost of judging a clock.


@dataclass(frozen=True)
class Reading:
    """A recipe's samples, as they were found and as they were prepared.

    ``selection`` says whether each target is fitted by itself. With a clock, ``in_clock_order`` holds the samples on
    which that was judged, and ``clock`` what they show.
    """

    selection: Selection
    found: Usable
    data: GroupData
    in_clock_order: Samples | None = None
    clock: ClockDiagnostics = field(default_factory=ClockDiagnostics)


def read_recipe(adata: AnnData, recipe: Recipe) -> Reading:
    """Read the samples for a joint fit, or for a fit of each target by itself.

    Only the joint fit can follow a clock. So it is used for a clock that is worth following, wherever it can be.
    """
    selection = recipe.selection
    regulators = recipe.options.regulators
    if not recipe.fits_by_target() or regulators is None:
        return _read_jointly(adata, selection)
    split = replace(selection, split=tuple(np.flatnonzero(regulators).tolist()))
    if selection.clock is None:
        return _read(adata, split)

    in_clock_order = _regulators_in_clock_order(adata, selection, regulators)
    clock = assess(in_clock_order)
    can_join = selection.activity is None and len(selection.genes) <= settings.max_genes
    if can_join and clock.in_real_time:
        return _read_jointly(adata, selection)
    reading = _read(adata, split)
    would_follow = can_join and recipe.estimator_class is None and clock.has_arrow
    if would_follow and not suits_ridge(reading.data, reading.data.regulators):
        return _read_jointly(adata, selection, quiet=True)
    return replace(reading, in_clock_order=in_clock_order, clock=clock)


def choose_estimator(recipe: Recipe, reading: Reading) -> Estimator:
    """The estimator with every choice made. Where the recipe names no method, the clock decides."""
    options = recipe.options
    method = recipe.estimator_class
    clock = reading.clock
    if reading.in_clock_order is not None:
        if recipe.corrects_measurement:
            clock = oriented(reading.in_clock_order, clock)
        clock = replace(clock, lag=options.lag or clock.lag)
    elif options.lag is not None or (method is not None and method.timed):
        raise ValueError(
            f"A lagged fit needs a clock. Run pp.cyclin_clock, or name an obs column with {option('clock')}."
        )
    method = method or by_clock(clock, given_diffusion=options.diffusion is not None)
    if reading.in_clock_order is not None:
        _question_clock(reading.in_clock_order, clock, followed=method.timed)
    return adapted(method, options, clock, reading.data, may_use_ridge=recipe.may_use_ridge)


def _read(adata: AnnData, selection: Selection, *, quiet: bool = False) -> Reading:
    found = usable(adata, selection, quiet=quiet)
    data = prepare(adata, selection, found)
    if not quiet:
        check_clock(data, selection)
    return Reading(selection, replace(found, values=None), data)


def _read_jointly(adata: AnnData, selection: Selection, *, quiet: bool = False) -> Reading:
    reading = _read(adata, selection, quiet=quiet)
    if selection.clock is None:
        return reading
    return replace(reading, in_clock_order=reading.data.samples, clock=assess(reading.data.samples))


def _regulators_in_clock_order(adata: AnnData, selection: Selection, regulators: Array) -> Samples:
    """The regulators and then some of their targets, which is enough to judge the clock."""
    targets = np.flatnonzero(~regulators)
    some_targets = targets[np.argsort(selection.genes.ids[targets])[:_CLOCKED_TARGETS]]
    genes = selection.genes.take(np.append(np.flatnonzero(regulators), some_targets))
    return read(adata, replace(selection, genes=genes, activity=None), quiet=True).samples


def _question_clock(samples: Samples, clock: ClockDiagnostics, *, followed: bool) -> None:
    if clock.doubt == "reversed":
        effect = "This fit's edges may all point the wrong way" if followed else "Its order is not used"
        warn(f"The clock {shows(clock)}. {effect}. If it does run backwards, negate it.", ClockWarning)
    elif followed and not clock.has_arrow:
        warn(
            f"The clock {shows(clock)}. This fit may be noise, and method='auto' would ignore the clock.", ClockWarning
        )
    if followed and len(samples.starts(clock.lag)) < MIN_SAMPLES // 2:
        raise ValueError(f"Too few samples have {clock.lag} more after them in their series. Use a shorter lag.")
