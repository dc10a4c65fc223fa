"""Choose the estimator from what the data show, and say what was chosen."""

from dataclasses import replace

import numpy as np

from .._core.clock.dynamics import SIGNIFICANCE, Evidence, assess
from .._core.network.dense import dense_share
from .._core.network.orientation import oriented
from .._core.network.panel import Panel
from .._core.network.plan import CONSTRAINED, TIMED, Plan
from .._core.network.propensity import abundance, trend
from .._core.statistics.moments import Moments
from .._core.statistics.samples import Samples
from .._data.expression import MIN_SAMPLES
from .._data.messages import warn
from .._data.reading import Reading
from ..exceptions import ClockWarning

_DOUBTS = {
    "circular": "follows from the modelled genes, as a pseudotime does, so its arrow of time may be an artefact",
    "reversed": "seems to be reversed, since its arrow of time points against the network in the snapshots",
}


def choose(data: Samples | Moments, method: str, lag: int | None, *, given_diffusion: bool) -> tuple[str, Evidence]:
    """The estimator to use, and the evidence that the clock gave."""
    if not isinstance(data, Samples) or data.clock is None:
        if method in TIMED or lag is not None:
            raise ValueError("A lagged fit needs a clock. Run pp.cyclin_clock, or name an obs column with clock=.")
        return "lyapunov" if method == "auto" else method, Evidence()
    evidence = assess(data) if method in CONSTRAINED else oriented(data, assess(data))
    if evidence.doubt == "reversed":
        effect = "This fit's edges may all point the wrong way" if method in TIMED else "Its order is not used"
        warn(f"The clock {_DOUBTS['reversed']}. {effect}. If it does run backwards, negate it.", ClockWarning)
    if method == "auto":
        method = "blend" if given_diffusion and evidence.method == "lagged" else evidence.method
    elif method in TIMED and evidence.method == "lyapunov" and evidence.doubt != "reversed":
        warn(
            f"The clock {_shows(evidence)}. This fit may be noise, and method='auto' would ignore the clock.",
            ClockWarning,
        )
    if lag is not None:
        evidence = replace(evidence, lag=lag)
    if method in TIMED and len(data.starts(evidence.lag)) < MIN_SAMPLES // 2:
        raise ValueError(f"Too few samples have {evidence.lag} more after them in their series. Use a shorter lag.")
    return method, evidence


def adapt(plan: Plan, reading: Reading, *, free: bool) -> Plan:
    """Add what the measurements call for. Unless the model is ``free`` to change, only weights are added."""
    if plan.method in CONSTRAINED:
        return plan
    profile, n = reading.profile, len(reading.profile.mean)
    columns = np.arange(n) if plan.regulators is None else np.flatnonzero(plan.regulators)
    share, propensity = 0.0, np.ones(n)
    # Runs in real time speak for themselves. A trajectory is only an arrangement of snapshots.
    if free and (plan.method == "lyapunov" or plan.evidence.regime == "trajectory"):
        share = dense_share(Panel.of(reading.moments, columns), profile.counted)
    method = "lyapunov" if share >= 0.5 else plan.method
    if method == "lyapunov":
        propensity[columns] = abundance(profile, columns)
    if share and isinstance(reading.data, Samples) and reading.data.clock is not None:
        propensity *= trend(reading.data) ** share
    return replace(plan, method=method, dense_share=share, reliability=profile.reliability, propensity=propensity)


def describe(plan: Plan, clock: str | None) -> tuple[str, str]:
    """How far edge directions can be trusted, and a sentence or two on what was done."""
    evidence, timed = plan.evidence, plan.method in TIMED
    reason = "there is no clock" if clock is None else f"{clock!r} {_shows(evidence)}"
    if not timed or evidence.method == "lyapunov":
        trust, advice = "low", "trust which genes are linked more than which one regulates the other"
    elif evidence.doubt == "unoriented":
        trust, advice = "moderate", "edge directions hold if the clock is not reversed, which the data cannot confirm"
    elif evidence.pvalue <= SIGNIFICANCE and evidence.regime == "stationary" and evidence.memory > 1:
        trust, advice = "high", "edge directions rest on the order of the samples"
    else:
        trust, advice = "moderate", "edge directions are suggestive"
    lag = f" at lag {evidence.lag}" if timed else ""
    summary = f"The drift was fitted by the {plan.method} method{lag}, and {reason}: {advice}."
    if plan.dense_share:
        summary += (
            f" Large components are shared by most genes, so {plan.dense_share:.0%} of each score comes from a "
            "regression in which they are tempered."
        )
        if not timed and evidence.method != "lyapunov":
            summary += " The clock then only favours the regulators that change along it."
    return trust, summary


def _shows(evidence: Evidence) -> str:
    if evidence.doubt in _DOUBTS:
        return _DOUBTS[evidence.doubt]
    kind = "no clear" if evidence.method == "lyapunov" else "a" if evidence.pvalue <= SIGNIFICANCE else "a faint"
    return f"shows {kind} direction of time (p = {evidence.pvalue:.2g})"
