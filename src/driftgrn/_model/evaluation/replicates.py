"""Two fits of one request that share no sample: in halves of a cohort, or in two cohorts."""

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from anndata import AnnData

from ..._core.arrays import Array, dense
from ..._core.validation.edges import FEWEST_TARGETS
from ..._core.validation.recurrence import random_half
from ..._data.genes.lookup import Genes, every_gene
from ..._data.messages import listing
from ..._data.reading.columns import levels
from ..._data.reading.expression import MIN_SAMPLES
from ..._data.results.load import block
from ...exceptions import DriftgrnWarning
from ..drift.fitting import fit_recipe
from ..drift.model import Model
from ..drift.recipe import Recipe
from .rankings import Contenders, Rankings


class Replicates(NamedTuple):
    """Two rankings of the same pairs, and the words for ``where`` the second comes from."""

    first: Rankings
    second: Rankings
    where: str


def in_halves(contenders: Contenders, rng: np.random.Generator) -> Replicates:
    """Fit the drift's recipe afresh on each half, so that nothing that was learnt from all samples is in both."""
    drift = contenders.drift
    if drift is None or contenders.others:
        raise ValueError(
            f"{listing(contenders.others)} cannot be fitted again on halves. Pass known edges, or a cohort with the "
            "same key as other=."
        )
    positions = drift.find_samples().positions
    unit, by_donor = _units(drift, positions)
    stratum = np.zeros(len(positions), np.intp)
    if drift.selection.interventions is not None and not by_donor:
        stratum = levels(drift.adata, drift.selection.interventions)[0][positions]
    in_first = random_half(unit, stratum, rng)
    halves = (positions[in_first], positions[~in_first])
    if min(map(len, halves)) < MIN_SAMPLES:
        raise ValueError(
            f"Each half needs {MIN_SAMPLES} samples, and there are {len(positions)} in all. Pass known edges or other=."
        )
    if drift.screen is not None:
        _check_shared_experiments(drift, *halves)

    recipe = drift.recipe
    if drift.estimator.is_ridge:  # With fewer samples, another and far slower method might be chosen.
        recipe = replace(recipe, method="ridge")
    every_row = np.arange(drift.adata.n_obs)
    first, second = (_fitted_afresh(drift.adata, recipe.on_rows(np.isin(every_row, half))) for half in halves)
    return Replicates(first, second, f"the other half of the {'donors' if by_donor else 'samples'}")


def in_two_cohorts(contenders: Contenders, other: AnnData) -> Replicates:
    """Use the other cohort's own drift if it has one, and otherwise fit this one's recipe there."""
    drift = contenders.drift
    for name in contenders.others:
        if name not in other.varp:
            raise ValueError(f"The other cohort has no varp[{name!r}], and only a drift can be fitted to it. Add one.")
    their_drift = Contenders.named(other, [drift.key]).drift if drift and drift.key in other.varp else None
    first = contenders.rankings(plain_baselines=False)
    if drift is None or their_drift is not None:
        second = Contenders(other, their_drift, contenders.others).rankings(plain_baselines=False)
    else:
        second = _fitted_in(other, drift.recipe, first)
        theirs = {name: abs(block(other, name, second.genes))[:, second.regulators] for name in contenders.others}
        second = replace(second, scores=second.scores | {name: dense(scores) for name, scores in theirs.items()})

    gene_in_second = shared_genes(first.genes, first.regulators, second.genes)
    column_in_second = pd.Index(second.regulators).get_indexer(gene_in_second[first.regulators])
    if (column_in_second < 0).all():
        raise ValueError("The two cohorts' drifts have no regulator in common. Fit both with the same regulators.")
    genes = np.flatnonzero(gene_in_second >= 0)
    columns = np.flatnonzero(column_in_second >= 0)
    second = second.take(gene_in_second[genes], column_in_second[columns])
    return Replicates(first.take(genes, columns), second, "the other cohort")


def _units(drift: Model, positions: Array) -> tuple[Array, bool]:
    """A code for what goes into one half whole, and whether that is a donor.

    It is a donor, a series, a stretch of autocorrelated samples, or else one sample.
    """
    selection = drift.selection
    single_samples = np.arange(len(positions))
    if selection.nuisance.donor is not None:
        donor = pd.factorize(levels(drift.adata, selection.nuisance.donor)[0][positions])[0]
        return (donor, True) if donor.any() else (single_samples, False)
    if selection.series is not None:
        series = pd.factorize(levels(drift.adata, selection.series)[0][positions])[0]
        if series.any():
            return series, False
    if selection.clock is not None and drift.estimator.clock.memory > 1:
        quantile = drift.adata.obs[selection.clock].iloc[positions].rank(method="first", pct=True)
        return np.asarray(quantile > 0.5, dtype=np.intp), False
    return single_samples, False


def _check_shared_experiments(drift: Model, first: Array, second: Array) -> None:
    """An edge that rests on an experiment can recur only if both halves have that experiment."""
    hits = drift.selection.screen_labels(drift.adata).hits
    in_first = hits[first].getnnz(axis=0) > 0
    in_second = hits[second].getnnz(axis=0) > 0
    n_shared = int(np.sum(in_first & in_second))
    n_targets = int(np.sum(in_first | in_second))
    if 2 * n_shared < n_targets:
        raise ValueError(
            f"Only {n_shared:,} of the screen's {n_targets:,} targets have replicates for both halves, so its edges "
            "could not recur there. Pass known edges, or a second screen as other=."
        )


def _fitted_afresh(adata: AnnData, recipe: Recipe) -> Rankings:
    with warnings.catch_warnings(action="ignore", category=DriftgrnWarning):
        drift = fit_recipe(adata, recipe)
    return Contenders(adata, drift).rankings(plain_baselines=False)


def _fitted_in(other: AnnData, recipe: Recipe, first: Rankings) -> Rankings:
    """The rankings of the recipe in another cohort, whose genes take the first one's symbols."""
    their_genes = every_gene(other, None)
    position = shared_genes(first.genes, first.regulators, their_genes)
    indices = np.flatnonzero(position >= 0)
    indices = indices[np.argsort(position[indices])]
    symbols = their_genes.symbols.copy()
    symbols[position[indices]] = first.genes.symbols[indices]
    with warnings.catch_warnings(action="ignore", category=DriftgrnWarning):
        recipe = recipe.moved_to(other, Genes.at(other, position[indices], symbols), indices)
    return _fitted_afresh(other, recipe)


def shared_genes(genes: Genes, regulators: Array, theirs: Genes) -> Array:
    """Where each of the first cohort's genes is among the other's, by its symbol or else its id, or -1."""
    by_symbol = theirs.indices(genes.symbols)
    place = np.where(by_symbol >= 0, by_symbol, theirs.indices(genes.ids))
    place[pd.Index(place).duplicated()] = -1
    n_genes = np.sum(place >= 0)
    n_regulators = np.sum(place[regulators] >= 0)
    if n_genes < FEWEST_TARGETS or not n_regulators:
        raise ValueError(
            f"The cohorts share {n_genes:,} of the {len(place):,} modelled genes, and {n_regulators:,} regulators. "
            f"One has {listing(genes.symbols, 3)}, and the other {listing(theirs.symbols, 3)}. "
            "Give both the same names."
        )
    return place
