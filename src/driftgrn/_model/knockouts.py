"""What a model says that a knockout would do, with a test of that where it has experiments to test on."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import Array, Matrix
from .._core.estimators.choose import without_ridge
from .._core.estimators.experiments import association
from .._core.evidence.knockouts import Knockout, PredictionTest, Response, response_in_screen
from .._core.network.data import GroupData
from .._core.network.units import standardised
from .._core.screens.direct import direct_edges
from .._core.screens.prediction import FEWEST, Validation, is_stable, leave_out, stabilised
from .._data.cutoffs import SIGNIFICANT_P
from .drift.model import Model
from .drift.screen import Screen

_MOST_LEFT_OUT = 200  # Leaving out more targets would only take longer.


def from_drift(drift: Model, names: list[str], rng: np.random.Generator) -> tuple[Response, dict[str, Any]]:
    """Where the drift comes to rest once these genes are at zero, and what a record keeps of that."""
    data = drift.samples()
    deviation = data.profile.deviation
    knockout = Knockout.to_zero(_regulators_named(drift, names), data.raw.mean, deviation)
    estimator = drift.estimator
    system = drift.standardised_weights(deviation)
    refitted = drift.fitted and bool(estimator.is_ridge or not is_stable(system))
    if refitted:
        estimator = without_ridge(estimator)
        system = standardised(estimator.fit(data).drift, estimator.scale, deviation)
    if not is_stable(system):
        even_so = ", even when fitted as one" if refitted else ""
        raise ValueError(
            f"{drift.key!r} is no stable dynamical system{even_so}, so it comes to no rest. Fit it with a larger "
            "penalty, or on fewer regulators."
        )
    response = knockout.response(system, estimator, drift.resampling_units() if drift.fitted else None, rng)
    summary = (
        "Nothing has tested this prediction, and its interval holds only if the linear model does. Take it as a "
        "hypothesis, or fit the drift on a screen."
    )
    if refitted:
        summary += " The drift was fitted again as a dynamical system for it."
    details = _untested(summary) | {"source": "predicted", "refitted": refitted, "system": system}
    return response, details


def from_screen(drift: Model, names: list[str], rng: np.random.Generator) -> tuple[Response, dict[str, Any]]:
    """The measured effects of the genes that the screen hit, plus the predicted ones of the others."""
    screen = drift.require_screen()
    data = drift.samples()
    deviation = data.profile.deviation
    experiment_of = {name.upper(): number for number, name in enumerate(screen.names)}
    indices = drift.genes.indices(names)
    symbols = [name if index < 0 else drift.genes.symbols[index] for name, index in zip(names, indices, strict=True)]
    measured = sorted({experiment_of[name.upper()] for name in symbols if name.upper() in experiment_of})
    unseen = [name for name in symbols if name.upper() not in experiment_of]
    held = _regulators_named(drift, unseen)

    system, damping = stabilised(drift.standardised_weights(deviation))
    validation = _validate(drift, data, screen, rng)
    details = _verdict(validation, screen.names)
    details |= {"system": system, "damping": damping, "refitted": damping < 1}
    details["source"] = "measured" if len(measured) == 1 and not unseen else "predicted"
    if details["source"] == "measured":
        details["summary"] += " This knockout was measured, and does not rest on that."
    elif len(measured) > 1:
        details["summary"] += " The effects of several targets are taken to add."
    return response_in_screen(screen.effects, measured, held, system, deviation, validation), details


def _regulators_named(drift: Model, names: list[str]) -> Array:
    indices = np.unique([drift.genes.index(name) for name in names]).astype(np.intp)
    for name in drift.genes.symbols[indices[~drift.may_regulate[indices]]]:
        raise ValueError(f"{name!r} was not among the regulators, so it has no edges. Fit the drift with it as one.")
    return indices


def _validate(drift: Model, data: GroupData, screen: Screen, rng: np.random.Generator) -> Validation | None:
    """Predict the screen's own targets from fits that leave them out. With too few of them there is no test."""
    effects = screen.effects
    targets = np.flatnonzero((effects.gene >= 0) & drift.may_regulate[effects.gene] & np.isfinite(effects.precision))
    if len(targets) < FEWEST:
        return None
    labels = drift.selection.screen_labels(drift.adata)
    deviation = data.profile.deviation
    prior_within_targets = association(drift.estimator, data) if drift.selection.within_targets else None

    def refit(kept: Array) -> Matrix:
        prior = prior_within_targets
        if prior is None:  # The samples' own effects are in the covariance, so they are left out of it too.
            n_hits_left_out = labels.hits[:, np.isin(labels.names, screen.names[~kept])].getnnz(axis=1)
            others = drift.samples(drift.selection.on_rows(n_hits_left_out == 0))
            prior = replace(association(drift.estimator, others), deviation=deviation)
        return direct_edges(effects.take(np.flatnonzero(kept)), prior).drift

    return leave_out(effects, deviation, rng.permutation(targets)[:_MOST_LEFT_OUT], refit)


def _untested(summary: str) -> dict[str, Any]:
    return {"tested": False, "beats_baseline": False, "summary": summary}


def _verdict(validation: Validation | None, names: Array) -> dict[str, Any]:
    if validation is None:
        return _untested(
            f"Nothing has tested this screen's predictions, since under {FEWEST} of its targets are regulators."
        )
    test = PredictionTest.of(validation, SIGNIFICANT_P)
    ratio = test.errors.sum() / test.baseline_errors.sum()
    outcome = "That is no clear gain, so take a prediction as a hypothesis."
    if test.beats_baseline:
        outcome = "They beat that baseline."
    summary = (
        f"On {len(test.errors)} targets that were left out, predictions had {ratio:.0%} of the squared error of the "
        f"mean response. {outcome}"
    )
    by_target = {"target": names[validation.targets], "error": test.errors, "baseline_error": test.baseline_errors}
    return {
        "tested": True,
        "beats_baseline": test.beats_baseline,
        "error": float(test.errors.mean()),
        "baseline_error": float(test.baseline_errors.mean()),
        "correlation": test.correlation,
        "pvalue": test.pvalue,
        "validation": pd.DataFrame(by_target).sort_values("target", ignore_index=True).rename(index=str),
        "summary": summary,
    }
