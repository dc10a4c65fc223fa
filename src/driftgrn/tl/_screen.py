"""Fit a drift to a screen's experiments as well as to its covariance."""

from dataclasses import replace

import numpy as np
from anndata import AnnData
from scipy import sparse

from .._core.arrays import Array, dense, from_rows
from .._core.estimators.base import DriftFit, Estimator
from .._core.network.data import GroupData
from .._core.network.selection import rescaled
from .._core.network.targets import best_columns
from .._core.screens.direct import Association, direct_edges
from .._core.screens.effects import MANY_ROWS, Effects
from .._data.genes.lookup import every_gene
from .._data.messages import listing, option
from .._data.reading.interventions import Interventions
from .._model.refitting import standardised
from .._model.samples.selection import Selection


def with_screen(adata: AnnData, selection: Selection) -> tuple[Selection, Array]:
    """The selection, told whether each target has rows enough for its own mean, and a mask of the genes hit."""
    assert selection.interventions is not None
    labels = Interventions.of(adata, selection.interventions, selection.control, selection.genes)
    many = bool(np.median(np.unique(labels.condition[labels.labelled], return_counts=True)[1]) >= MANY_ROWS)
    many |= bool(np.median(labels.hits.getnnz(axis=0)) >= 5 * MANY_ROWS)
    if (every_gene(adata, None).indices(labels.names) < 0).all() and (selection.genes.indices(labels.names) < 0).all():
        raise ValueError(
            f"None of the {len(labels.names):,} targets in obs[{selection.interventions!r}] is a gene of the data. "
            f"They are {listing(labels.names, 4)}, and the genes {listing(selection.genes.symbols, 4)}. If those name "
            f"guides, name a column of their genes instead. If the genes are ids, pass {option('gene_symbols')}."
        )
    hit = np.isin(np.arange(len(selection.genes)), selection.genes.indices(labels.names))
    return replace(selection, within_targets=many), hit


def check_screen_options(interventions: str | None, control: object, activity: str | None, *, adaptive: bool) -> None:
    """Refuse what cannot go with a screen."""
    if interventions is None and control is not None:
        raise ValueError(f"{option('control')} names a label, so {option('interventions')} must name its obs column.")
    if interventions is not None and (activity is not None or not adaptive):
        raise ValueError("A screen takes neither activities nor the paper's methods. Pass known edges as prior=.")


def association(fit: DriftFit, estimator: Estimator, data: GroupData) -> Association:
    """A fit that ignores the experiments, as their prior."""
    deviation, every = data.profile.deviation, np.arange(fit.drift.shape[0])
    mask = getattr(estimator, "regulators", None)
    genes = every if mask is None else np.flatnonzero(mask)
    drift = standardised(fit.drift, estimator.scale, deviation)
    return Association(drift, dense(fit.score[:, genes]), genes, deviation, not data.raw.counted and not data.depth)


def with_experiments(fit: DriftFit, estimator: Estimator, data: GroupData, effects: Effects) -> tuple[DriftFit, Array]:
    """The fit after the experiments, in the same form, and the regulators whose experiments worked."""
    prior = association(fit, estimator, data)
    found, every = direct_edges(effects, prior), np.arange(len(prior.deviation))
    drift = found.drift if estimator.scale else rescaled(found.drift, prior.deviation, every, every)
    kept = best_columns(found.score, getattr(estimator, "scores_per_target", len(every)))
    score = from_rows(np.take_along_axis(found.score, kept, 1), prior.genes[kept], len(every))
    if not sparse.issparse(fit.drift):
        drift, score = drift.toarray(), score.toarray()
    return replace(fit, drift=drift, score=score), prior.genes[found.tested]
