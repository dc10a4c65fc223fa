"""Switch off each heuristic of the drift and of the screens in turn, and measure what it gains.

A heuristic is switched off by replacing one constant or function. To judge a new one, add a row below.
"""

import logging
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from unittest.mock import patch

import numpy as np
import pandas as pd
import yardsticks
from joblib import Parallel, delayed
from publishing import publish

DRIFT = (
    yardsticks.measured,
    yardsticks.with_priors,
    yardsticks.in_halves,
    yardsticks.simulated,
    yardsticks.guards,
)
SCREENS = (yardsticks.screens,)
RANKING = (yardsticks.hidden_targets,)
SMALLEST_SHOWN = 0.005


def always(value: object) -> Callable[..., object]:
    return lambda *arguments, **options: value


def first_argument(first: object, *others: object) -> object:
    return first


def ones_like_first(first: np.ndarray, *others: object) -> np.ndarray:
    return np.ones(len(first))


# Each heuristic has the measures that it could move, and the replacements under driftgrn._core that switch it off.
HEURISTICS = {
    "a ridge for data with large components": (DRIFT, {"estimators.choose.needs_ridge": always(False)}),
    "tempering those components": (DRIFT, {"network.correlations._SHRINKAGE": 0}),
    "pooling a target with its neighbours": (DRIFT, {"network.pooling._NEIGHBOURS_WEIGHT": 0}),
    "favouring abundant regulators": (DRIFT, {"network.propensity._ABUNDANCE": 0}),
    "favouring regulators with many known targets": (DRIFT, {"estimators.choose.out_degree": ones_like_first}),
    "a floor under the scores of activities": (DRIFT, {"estimators.per_target._FLOOR": 0}),
    "taking a gene's own part out of an activity": (DRIFT, {"estimators.per_target.without_own_parts": first_argument}),
    "damping rare genes": (DRIFT, {"statistics.profile._HALF_TRUSTED": 0}),
    "leaving out outliers": (DRIFT, {"statistics.outliers._FAR": 1e9}),
    "removing depth": (DRIFT, {"statistics.libraries._UNEVEN": np.inf}),
    "taking off counting noise": (DRIFT, {"estimators.stationary.without_counting": first_argument}),
    "mixing in the ridge where samples are few": (DRIFT, {"network.scoring._MOST_RIDGE": 0}),
    "evening out the targets": (DRIFT, {"network.scoring._EVENING": 0}),
    "guessing each gene's diffusion": (DRIFT, {"network.likelihoods.guessed_noise": ones_like_first}),
    "discounting samples where the model misfits": (DRIFT, {"network.likelihoods.misfit": always(1)}),
    "a floor under the model's error": (DRIFT, {"network.likelihoods._MODEL_ERROR_SAMPLES": np.inf}),
    "learning hubs": (DRIFT, {"network.posterior.HUB_SHRINKAGE": 1e6, "network.target_posterior.HUB_SHRINKAGE": 1e6}),
    "allowing for indirect effects in the arrow of time": (DRIFT, {"network.likelihoods._ARROW_SHARE": 1}),
    "each target's own noise in a lagged fit": (DRIFT, {"network.likelihoods.relative_noise": ones_like_first}),
    "uneven steps": (DRIFT, {"clock.transitions.Transitions.relative_steps": lambda self: np.ones(len(self.change))}),
    "futures on a cell's own branch": (DRIFT, {"clock.transitions._NEAREST": 1}),
    "a ridge along trajectories": (DRIFT, {"network.likelihoods._TRAJECTORY_RIDGE": 0}),
    "more noise along trajectories": (DRIFT, {"network.likelihoods._SHARED_FUTURES": 1}),
    "penalties that follow an edge's odds": (DRIFT, {"network.selection._ODDS_RANGE": (1, 1)}),
    "needing a significant correlation": (DRIFT, {"network.selection._FALSE_SHARE": 1}),
    "screens: the median experiment as baseline": (SCREENS, {"screens.regression._MEDIAN_FROM": np.inf}),
    "screens: moderated variances": (SCREENS, {"screens.variances._AMPLE_FREEDOM": 0}),
    "screens: shrinking effects to shared components": (SCREENS, {"screens.sharing.denoised": first_argument}),
    "screens: a typical push where the mRNA stays": (SCREENS, {"screens.pushes.acted_on_others": always(False)}),
    "screens: scaling each experiment by its spread": (SCREENS, {"screens.equations._SCALED_FROM": np.inf}),
    "screens: playing down genes that always respond": (
        SCREENS,
        {"screens.equations.responsiveness": lambda responses: np.ones(responses.shape[1])},
    ),
    "screens: favouring experiments with many effects": (
        SCREENS,
        {"screens.direct.reach_of_experiments": lambda equations: np.ones(len(equations.was_tested))},
    ),
    "screens: a regulator's own experiment in the odds": (SCREENS, {"screens.direct._LOG_ODDS_A_STANDARD_ERROR": 0}),
    "screens: needing an edge's own evidence": (SCREENS, {"screens.direct._Block.is_backed": always(True)}),
    "screens: refusing a sign that the effect denies": (
        SCREENS,
        {"screens.direct._Block.has_possible_sign": always(True)},
    ),
    "screens: the covariance in the score": (SCREENS, {"screens.direct._MOST_SUPPORT": 0}),
    "screens: the direct effect in the score": (
        SCREENS,
        {"screens.direct._Block.direct_z": lambda block, posterior: block.total_z},
    ),
    "screens: detours in the score": (SCREENS, {"screens.direct._Block.detour_z": always(0)}),
    "screens: whitening the effects of ranked regulators": (RANKING, {"network.pushes.whitened": first_argument}),
}


def figures(measures: tuple, replacements: dict[str, object]) -> pd.Series:
    """Every figure of these measures, by measure and data set, with the replacements in force."""
    logging.disable(logging.WARNING)
    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings(action="ignore"))
        for name, replacement in replacements.items():
            stack.enter_context(patch(f"driftgrn._core.{name}", replacement))
        return pd.Series({key: figure for measure in measures for key, figure in measure().items()})


def gains(with_it: pd.Series, without: pd.Series) -> pd.DataFrame:
    """For each measure, the mean gain over its data sets, the standard error between them, and the largest gain."""
    is_lift = with_it.index.get_level_values(0).str.contains("lift")
    gain = (with_it - without).mask(is_lift, np.log(with_it / without))
    return gain.groupby(level=0).agg(["mean", "sem", "max"])


def in_words(table: pd.DataFrame) -> str:
    """The three largest of some measures' gains."""
    largest = table.sort_values("mean", key=np.abs, ascending=False).head(3)
    phrases = []
    for measure, (mean, error, _) in largest.iterrows():
        phrases.append(f"{measure} {mean:+.3f}" + ("" if np.isnan(error) else f" ± {error:.3f}"))
    return "; ".join(phrases)


def main() -> None:
    parallel = Parallel(n_jobs=-1)
    families = (DRIFT, SCREENS, RANKING)
    with_all = dict(zip(families, parallel(delayed(figures)(measures, {}) for measures in families), strict=True))
    without_each = parallel(delayed(figures)(*heuristic) for heuristic in HEURISTICS.values())
    rows = []
    for (name, (measures, _)), without in zip(HEURISTICS.items(), without_each, strict=True):
        table = gains(with_all[measures], without)
        best_measure = table["max"].idxmax()
        rows.append(
            {
                "heuristic": name,
                "gains": in_words(table[table["mean"] >= SMALLEST_SHOWN]),
                "losses": in_words(table[table["mean"] <= -SMALLEST_SHOWN]),
                "most on one set": f"{best_measure} {table['max'].max():+.3f}",
            }
        )
    publish("heuristics", rows)


if __name__ == "__main__":
    main()
