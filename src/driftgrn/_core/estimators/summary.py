"""Say which estimator was used, why, and how far its directions can be trusted."""

from typing import Literal, TypeAlias

from ..clock.dynamics import SIGNIFICANCE, ClockDiagnostics
from .base import Estimator
from .per_target import PerTarget

Trust: TypeAlias = Literal["low", "moderate", "high"]

_DOUBTS = {
    "circular": "follows from the modelled genes, as a pseudotime does, so its arrow of time may be an artefact",
    "reversed": "seems to be reversed, since its arrow of time points against the network in the snapshots",
}


def describe(estimator: Estimator, column: str | None) -> tuple[Trust, str]:
    """How far edge directions can be trusted, and a sentence or two on what was done. ``column`` is the clock's."""
    clock = estimator.clock
    timed = estimator.timed
    reason = "there is no clock" if column is None else f"{column!r} {shows(clock)}"
    trust, advice = _trust(clock, followed=timed)
    lag = f" at lag {clock.lag}" if timed else ""
    summary = f"The drift was fitted by the {estimator.method_name} method{lag}, and {reason}: {advice}."
    if estimator.is_ridge:
        summary += " A ridge regression suits genes that share large components, but gives no dynamical system."
    if isinstance(estimator, PerTarget) and estimator.scores_per_target < len(estimator.columns):
        summary += f" Only each target's {estimator.scores_per_target:,} best scores are kept."
    return trust, summary


def shows(clock: ClockDiagnostics) -> str:
    """What a clock shows, as the rest of a sentence about it."""
    if clock.doubt in _DOUBTS:
        return _DOUBTS[clock.doubt]
    if not clock.has_arrow:
        return f"shows no clear direction of time (p = {clock.pvalue:.2g})"
    strength = "a" if clock.pvalue <= SIGNIFICANCE else "a faint"
    return f"shows {strength} direction of time (p = {clock.pvalue:.2g})"


def _trust(clock: ClockDiagnostics, *, followed: bool) -> tuple[Trust, str]:
    """How far edge directions can be trusted, and the advice that goes with that."""
    if not followed or not clock.has_arrow:
        return "low", "trust which genes are linked more than which one regulates the other"
    if clock.doubt == "unoriented":
        return "moderate", "edge directions hold if the clock is not reversed, which the data cannot confirm"
    if clock.pvalue <= SIGNIFICANCE and clock.regime == "stationary" and clock.memory > 1:
        return "high", "edge directions rest on the order of the samples"
    return "moderate", "edge directions are suggestive"
