"""Which of a group's samples can be used: those that are whole, measured, no copies, and like some others."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from anndata import AnnData

from ..._core.arrays import Array
from ..._core.statistics.counting import counting_share
from ..._core.statistics.digests import name_weights
from ..._core.statistics.libraries import Libraries
from ..._core.statistics.outliers import outlier_rows
from ..._core.statistics.profile import Profile
from ..._core.statistics.sources import Chunks, gathered, held, unnumbered
from ..._data.genes.lookup import text_array
from ..._data.messages import listing, option, warn
from ..._data.reading.columns import (
    group_rows,
    obsm_table,
    rows_with_covariates,
    rows_with_values,
    warn_of_other_spellings,
)
from ..._data.reading.expression import MIN_SAMPLES, Expression, Survey, check_sample_count
from ...exceptions import SampleWarning, UnlabelledWarning
from .selection import Selection


@dataclass(frozen=True)
class Usable:
    """A group's usable samples, before any preparation.

    Attributes
    ----------
    positions : int array of shape (n_samples,)
        Their ascending places in the object.
    values : array of shape (n_samples, n_variables), or None
        Their genes and then their activities, if these are held in memory.
    counting : array with a value for each regulator, or None
        The share of each one's variance that comes from counting reads, if the values are counts.
    projections : array of shape (n_samples, 2)
        Random combinations of their genes, by which a later change is noticed.
    left_out
        The names of the other samples by their fault: ``outliers``, ``copies`` or ``empty_samples``.
    kept_values
        A copy of values that are slow to read. Unlike ``values``, it is only read as one chunk, and never resampled.
    """

    expression: Expression
    positions: Array
    libraries: Libraries
    survey: Survey
    values: Array | None
    counting: Array | None
    projections: Array
    left_out: dict[str, Array]
    kept_values: Array | None = None

    @property
    def blocks(self) -> Chunks:
        """The values in chunks, which are sparse if they are stored so."""
        return self._from_memory() or self.expression.blocks(self.positions)

    @property
    def chunks(self) -> Chunks:
        """The values in dense chunks."""
        return self._from_memory() or self.expression.chunks(self.positions)

    def _from_memory(self) -> Chunks | None:
        values = self.kept_values if self.values is None else self.values
        return None if values is None else held(values)


def usable(
    adata: AnnData, selection: Selection, group: Sequence[str] | None = None, *, load: bool = False, quiet: bool = False
) -> Usable:
    """Check the samples with the labels ``group``, or by default the reference.

    ``load`` asks for the rows even where moments would do. ``quiet`` drops warnings that were given before.
    """
    candidates = np.flatnonzero(complete_rows(adata, selection, group, quiet=quiet))
    check_sample_count(len(candidates))
    expression = replace(selection.expression(adata, quiet=quiet), beside=_activities(adata, selection))
    libraries = expression.libraries(candidates)
    is_empty = libraries.empty & selection.drop_copies
    is_copy = (libraries.originals() != np.arange(len(candidates))) & selection.drop_copies
    left_out = {
        "empty_samples": text_array(adata.obs_names[candidates[is_empty]]),
        "copies": text_array(adata.obs_names[candidates[is_copy]]),
    }
    if not quiet:
        _warn_of(left_out["empty_samples"], "have no reads", "Remove them from the data.")
        _warn_of(left_out["copies"], "are copies of others", "Check how the data were put together.")

    holds_rows = load or selection.needs_rows
    needs_moments = not holds_rows and not selection.split
    regulators = slice(None) if selection.columns is None else selection.columns
    counted = regulators if libraries.counted else slice(0)
    survey, positions = expression.survey(
        candidates[~is_empty & ~is_copy],
        moments=needs_moments,
        keep=holds_rows,
        counting=counted,
        gene_weights=name_weights(selection.genes.ids),
    )
    counting = counting_share(survey.counting, survey.profile.squares[counted]) if libraries.counted else None
    values = np.concatenate(survey.pieces) if holds_rows else None
    projections = np.concatenate(survey.projections)

    outlying = positions[:0] if selection.outliers == "keep" else _outliers(expression, positions, survey, values)
    left_out["outliers"] = text_array(adata.obs_names[positions[outlying]])
    if not quiet:
        _warn_of(left_out["outliers"], "lie far from all others", f"Pass {option('outliers', 'keep')} to use them.")
    if len(outlying):
        positions = np.delete(positions, outlying)
        projections = np.delete(projections, outlying, axis=0)
        if values is None:
            survey, _ = replace(expression, quiet=True).survey(positions, moments=needs_moments)
        else:
            values = np.delete(values, outlying, axis=0)
            survey = replace(survey, profile=Profile.of(values))
    libraries = libraries.take(np.searchsorted(candidates, positions))
    return Usable(expression, positions, libraries, replace(survey, pieces=[]), values, counting, projections, left_out)


def complete_rows(adata: AnnData, selection: Selection, group: Sequence[str] | None, *, quiet: bool) -> Array:
    """Mask of a group's samples that have every column in use."""
    if group is None:
        rows = group_rows(adata, selection.groupby, selection.reference, "reference")
        rows_with_values(adata, np.ones_like(rows), [selection.groupby], quiet=quiet, kind=UnlabelledWarning)
    else:
        rows = group_rows(adata, selection.groupby, group, "group")
    if selection.groupby is not None and not quiet:
        warn_of_other_spellings(adata, selection.groupby, selection.reference if group is None else group)
    if selection.within is not None:
        rows = rows & selection.within
    rows = rows_with_values(adata, rows, [selection.clock, selection.series, selection.nuisance.donor], quiet=quiet)
    if selection.interventions is not None:
        labelled = selection.screen_labels(adata).labelled
        n_unlabelled = int(np.sum(rows & ~labelled))
        if n_unlabelled and not quiet:
            message = f"{n_unlabelled:,} samples have no target in obs[{selection.interventions!r}] and are left out."
            warn(message, SampleWarning)
        rows = rows & labelled
    activity = [] if selection.activity is None else [selection.activity]
    return rows_with_covariates(adata, rows, [*selection.nuisance.covariates, *activity], quiet=quiet)


def _warn_of(samples: Array, fault: str, remedy: str) -> None:
    if len(samples):
        warn(f"{len(samples):,} samples {fault} and are left out: {listing(samples, 10)}. {remedy}", SampleWarning)


def _activities(adata: AnnData, selection: Selection) -> Array | None:
    if selection.activity is None:
        return None
    table = obsm_table(adata, selection.activity)
    names = [name for name in selection.activities if name]
    absent = [name for name in names if name not in table]
    if absent:
        raise ValueError(f"obsm[{selection.activity!r}] no longer has {listing(absent, 10)}. Run tl.drift again.")
    return np.asarray(table[names])


def _outliers(expression: Expression, positions: Array, survey: Survey, values: Array | None) -> Array:
    """Indices, among the positions, of the outlying samples. None is, if too few others would remain."""

    def fetch(rows: Array) -> Array:
        return gathered(expression.chunks(positions[rows])) if values is None else values[rows]

    source = expression.source(positions) if values is None else unnumbered(held(values))
    outlying = outlier_rows(source, survey.profile, fetch)
    return outlying if len(positions) - len(outlying) >= MIN_SAMPLES else outlying[:0]
