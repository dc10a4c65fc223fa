"""Say which estimator was used, why, and how far its directions can be trusted."""

from ..clock.dynamics import SIGNIFICANCE, ClockDiagnostics
from .base import Estimator
from .per_target import PerTarget

_DOUBTS = {
    "circular": "follows from the modelled genes, as a pseudotime does, so its arrow of time may be an artefact",
    "reversed": "seems to be reversed, since its arrow of time points against the network in the snapshots",
}


def describe(estimator: Estimator, column: str | None) -> tuple[str, str]:
    """How far edge directions can be trusted, and a sentence or two on what was done. ``column`` is the clock's."""
    clock = estimator.clock
    timed = estimator.timed
    reason = "there is no clock" if column is None else f"{column!r} {shows(clock)}"
    if not timed or not clock.has_arrow:
        trust, advice = "low", "trust which genes are linked more than which one regulates the other"
    elif clock.doubt == "unoriented":
        trust, advice = "moderate", "edge directions hold if the clock is not reversed, which the data cannot confirm"
    elif clock.pvalue <= SIGNIFICANCE and clock.regime == "stationary" and clock.memory > 1:
        trust, advice = "high", "edge directions rest on the order of the samples"
    else:
        trust, advice = "moderate", "edge directions are suggestive"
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
    kind = "no clear" if not clock.has_arrow else "a" if clock.pvalue <= SIGNIFICANCE else "a faint"
    return f"shows {kind} direction of time (p = {clock.pvalue:.2g})"
