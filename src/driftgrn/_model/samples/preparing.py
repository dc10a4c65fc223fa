"""Prepare one group of samples as a selection describes it. Every step of preparation is taken here."""

from dataclasses import replace

import numpy as np
from anndata import AnnData

from ..._core.arrays import Array
from ..._core.network.data import GroupData
from ..._core.statistics.adjustment import Adjustment
from ..._core.statistics.nuisance import NuisanceTerms
from ..._core.statistics.samples import Samples, donor_weights, run_numbers, sample_order
from ..._core.statistics.sources import gathered, held, mapped
from ..._data.messages import warn
from ..._data.reading.columns import levels, numbers
from ...exceptions import ClockWarning
from .selection import Selection
from .usable import Usable, usable


def read(adata: AnnData, selection: Selection, *, load: bool = False, quiet: bool = False) -> GroupData:
    """Check and prepare the selection's reference, with the arguments of :func:`usable`."""
    data = prepare(adata, selection, usable(adata, selection, load=load, quiet=quiet))
    if not quiet:
        check_clock(data, selection)
    return data


def prepare(adata: AnnData, selection: Selection, group: Usable, *, stratum: Array | None = None) -> GroupData:
    """Remove the nuisance design as it is fitted to this group alone, and the mean of each row's ``stratum``."""
    nuisance = selection.nuisance.terms(adata, group.positions, group.libraries)
    condition = conditions_of(adata, selection, group.positions)
    adjustment = Adjustment.of_nuisance(
        group.blocks, group.survey.profile, nuisance, condition=condition, stratum=stratum
    )
    return adjusted_by(adata, selection, group, nuisance, adjustment)


def conditions_of(adata: AnnData, selection: Selection, positions: Array) -> Array | None:
    """Each sample's condition in a screen, if the selection removes their means."""
    return selection.screen_labels(adata).condition[positions] if selection.within_targets else None


def adjusted_by(
    adata: AnnData, selection: Selection, group: Usable, nuisance: NuisanceTerms, adjustment: Adjustment | None
) -> GroupData:
    """Take the step that removes a group's ``nuisance``, and put rows that are held in clock order."""
    data = GroupData(
        group.chunks,
        known_profile=group.survey.profile,
        known_moments=group.survey.moments,
        columns=selection.columns,
        measured=group.survey.profile,
        counting=group.counting,
        nuisance=nuisance,
        donor=nuisance.donor,
        positions=group.positions,
        left_out=group.left_out,
    )
    if adjustment is not None:
        if group.values is None and nuisance.donor is not None:
            adjustment = adjustment.weighted(donor_weights(nuisance.donor))
        chunks = mapped(data.chunks, adjustment)
        data = replace(data, chunks=chunks, known_profile=adjustment.profile, known_moments=None)
    return data if group.values is None else _in_clock_order(adata, selection, data, group.values)


def _in_clock_order(adata: AnnData, selection: Selection, data: GroupData, measured: Array) -> GroupData:
    """Hold the prepared rows, sorted by series and clock. The ``measured`` values break ties."""
    clock = None if selection.clock is None else numbers(adata, selection.clock)[data.positions]
    series = np.zeros(len(measured), dtype=np.intp)
    if selection.series is not None:
        series = levels(adata, selection.series)[0][data.positions]
    order = sample_order(measured[:, list(selection.split)] if selection.split else measured, clock, series)
    samples = Samples(
        values=gathered(data.chunks)[order],
        series=run_numbers(series[order]),
        clock=None if clock is None else clock[order],
        donor=None if data.donor is None else data.donor[order],
    )
    return replace(
        data,
        chunks=held(samples.balanced),
        rows=samples,
        known_profile=None,
        known_moments=None,
        donor=samples.donor,
        positions=data.positions[order],
    )


def check_clock(data: GroupData, selection: Selection) -> None:
    """Refuse series that have no steps, and warn of a clock on which most samples are tied."""
    if data.rows is None or data.rows.clock is None:
        return
    clock = data.rows.clock
    starts = data.rows.starts(1)
    if len(starts) < len(clock) / 4:
        raise ValueError(
            f"Most series in obs[{selection.series!r}] have a single sample, so there are no steps to follow. "
            "series should name the column that separates runs."
        )
    tied_with_next = starts[clock[starts] == clock[starts + 1]]
    tied_share = len(np.union1d(tied_with_next, tied_with_next + 1)) / len(clock)
    if tied_share > 0.5:
        warn(
            f"{tied_share:.0%} of the samples are tied with another in obs[{selection.clock!r}]. "
            "Their order says nothing, and is fixed pseudo-randomly.",
            ClockWarning,
        )
