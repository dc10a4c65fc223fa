"""What an experiment would do, with a test of that where there are experiments to test on."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .._core.arrays import Array, Matrix
from .._core.estimators.base import Estimator
from .._core.estimators.choose import without_ridge
from .._core.network.data import GroupData
from .._core.screens.direct import Association, direct_edges
from .._core.screens.prediction import (
    FEWEST,
    Validation,
    is_stable,
    leave_out,
    stabilised,
    steady_state,
    typical_push,
)
from .._core.screens.sharing import shared_response
from .._core.statistics.parallel import replicate
from .._core.statistics.resampling import ResamplingBlocks
from .._data import keys
from .._data.cutoffs import SIGNIFICANT_P
from .._data.genes.lookup import as_names
from .._data.messages import logger, warn
from .._data.randomness import Seed, recorded
from .._data.reading.interventions import Interventions
from .._data.results.load import Network, load_network
from .._data.results.store import store, target
from .._model.drift.screen import Screen
from .._model.refitting import estimator_of, reference_units, standardised
from .._model.samples.digest import check_digest
from .._model.samples.preparing import read
from ..exceptions import ResultWarning
from ._screen import association

_NORMAL = 1.96  # deviations in a 95% interval
_CLEARLY = 0.95  # of the baseline's squared error; a smaller gain would plan no experiment
_HALVES = 10  # refits behind an interval
_CENTRED_PUSH = -2.0  # deviations, where the values have no zero
_MOST_LEFT_OUT = 200  # targets; bounds the time


def knockout(
    adata: AnnData,
    genes: str | Iterable[str],
    *,
    rng: Seed = 0,
    drift_key: str = keys.DRIFT,
    key_added: str = keys.KNOCKOUT,
    copy: bool = False,
) -> AnnData | None:
    """Say what knocking out some genes does to all the others: as measured if a screen did it, or else as predicted.

    The prediction is where the drift comes to rest. With a screen, each gene is pushed as that screen's targets
    were, and the measured targets are left out in five folds, predicted, and compared with the mean response to the
    others. **Expect the prediction to lose on most real screens.** Without a screen the gene falls to zero, and nothing
    tests the result. A ridge is no dynamical system, so it is first fitted again as one.

    Parameters
    ----------
    adata
        An object with a drift.
    genes
        One gene, or several that are knocked out together.
    rng
        Seed for the folds, and for the halves behind an interval.
    drift_key
        The name of the drift.
    key_added
        The name of the result.
    copy
        Return a changed copy instead of changing ``adata``.

    Returns
    -------
    A copy if ``copy``, else None. Sets ``uns["knockout"]``, with a ``summary``; ``tested``; ``beats_baseline``; and
    after a test its ``error``, ``baseline_error``, ``correlation``, ``pvalue`` and a ``validation`` table by target.
    Read the changes with :func:`~driftgrn.get.knockout`.

    Examples
    --------
    >>> adata = dg.datasets.simulate(n_knockouts=20)
    >>> dg.tl.drift(adata, interventions="target", control="control")
    >>> dg.tl.knockout(adata, "G25")
    >>> adata.uns["knockout"]["beats_baseline"]
    True
    """
    adata = target(adata, copy)
    drift, names, generator = load_network(adata, drift_key), as_names(genes), np.random.default_rng(rng)
    if not names:
        raise ValueError("genes is empty. Name the gene to knock out.")
    if drift.record.get("tool", keys.DRIFT) != keys.DRIFT or drift.selection.activity is not None:
        raise ValueError(
            f"A knockout needs a drift of genes' expression, and {drift_key!r} is none. Fit one without activity=."
        )
    data = read(adata, drift.selection, quiet=True)
    check_digest(drift, "reference", data.profile)
    work = _from_screen if drift.fitted and "targets" in drift.record else _from_drift
    change, error, details = work(adata, drift, data, names, generator)
    table = {
        "gene": drift.genes.symbols,
        "change": change,
        "lower": change - _NORMAL * error,
        "upper": change + _NORMAL * error,
    }
    details["table"] = pd.DataFrame(table).assign(source=details["source"]).rename(index=str)
    if not details["beats_baseline"]:
        warn(details["summary"], ResultWarning)
    params = {"genes": names, "rng": recorded(rng), "drift_key": drift_key}
    store(adata, key_added, keys.KNOCKOUT, params, details, genes=drift.genes, inputs=drift.stamp)
    logger.info(details["summary"])
    return adata if copy else None


def _held(drift: Network, names: list[str]) -> Array:
    held, may = np.unique([drift.genes.index(name) for name in names]), drift.record.get("may_regulate")
    if may is not None and not np.all(may[held]):
        name = drift.genes.symbols[held[~may[held]][0]]
        raise ValueError(f"{name!r} was not among the regulators, so it has no edges. Fit the drift with it as one.")
    return held


def _from_drift(
    adata: AnnData, drift: Network, data: GroupData, names: list[str], rng: np.random.Generator
) -> tuple[Array, Array, dict[str, Any]]:
    held, deviation, estimator = _held(drift, names), data.profile.deviation, estimator_of(drift)
    matrix = standardised(drift.entries, drift.scaled, deviation)
    if refitted := drift.fitted and bool(drift.record.get("dense_share", 0) or not is_stable(matrix)):
        estimator = without_ridge(estimator)
        matrix = standardised(estimator.fit(data).drift, estimator.scale, deviation)
    if not is_stable(matrix):
        raise ValueError(
            f"{drift.key!r} is no stable dynamical system{', even when fitted as one' * refitted}, so it comes to no "
            "rest. Fit it with a larger penalty, or on fewer regulators."
        )
    push = np.where(data.raw.mean[held] > deviation[held] / 20, -data.raw.mean[held] / deviation[held], _CENTRED_PUSH)
    error = np.full(len(deviation), np.nan)
    if drift.fitted and len(units := reference_units(adata, drift)) > 1:
        task = partial(_half, units, estimator, deviation, held, push)
        draws = np.array(replicate(task, _HALVES, rng, None, "resamples"))
        error = np.sqrt(np.mean((draws - steady_state(matrix, held, push)) ** 2, axis=0))
    summary = (
        "Nothing has tested this prediction, and its interval allows only for sampling. Take it as a hypothesis, or "
        "fit the drift on a screen." + " The drift was fitted again as a dynamical system for it." * refitted
    )
    details = {"source": "predicted", "tested": False, "beats_baseline": False, "refitted": refitted}
    return (
        steady_state(matrix, held, push) * deviation,
        error * deviation,
        details | {"summary": summary, "system": matrix},
    )


def _half(
    units: ResamplingBlocks, estimator: Estimator, deviation: Array, held: Array, push: Array, rng: np.random.Generator
) -> Array:
    fit = estimator.fit(estimator.data(units.half(rng, ordered=estimator.uses_order)))
    return steady_state(stabilised(standardised(fit.drift, estimator.scale, deviation))[0], held, push)


def _from_screen(
    adata: AnnData, drift: Network, data: GroupData, names: list[str], rng: np.random.Generator
) -> tuple[Array, Array, dict[str, Any]]:
    screen, deviation = Screen.stored(drift), data.profile.deviation
    effects, hit = screen.effects, {name.upper(): at for at, name in enumerate(screen.names)}
    spelt = [
        name if at < 0 else drift.genes.symbols[at] for name, at in zip(names, drift.genes.indices(names), strict=True)
    ]
    done = sorted({hit[name.upper()] for name in spelt if name.upper() in hit})
    unseen = [name for name in spelt if name.upper() not in hit]
    held = _held(drift, unseen) if unseen else np.zeros(0, int)
    matrix, damping = stabilised(standardised(drift.entries, drift.scaled, deviation))
    validation = _validate(adata, drift, data, screen, rng)
    details: dict[str, Any] = _verdict(validation, screen.names) | {
        "system": matrix,
        "damping": damping,
        "refitted": damping < 1,
    }
    shared = shared_response(effects)
    change = effects.change[done].sum(axis=0) + (1 - len(done)) * shared
    variance = np.sum(effects.error[done] ** 2, axis=0)
    if len(held):
        push = typical_push(effects, deviation) - change[held] / deviation[held]
        response = steady_state(matrix, held, push)
        change = change + response * deviation
        variance = variance + _misfit(validation, response) * deviation**2
    details["source"] = "measured" if len(done) == 1 and not unseen else "predicted"
    if details["source"] == "measured":
        details["summary"] += " This knockout was measured, and does not rest on that."
    elif len(done) > 1:
        details["summary"] += " The effects of several targets are taken to add."
    return change, np.sqrt(variance), details


def _validate(
    adata: AnnData, drift: Network, data: GroupData, screen: Screen, rng: np.random.Generator
) -> Validation | None:
    effects, selection, estimator = screen.effects, drift.selection, estimator_of(drift)
    may = drift.record.get("may_regulate", np.ones(len(drift.genes), bool))
    targets = np.flatnonzero((effects.own >= 0) & may[effects.own] & np.isfinite(effects.precision))
    if len(targets) < FEWEST:
        return None
    assert selection.interventions is not None
    labels = Interventions.of(adata, selection.interventions, selection.control, selection.genes)
    whole: Association | None = association(estimator.fit(data), estimator, data) if selection.within_targets else None

    def refit(kept: Array) -> Matrix:
        if (prior := whole) is None:  # the samples' own effects are in the covariance, so they are left out of it too
            others = labels.hits[:, np.isin(labels.names, screen.names[~kept])].getnnz(axis=1) == 0
            part = read(adata, selection, within=others, quiet=True)
            prior = replace(association(estimator.fit(part), estimator, part), deviation=data.profile.deviation)
        return direct_edges(effects.take(np.flatnonzero(kept)), prior).drift

    return leave_out(effects, data.profile.deviation, rng.permutation(targets)[:_MOST_LEFT_OUT], refit)


def _misfit(validation: Validation | None, response: Array) -> Array:
    """A prediction's variance: each gene's error on the targets that were left out, and more for a large response."""
    if validation is None:
        return np.full(len(response), np.nan)
    errors, sizes = (validation.predicted - validation.measured) ** 2, validation.predicted**2
    relative = min(float(np.sum(errors * sizes) / (np.sum(sizes**2) + 1e-30)), 1.0)
    return np.asarray(errors.mean(axis=0) + relative * response**2)


def _verdict(validation: Validation | None, names: Array) -> dict[str, Any]:
    from scipy.stats import wilcoxon

    if validation is None:
        summary = f"Nothing has tested this screen's predictions, since under {FEWEST} of its targets are regulators."
        return {"tested": False, "beats_baseline": False, "summary": summary}
    ours, theirs = (
        np.mean((own - validation.measured) ** 2, axis=1) for own in (validation.predicted, validation.baseline)
    )
    pvalue = float(wilcoxon(ours, theirs, alternative="less").pvalue) if (ours != theirs).any() else 1.0
    ratio = float(ours.sum() / theirs.sum())
    # A prediction of no change also beats a mean that is mostly noise, and has learnt nothing.
    silent = float(min(theirs.sum(), np.mean(validation.measured**2, axis=1).sum()))
    beats = bool(pvalue <= SIGNIFICANT_P and ours.sum() < _CLEARLY * silent)
    pair = validation.predicted.ravel(), validation.measured.ravel()
    summary = (
        f"On {len(ours)} targets that were left out, predictions had {ratio:.0%} of the squared error of the mean "
        "response. "
        + ("They beat that baseline." if beats else "That is no clear gain, so take a prediction as a hypothesis.")
    )
    table = pd.DataFrame({"target": names[validation.targets], "error": ours, "baseline_error": theirs})
    return {
        "tested": True, "beats_baseline": beats, "error": float(ours.mean()), "baseline_error": float(theirs.mean()),
        "correlation": float(np.corrcoef(*pair)[0, 1]) if pair[0].any() else 0.0, "pvalue": pvalue,
        "validation": table.sort_values("target", ignore_index=True).rename(index=str), "summary": summary,
    }  # fmt: skip
