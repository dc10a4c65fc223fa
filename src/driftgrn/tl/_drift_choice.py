"""Choose the estimator from what the data show, and say what was chosen."""

from dataclasses import replace

import numpy as np
from anndata import AnnData

from .._core.arrays import Array
from .._core.clock.dynamics import SIGNIFICANCE, ClockDiagnostics, assess
from .._core.network.correlations import RegulatorCorrelations
from .._core.network.orientation import oriented
from .._core.network.plan import CONSTRAINED, TIMED, Plan
from .._core.network.propensity import abundance, out_degree, trend
from .._core.network.ridge import dense_share
from .._core.statistics.samples import Samples
from .._data.expression import MIN_SAMPLES
from .._data.messages import option, warn
from .._data.reading import Reading, read
from .._data.selection import Selection
from .._settings import settings
from ..exceptions import ClockWarning

_DOUBTS = {
    "circular": "follows from the modelled genes, as a pseudotime does, so its arrow of time may be an artefact",
    "reversed": "seems to be reversed, since its arrow of time points against the network in the snapshots",
}


def plan_fit(
    adata: AnnData, selection: Selection, plan: Plan, lag: int | None, *, split: bool, free: bool, given_diffusion: bool
) -> tuple[Selection, Reading, Plan]:
    """Read the reference, and complete a plan that so far holds only the user's wishes."""
    timed = None
    if split and plan.regulators is not None:
        timed = regulators_in_order(adata, selection, plan.regulators)
        # Only the whole fit can follow runs in real time, so it is used for them if it can be.
        whole = selection.activity is None and len(selection.genes) <= settings.max_genes
        if timed is None or not (whole and in_real_time(assess(timed))):
            selection = replace(selection, split=tuple(np.flatnonzero(plan.regulators).tolist()))
    reading = read(adata, selection)
    if not selection.split:
        timed = None if selection.clock is None else reading.samples
    method, evidence = choose(timed, plan.method, lag, given_diffusion=given_diffusion)
    plan = replace(plan, method=method, evidence=evidence, columns=selection.columns)
    return selection, reading, adapt(plan, reading, timed, free=free)


def choose(
    data: Samples | None, method: str, lag: int | None, *, given_diffusion: bool
) -> tuple[str, ClockDiagnostics]:
    """The estimator to use, and the evidence that the clock gave."""
    if data is None:
        if method in TIMED or lag is not None:
            raise ValueError(
                f"A lagged fit needs a clock. Run pp.cyclin_clock, or name an obs column with {option('clock')}."
            )
        return "lyapunov" if method == "auto" else method, ClockDiagnostics()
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


def adapt(plan: Plan, reading: Reading, timed: Samples | None, *, free: bool) -> Plan:
    """Add what the measurements call for. Unless the model is ``free`` to change, only weights are added.

    ``timed`` has the values in clock order: of all genes or, in a split fit, of the regulators.
    """
    if plan.method in CONSTRAINED:
        return plan
    profile, split = reading.profile, plan.columns is not None
    genes = np.arange(len(profile.mean)) if plan.regulators is None else np.flatnonzero(plan.regulators)
    columns = genes if plan.columns is None else plan.columns
    share, propensity = 0.0, np.ones(len(profile.mean))
    if free and (split or not in_real_time(plan.evidence) or plan.method == "lyapunov"):
        share = dense_share(
            reading.wide.panel if split else RegulatorCorrelations.of(reading.moments, genes), profile.counted
        )
    method = "lyapunov" if share >= 0.5 or split else plan.method
    known = plan.sources if plan.sources is not None or not share else plan.believed
    if known is not None:
        propensity[columns] = out_degree(known.getnnz(axis=0)[genes])
    if method == "lyapunov" and (columns == genes).all():
        # In sparse counts, the dense estimate favours abundant regulators already.
        propensity[columns] *= abundance(profile, genes) ** (1 - share * profile.counted)
    if share and timed is not None:
        propensity[columns] *= (trend(timed) if split else trend(timed)[genes]) ** share
    return replace(
        plan,
        method=method,
        dense_share=share,
        reliability=profile.reliability,
        propensity=propensity,
        counting=reading.counting if free else None,
    )


def in_real_time(evidence: ClockDiagnostics) -> bool:
    """Whether the samples follow one another in runs. A pseudotime is only an arrangement of snapshots."""
    arranged = evidence.regime == "trajectory" or evidence.derived
    return not arranged and (evidence.method != "lyapunov" or evidence.memory > 1)


def regulators_in_order(adata: AnnData, selection: Selection, regulators: Array) -> Samples | None:
    """The regulators alone, in clock order, which is all that a split fit asks of a clock."""
    if selection.clock is None or regulators.sum() < 2:
        return None
    return read(adata, replace(selection, genes=selection.genes.take(regulators), activity=None), quiet=True).samples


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
    if not timed and evidence.method != "lyapunov" and (plan.dense_share or plan.columns is not None):
        summary += " In such a fit, a clock at most favours the regulators that change along it."
    return trust, summary


def _shows(evidence: ClockDiagnostics) -> str:
    if evidence.doubt in _DOUBTS:
        return _DOUBTS[evidence.doubt]
    kind = "no clear" if evidence.method == "lyapunov" else "a" if evidence.pvalue <= SIGNIFICANCE else "a faint"
    return f"shows {kind} direction of time (p = {evidence.pvalue:.2g})"
