"""Read one group of samples as a selection describes it. Every step of preparation happens here."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from anndata import AnnData

from .._core.arrays import Array
from .._core.network.data import GroupData
from .._core.statistics.counting import counting_share
from .._core.statistics.moments import regress_out
from .._core.statistics.outliers import outlier_rows
from .._core.statistics.profile import Profile, held
from .._core.statistics.samples import Samples, run_numbers, sample_order, within_donors
from ..exceptions import ClockWarning, SampleWarning, UnlabelledWarning
from .columns import complete, design_matrix, group_rows, levels, numbers, obsm_table, present
from .expression import MIN_SAMPLES, Expression, raw_genes, raw_view
from .genes import text_array
from .messages import listing, option, warn
from .selection import Selection


def read(
    adata: AnnData,
    selection: Selection,
    group: Sequence[str] | None = None,
    *,
    within: Array | None = None,
    load: bool = False,
    quiet: bool = False,
) -> GroupData:
    """Read the samples with the labels ``group``, or by default the reference.

    ``within`` is a mask of the samples that may be used. ``load`` asks for the rows even where moments would do.
    ``quiet`` drops warnings that were given before.
    """
    rows = _rows(adata, selection, group, within, quiet)
    view = raw_view(adata, selection.use_raw, selection.layer)
    genes = raw_genes(view, selection.genes) if selection.use_raw else selection.genes
    expression = Expression.of(view, genes, selection.layer, selection.missing, quiet=quiet)
    expression = replace(expression, beside=_activities(adata, selection))
    keep, columns = load or selection.needs_rows, selection.columns
    moments = not keep and columns is None
    survey, positions = expression.survey(np.flatnonzero(rows), moments=moments, keep=keep, counting=columns is None)
    counting = counting_share(survey.counting, survey.profile.squares)
    values = np.concatenate(survey.pieces) if keep else None
    outlying = (
        positions[:0] if selection.outliers == "keep" else _outliers(expression, positions, survey.profile, values)
    )
    outliers = text_array(adata.obs_names[positions[outlying]])
    if len(outlying) and not quiet:
        warn(
            f"{len(outlying):,} samples lie far from all others and are left out: {listing(outliers, 10)}. "
            f"Pass {option('outliers', 'keep')} to use them.",
            SampleWarning,
        )
    positions = np.delete(positions, outlying)
    if values is None:
        if len(outlying):
            survey = replace(expression, quiet=True).survey(positions, moments=moments)[0]
        source = expression.source(positions)
        return GroupData(source, None, columns, survey.profile, survey.moments, counting, 1.0, positions, outliers)
    profile = Profile.of(values := np.delete(values, outlying, axis=0)) if len(outlying) else survey.profile
    samples, positions = _prepare(adata, selection, values, positions)
    if samples.clock is not None and not quiet:
        _check_clock(samples, samples.clock, selection)
    return GroupData(held(samples.balanced), samples, columns, profile, None, counting, 1.0, positions, outliers)


def _activities(adata: AnnData, selection: Selection) -> Array | None:
    if selection.activity is None:
        return None
    table, names = obsm_table(adata, selection.activity), list(filter(None, selection.activities))
    if absent := [name for name in names if name not in table]:
        raise ValueError(f"obsm[{selection.activity!r}] no longer has {listing(absent, 10)}. Run tl.drift again.")
    return np.asarray(table[names])


def _outliers(expression: Expression, positions: Array, profile: Profile, values: Array | None) -> Array:
    """Indices, among the positions, of the outlying samples. None is, if too few others would remain."""

    def fetch(rows: Array) -> Array:
        return np.concatenate(expression.source(positions[rows])(_listed)) if values is None else values[rows]

    outlying = outlier_rows(expression.source(positions) if values is None else held(values), profile, fetch)
    return outlying if len(positions) - len(outlying) >= MIN_SAMPLES else outlying[:0]


def _listed(values: Array) -> list[Array]:
    return [values]


def _rows(
    adata: AnnData, selection: Selection, group: Sequence[str] | None, within: Array | None, quiet: bool
) -> Array:
    """Mask of a group's samples that have every column in use."""
    if group is None:
        rows = group_rows(adata, selection.groupby, selection.reference, "reference")
        present(adata, np.ones_like(rows), [selection.groupby], quiet=quiet, kind=UnlabelledWarning)
    else:
        rows = group_rows(adata, selection.groupby, group, "group")
    rows = rows if within is None else rows & within
    rows = present(adata, rows, [selection.clock, selection.series, selection.donor], quiet=quiet)
    return complete(adata, rows, [*selection.covariates, *filter(None, [selection.activity])], quiet=quiet)


def _prepare(adata: AnnData, selection: Selection, values: Array, positions: Array) -> tuple[Samples, Array]:
    """Put the rows in clock order, and remove the donors' means and the covariates."""
    clock = None if selection.clock is None else numbers(adata, selection.clock)[positions]
    series = np.zeros(len(values), dtype=np.intp)
    if selection.series is not None:
        series = levels(adata, selection.series)[0][positions]
    order = sample_order(values[:, list(selection.split)] if selection.split else values, clock, series)
    values, positions = values[order], positions[order]
    donor = None if selection.donor is None else levels(adata, selection.donor)[0][positions]
    design = (
        design_matrix(adata, selection.covariates, selection.as_levels, positions) if selection.covariates else None
    )
    if donor is not None and selection.within_donors:
        values = within_donors(values, donor)
        design = None if design is None else within_donors(design, donor)
    if design is not None:
        values = regress_out(values, design)
    return Samples(values, run_numbers(series[order]), None if clock is None else clock[order], donor), positions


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
