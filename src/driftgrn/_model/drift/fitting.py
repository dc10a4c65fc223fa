"""Fit a recipe: read its samples, choose the estimator, and fit it to them and to any experiments."""

from dataclasses import replace

from anndata import AnnData

from ..._core.estimators.base import DriftFit, Estimator
from ..._core.estimators.experiments import with_experiments
from ..._core.estimators.summary import describe
from ..._data.messages import warn
from ..._data.reading.donors import suggest_donor
from ...exceptions import ResultWarning
from ..samples.digest import Digest, profile_digest
from ..samples.weak_genes import WeakData
from ..solving import diagnostics
from .choice import Reading, choose_estimator, read_recipe
from .model import Model, ordering_columns
from .recipe import Recipe
from .screen import Screen
from .summary import FitSummary


def fit_recipe(adata: AnnData, recipe: Recipe, n_jobs: int | None = None) -> Model:
    """The model of these samples. Nothing is stored until it is saved."""
    reading = read_recipe(adata, recipe)
    selection = reading.selection
    data = reading.data
    estimator = choose_estimator(recipe, reading)
    if selection.nuisance.donor is None:
        suggest_donor(adata, selection.groupby, counted=data.raw.counted > 0)
    weak = WeakData.of(data, selection.genes, "the reference", damped=recipe.corrects_measurement)

    fit = estimator.fit(data, None, n_jobs)
    screen = None
    if selection.interventions is not None:
        screen = Screen.measured(adata, selection, data)
        fit, tested = with_experiments(fit, estimator, data, screen.effects)
        screen = replace(screen, tested=tested, not_regulators=_not_regulators(recipe, screen))
    return Model(
        adata=adata,
        recipe=recipe,
        selection=selection,
        estimator=estimator,
        weights=fit.drift,
        new_scores=fit.score,
        screen=screen,
        summary=_summary(reading, estimator, fit, screen, weak),
        digest=Digest.of(adata, selection, [reading.found], ordering_columns(selection, estimator)),
        profile_digest=profile_digest(data.profile),
        samples_checked=True,
    )


def _not_regulators(recipe: Recipe, screen: Screen) -> list[str] | None:
    if recipe.named_regulators is None:
        return None
    modelled = recipe.selection.genes.symbols[recipe.options.regulators]
    regulators = {name.upper() for name in (*recipe.named_regulators, *modelled)}
    return [name for name in screen.names if name.upper() not in regulators]


def _summary(
    reading: Reading, estimator: Estimator, fit: DriftFit, screen: Screen | None, weak: WeakData
) -> FitSummary:
    trust, text = describe(estimator, reading.selection.clock)
    if screen is not None and screen.tested is not None:
        text += (
            f" It was then fitted to the experiments on {len(screen.names):,} targets, which show the direction of "
            f"the edges from {len(screen.tested):,} regulators."
        )
    if reading.data.depth:
        text += " Sequencing depth was regressed out."
    solver = diagnostics(fit.problem, fit.solution, "drift")
    if solver.get("unreachable", 0) > 1e-6 * len(reading.selection.genes):
        warn(
            "The covariance is singular, so the equation holds only in part. method='lyapunov' suits such data.",
            ResultWarning,
        )
    return FitSummary(
        method=estimator.method_name,
        text=text,
        direction_trust=trust,
        n_obs=reading.data.raw.count,
        penalty=fit.penalty,
        depth_removed=reading.data.depth,
        weak=weak,
        solver=solver,
    )
