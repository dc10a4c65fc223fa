"""Read one group of samples as a selection describes it. Every step of preparation happens here."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from anndata import AnnData

from ..._core.arrays import Array
from ..._core.network.data import GroupData
from ..._core.statistics.adjustment import Adjustment, depth_terms
from ..._core.statistics.design import codes_of
from ..._core.statistics.samples import Samples, donor_weights, run_numbers, sample_order
from ..._core.statistics.sources import gathered, held, mapped
from ..._data.messages import warn
from ..._data.reading.columns import design_matrix, levels, numbers
from ..._data.reading.depth import log_depth
from ..._data.reading.interventions import Interventions
from ...exceptions import ClockWarning
from .selection import Selection
from .usable import Usable, usable


def read(
    adata: AnnData,
    selection: Selection,
    group: Sequence[str] | None = None,
    *,
    within: Array | None = None,
    load: bool = False,
    quiet: bool = False,
) -> GroupData:
    """Check and prepare a group, with the arguments of :func:`usable`."""
    data = prepare(adata, selection, usable(adata, selection, group, within=within, load=load, quiet=quiet))
    if data.rows is not None and data.rows.clock is not None and not quiet:
        _check_clock(data.rows, data.rows.clock, selection)
    return data


def prepare(
    adata: AnnData, selection: Selection, group: Usable, *, strata: Array | None = None, terms: Array | None = None
) -> GroupData:
    """Remove the donors' means, the covariates and depth, and put rows that are held in clock order.

    ``strata`` are codes whose means are removed too, and ``terms`` more covariates. Both have a row for each sample.
    """
    positions, values, profile = group.positions, group.values, group.survey.profile
    donor = None if selection.donor is None else levels(adata, selection.donor)[0][positions]
    depth = log_depth(adata, group.libraries, positions) if selection.depth else None
    design = [] if terms is None else [terms]
    design += (
        [design_matrix(adata, selection.covariates, selection.as_levels, positions)] if selection.covariates else []
    )
    design += [] if depth is None else [depth_terms(depth)]
    level = donor if selection.within_donors else None
    if selection.interventions is not None and selection.within_targets:
        hit = Interventions.of(adata, selection.interventions, selection.control, selection.genes).condition[positions]
        hit = np.where(np.bincount(hit)[hit] > 1, hit, -1)
        design += [] if level is None else [(level[:, None] == np.unique(level)).astype(float)]
        level = hit
    if strata is not None:
        level = strata if level is None else codes_of(level, strata)
    chunks, adjustment = group.expression.chunks(positions) if values is None else held(values), None
    if design or level is not None:
        blocks = group.expression.blocks(positions) if values is None else chunks
        adjustment = Adjustment.fitted(blocks, profile, level, np.hstack(design) if design else None)
        if values is None and donor is not None:
            adjustment = adjustment.weighted(donor_weights(donor))
        chunks = mapped(chunks, adjustment)
    about: dict[str, Any] = {
        "columns": selection.columns,
        "measured": profile,
        "counting": group.counting,
        "left_out": group.left_out,
        "depth_terms": None if depth is None else depth_terms(depth),
        "spent": 1
        if adjustment is None
        else adjustment.basis.shape[1] + (1 if selection.within_donors else len(adjustment.means)),
    }
    if values is None:
        known = (profile, group.survey.moments) if adjustment is None else (adjustment.profile, None)
        return GroupData(chunks, None, known[0], known[1], positions=positions, donor=donor, **about)

    clock = None if selection.clock is None else numbers(adata, selection.clock)[positions]
    series = np.zeros(len(values), dtype=np.intp)
    if selection.series is not None:
        series = levels(adata, selection.series)[0][positions]
    order = sample_order(values[:, list(selection.split)] if selection.split else values, clock, series)
    clock, donor = (None if part is None else part[order] for part in (clock, donor))
    samples = Samples(gathered(chunks)[order], run_numbers(series[order]), clock, donor)
    return GroupData(held(samples.balanced), samples, positions=positions[order], donor=donor, **about)


def _check_clock(samples: Samples, clock: Array, selection: Selection) -> None:
    starts = samples.starts(1)
    if len(starts) < len(samples) / 4:
        raise ValueError(
            f"Most series in obs[{selection.series!r}] have a single sample, so there are no steps to follow. "
            "series should name the column that separates runs."
        )
    tied = np.zeros(len(samples), dtype=bool)
    equal = starts[clock[starts] == clock[starts + 1]]
    tied[equal] = tied[equal + 1] = True
    if tied.mean() > 0.5:
        warn(
            f"{tied.mean():.0%} of the samples are tied with another in obs[{selection.clock!r}]. "
            "Their order says nothing, and is fixed pseudo-randomly.",
            ClockWarning,
        )
