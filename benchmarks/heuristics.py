"""Switch off each heuristic of the drift and of the screens in turn, and measure what it gains."""

# ruff: noqa: E501

import inspect
import logging
import sys
import textwrap
import warnings
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pkgutil import resolve_name
from unittest.mock import patch

import numpy as np
import pandas as pd
import yardsticks
from publishing import publish

DRIFT = (
    yardsticks.measured,
    yardsticks.with_clocks,
    yardsticks.with_priors,
    yardsticks.in_halves,
    yardsticks.simulated,
    yardsticks.guards,
    yardsticks.known_regulators,
)
SCREENS = (yardsticks.screens,)
RANKING = (yardsticks.hidden_targets,)


def constant(name, value):
    return lambda: patch(f"driftgrn._core.{name}", value)


def edit(name, old, new):
    """Switch off a step that is only a line of a function, by compiling the function without it."""

    @contextmanager
    def edited():
        module, _ = name.split(":")
        found = resolve_name(f"driftgrn.{name}")
        function = getattr(found, "__func__", None) or getattr(found, "fget", None) or getattr(found, "func", found)
        source = textwrap.dedent(inspect.getsource(function))
        source = source[source.index("def ") :]
        assert old in source, (name, old)
        names = dict(vars(import_module(f"driftgrn.{module}")))
        exec(source.replace(old, new), names)
        original = function.__code__
        function.__code__ = names[function.__name__].__code__
        try:
            yield
        finally:
            function.__code__ = original

    return edited


CHOOSE = "_core.estimators.choose:"
DIRECT = "_core.screens.direct:direct_edges"
EQUATIONS = "_core.screens.direct:_Equations.of"
HEURISTICS = {
    "pooling: neighbours": (DRIFT, constant("network.pooling.NEIGHBOURS_WEIGHT", 0)),
    "pooling: the target's strength": (DRIFT, constant("network.pooling.TARGET_POWER", 0)),
    "shrinking large components": (DRIFT, constant("network.correlations._SHRINKAGE", 0)),
    "rescaling after that": (DRIFT, constant("network.correlations._RESCALING", 0)),
    "a ridge penalty that follows the noise": (DRIFT, constant("network.ridge._NOISE_RIDGE", 0)),
    "abundance": (DRIFT, constant("network.propensity._ABUNDANCE", 0)),
    "no abundance in sparse counts": (DRIFT, edit(CHOOSE + "_propensity", "share * data.raw.counted", "0")),
    "a cap on abundance": (DRIFT, constant("network.propensity._EXTREME", 99)),
    "the clock's trend": (DRIFT, constant("network.propensity._TREND", 0)),
    "out-degree": (DRIFT, edit("_core.network.propensity:out_degree", "** 0.25", "** 0")),
    "a floor under activities' scores": (DRIFT, constant("estimators.per_target._FLOOR", 0)),
    "a gene's own part of an activity": (
        DRIFT,
        edit("_core.estimators.per_target:PerTarget.prepared", "self.activity_loadings is not None", "False"),
    ),
    "damping rare genes": (DRIFT, constant("statistics.profile._HALF_TRUSTED", 0)),
    "the ridge for measured data": (DRIFT, edit(CHOOSE + "share_of_ridge", "return ", "return 0 * ")),
    "mixtures of ridge and posterior": (
        DRIFT,
        edit("_core.network.ridge:ridge_share", "counted)), 2)", "counted)), 0)"),
    ),
    "a second ridge where samples are few": (DRIFT, constant("network.scoring._MOST_RIDGE", 0)),
    "evening out targets": (DRIFT, constant("network.scoring._EVENING", 0)),
    "counting noise": (DRIFT, constant("statistics.counting._BELIEVED", 0)),
    "dropping outliers": (DRIFT, constant("statistics.outliers._FAR", 1e9)),
    "removing depth": (DRIFT, edit("_data.reading.depth:log_depth", "if libraries.counted:", "return None\n    if 1:")),
    "each gene's own diffusion": (
        DRIFT,
        edit("_core.network.likelihoods:snapshot_loss", "np.diag(2 * own_noise)", "np.diag(2 + 0 * own_noise)"),
    ),
    "fewer samples where the model misfits": (
        DRIFT,
        edit("_core.network.likelihoods:snapshot_loss", "misfit / count", "1 / count"),
    ),
    "a floor under the model's error": (DRIFT, constant("network.likelihoods._MODEL_ERROR_SAMPLES", 1e12)),
    "learning hubs": (
        DRIFT,
        constant("network.posterior.HUB_SHRINKAGE", 1e6),
        constant("network.target_posterior.HUB_SHRINKAGE", 1e6),
    ),
    "a ridge along trajectories": (DRIFT, constant("network.likelihoods._TRAJECTORY_RIDGE", 0)),
    "shared futures": (DRIFT, constant("network.likelihoods._SHARED_FUTURES", 1)),
    "futures on a cell's own branch": (DRIFT, constant("clock.transitions._NEAREST", 1)),
    "indirect effects in the arrow": (DRIFT, constant("network.likelihoods._ARROW_SHARE", 1)),
    "each target's own noise in a lagged fit": (
        DRIFT,
        edit("_core.network.likelihoods:lagged_likelihood", "spread / typical", "1 + 0 * spread"),
    ),
    "uneven steps": (
        DRIFT,
        edit("_core.clock.transitions:Transitions.relative_steps", "slope * centred", "0 * centred"),
    ),
    "a significant correlation in a joint fit": (
        DRIFT,
        edit("_core.estimators.joint:Joint._credible", "if credible.all():", "credible |= True\n    if True:"),
    ),
    "penalties that follow the odds": (DRIFT, edit("_core.network.selection:edge_penalties", "0.2, 10", "1, 1")),
    "effects shrunk to shared components": (
        SCREENS,
        edit("_core.screens.sharing:denoised", "    edge =", "    return z\n    edge ="),
    ),
    "the same, in the equations": (SCREENS, edit(EQUATIONS, "denoised(z[:, genes])", "z[:, genes]")),
    "removing widespread components": (SCREENS, constant("screens.sharing._SHARED_FROM", 10**9)),
    "removing the shared response": (SCREENS, edit(EQUATIONS, "shared_response(effects) /", "0 /")),
    "scaling by gene": (SCREENS, edit(EQUATIONS, "np.maximum(_scale(z, 0), 1)", "np.ones(z.shape[1])")),
    "scaling by experiment": (SCREENS, edit(EQUATIONS, "np.maximum(_scale(z / by_gene, 1), 1)", "np.ones(len(z))")),
    "playing down genes that always respond": (SCREENS, edit(EQUATIONS, "if not cells:", "if False:")),
    "moderated variances": (SCREENS, constant("screens.effects._AMPLE", 0)),
    "the median target as baseline": (SCREENS, constant("screens.effects._MEDIAN_FROM", 10**9)),
    "a typical push where mRNA stays": (SCREENS, edit("_core.screens.direct:pushes", "acted & ", "False & ")),
    "hubs among experiments": (SCREENS, edit(DIRECT, "if tested.any() else", "if False else")),
    "mirrors": (SCREENS, edit(DIRECT, "& ~tested\n", "& False\n")),
    "detours": (SCREENS, edit(DIRECT, "range(best.shape[1])", "range(0)")),
    "the covariance's score in the odds": (SCREENS, edit(DIRECT, "2 * np.minimum(relative[rows][at], 1.5)", "0")),
    "reverse edges as evidence": (SCREENS, edit(DIRECT, ".T != 0", ".T > np.inf")),
    "a regulator's own experiment in the odds": (SCREENS, constant("screens.direct._OWN_WEIGHT", 0)),
    "needing an edge's own experiment": (SCREENS, edit(DIRECT, "(chance > 0.5) * backed", "(chance > 0.5)")),
    "a veto by the effect's sign": (SCREENS, edit(DIRECT, "backed &= prior.by_level", "backed &= True")),
    "the covariance in the score": (SCREENS, edit(DIRECT, "np.minimum(relative[rows], 3)", "0")),
    "the effect given other regulators in the score": (SCREENS, edit(DIRECT, "(given + total", "(total[rows] + total")),
    "whitening measured effects": (RANKING, edit("_core.network.pushes:Pushes.of", "if measured:", "if False:")),
}


def figures(measures, *switches) -> pd.Series:
    with ExitStack() as stack:
        for switch in switches:
            stack.enter_context(switch())
        return pd.Series({key: value for measure in measures for key, value in measure().items()})


def gains(with_it: pd.Series, without: pd.Series) -> list[dict]:
    """A row for each measure that moved: the mean gain over its sets, and the standard error between them."""
    rows = []
    for measure in with_it.index.unique(level=0):
        is_lift = "lift" in measure
        by_set = np.log(with_it[measure] / without[measure]) if is_lift else with_it[measure] - without[measure]
        if abs(by_set.mean()) >= 0.002:
            rows.append({"measure": measure, "gain": round(by_set.mean(), 3), "error": round(by_set.sem(), 3)})
    return rows or [{"measure": "none moves by 0.002"}]


def main() -> None:
    baselines = {measures: figures(measures) for measures in (DRIFT, SCREENS, RANKING)}
    rows = []
    for name, (measures, *switches) in HEURISTICS.items():
        found = gains(baselines[measures], figures(measures, *switches))
        print(name, "|", "; ".join(" ".join(map(str, row.values())) for row in found), file=sys.stderr, flush=True)
        rows += [{"heuristic": name} | row for row in found]
    publish("heuristics", rows, "The gain in a lift is the logarithm of its ratio.")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    main()
