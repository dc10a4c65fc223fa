"""Which of a group's samples can be used: those that are whole, measured, no copies, and like some others."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from anndata import AnnData

from ..._core.arrays import Array
from ..._core.statistics.counting import counting_share
from ..._core.statistics.libraries import Libraries
from ..._core.statistics.outliers import outlier_rows
from ..._core.statistics.profile import Profile
from ..._core.statistics.sources import gathered, held, unnumbered
from ..._data.genes.lookup import text_array
from ..._data.messages import listing, option, warn
from ..._data.reading.columns import complete, group_rows, obsm_table, present
from ..._data.reading.expression import MIN_SAMPLES, Expression, Survey, check_sample_count, raw_genes, raw_view
from ..._data.reading.interventions import Interventions
from ...exceptions import SampleWarning, UnlabelledWarning
from .selection import Selection


@dataclass(frozen=True)
class Usable:
    """The ascending ``positions`` of a group's usable samples, with their ``values`` if those are held.

    ``left_out`` names the others by their fault: ``outliers``, ``copies`` or ``empty_samples``.
    """

    expression: Expression
    positions: Array
    libraries: Libraries
    survey: Survey
    values: Array | None
    counting: Array | None
    left_out: dict[str, Array]


def usable(
    adata: AnnData,
    selection: Selection,
    group: Sequence[str] | None = None,
    *,
    within: Array | None = None,
    load: bool = False,
    quiet: bool = False,
) -> Usable:
    """Check the samples with the labels ``group``, or by default the reference.

    ``within`` is a mask of the samples that may be used. ``load`` asks for the rows even where moments would do.
    ``quiet`` drops warnings that were given before.
    """
    candidates = np.flatnonzero(complete_rows(adata, selection, group, within, quiet))
    check_sample_count(len(candidates))
    view = raw_view(adata, selection.use_raw, selection.layer)
    genes = raw_genes(view, selection.genes) if selection.use_raw else selection.genes
    expression = Expression.of(view, genes, selection.layer, selection.missing, quiet=quiet)
    expression = replace(expression, beside=_activities(adata, selection))
    libraries, names = expression.libraries(candidates), adata.obs_names
    empty = libraries.empty & selection.drop_copies
    copies = (libraries.originals() != np.arange(len(candidates))) & selection.drop_copies
    left_out = {"empty_samples": names[candidates[empty]], "copies": names[candidates[copies]]}
    if not quiet:
        _name(left_out["empty_samples"], "have no reads", "Remove them from the data.")
        _name(left_out["copies"], "are copies of others", "Check how the data were put together.")

    keep, columns = load or selection.needs_rows, selection.columns
    moments = not keep and columns is None
    counted = (slice(None) if columns is None else columns) if libraries.counted else slice(0)
    survey, positions = expression.survey(candidates[~empty & ~copies], moments=moments, keep=keep, counting=counted)
    counting = counting_share(survey.counting, survey.profile.squares[counted]) if libraries.counted else None
    values = np.concatenate(survey.pieces) if keep else None
    far = positions[:0] if selection.outliers == "keep" else _outliers(expression, positions, survey.profile, values)
    left_out["outliers"], positions = names[positions[far]], np.delete(positions, far)
    if not quiet:
        _name(left_out["outliers"], "lie far from all others", f"Pass {option('outliers', 'keep')} to use them.")
    if len(far) and values is None:
        survey = replace(expression, quiet=True).survey(positions, moments=moments)[0]
    elif len(far) and values is not None:
        survey = replace(survey, profile=Profile.of(values := np.delete(values, far, axis=0)))
    libraries = libraries.take(np.searchsorted(candidates, positions))
    named = {fault: text_array(samples) for fault, samples in left_out.items()}
    return Usable(expression, positions, libraries, replace(survey, pieces=[]), values, counting, named)


def _name(samples: Sequence[str], fault: str, remedy: str) -> None:
    if len(samples):
        warn(f"{len(samples):,} samples {fault} and are left out: {listing(samples, 10)}. {remedy}", SampleWarning)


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
        return gathered(expression.chunks(positions[rows])) if values is None else values[rows]

    outlying = outlier_rows(
        expression.source(positions) if values is None else unnumbered(held(values)), profile, fetch
    )
    return outlying if len(positions) - len(outlying) >= MIN_SAMPLES else outlying[:0]


def complete_rows(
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
    if selection.interventions is not None:
        labelled = Interventions.of(adata, selection.interventions, selection.control, selection.genes).labelled
        if (count := int(np.sum(rows & ~labelled))) and not quiet:
            warn(
                f"{count:,} samples have no target in obs[{selection.interventions!r}] and are left out.", SampleWarning
            )
        rows = rows & labelled
    return complete(adata, rows, [*selection.covariates, *filter(None, [selection.activity])], quiet=quiet)
