"""The drift estimators. ``drift[i, j]`` is the effect of gene j on gene i."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Matrix, dense, off_diagonal, working_dtype
from ..clock.diffusion import increment_covariance
from ..clock.dynamics import ClockDiagnostics
from ..clock.transitions import along_branches, along_path
from ..solver.losses import Constraint, Quadratic, Spectrum
from ..solver.problem import Problem, Solution
from ..solver.solve import solve
from ..statistics.counting import without_counting
from ..statistics.moments import Moments, isolate
from ..statistics.profile import damped
from ..statistics.samples import Samples
from .correlations import RegulatorCorrelations
from .edges import PENALTY_DEVIATIONS, dense_score, edge_penalties, mixed, normalise_rows, select_edges, weighed
from .likelihoods import Likelihood, arrow_loss, lagged_likelihood, snapshot_loss
from .plan import CONSTRAINED, Plan
from .posterior import SWEEPS, Posterior, edge_posterior
from .ridge import selection_chance

_ALL = slice(None)
_QUICK_SWEEPS = 2  # the fewest that pass a message each way
_NEAR = 4.5  # sampling deviations
_MAX_HEDGE = 0.75  # trades accuracy in simulations for agreement between halves of real cohorts
_AMPLE_SAMPLES = 3  # samples a gene, above which the hedge fades
_DENSE_VARIANCE = 0.05  # of a gene's summed inputs


@dataclass(frozen=True)
class DriftFit:
    """A drift with its edge scores, and the problem that it solves, unless that was one for each target."""

    drift: Matrix
    score: Matrix
    problem: Problem | None
    solution: Solution
    penalty: float = 0.0
    posterior: Posterior | None = None
    snapshot: Posterior | None = None


def fit_drift(data: Samples | Moments, plan: Plan, start: DriftFit | None = None) -> DriftFit:
    """Fit the drift. Moments suffice when the plan uses no clock.

    ``start`` is a fit to similar data, from which the convex solver goes on. The posterior always starts afresh,
    because it would otherwise keep the directions of ``start`` and make them look stable.
    """
    moments = moments_of(data)
    if plan.method in CONSTRAINED:
        return _fit_constrained(moments, _diffusion(data, plan), plan, start)
    allowed = _allowed(moments, plan)
    if plan.dense_share == 1 and plan.solver.name == "native":
        return _fit_dense(moments, plan, allowed)
    likelihood, snapshot = _likelihood(data, plan, allowed, None)
    posterior = edge_posterior(likelihood.loss, allowed, plan.believed_among(_ALL), label=plan.solver.label)
    score, chance = np.abs(posterior.mean).astype(np.float64) * allowed, posterior.probability.astype(np.float64)
    if plan.method == "lyapunov":
        score = _mix_with_ridge(score, likelihood.loss, moments.count)
    score = weighed(normalise_rows(score), plan, np.arange(len(score)))
    if plan.dense_share:
        panel, columns = _panel(moments, plan)
        other = dense_score(panel, plan, columns, allowed[:, columns])
        dense_chance = selection_chance(other, moments.count)
        score[:, columns] = mixed(score[:, columns], other, plan.dense_share)
        chance[:, columns] = mixed(chance[:, columns], dense_chance, plan.dense_share)
    penalty = PENALTY_DEVIATIONS * likelihood.loss.noise if plan.penalty is None else plan.penalty
    # The prior's normal part is a ridge, which also keeps the problem well conditioned when n > N.
    loss = likelihood.loss.with_ridge((penalty / PENALTY_DEVIATIONS / posterior.size) ** 2)
    weights = np.where(allowed, edge_penalties(penalty, chance, plan.believed_among(_ALL)), np.inf)
    if plan.method == "lagged" and plan.reliability is not None:  # the other losses are damped already
        weights /= np.outer(plan.reliability, plan.reliability)
    problem = Problem(loss, off_diagonal(weights))
    solution = solve(problem, plan.solver, start.solution if start else None)
    drift = _in_units(solution.matrix, likelihood, moments, plan)
    return DriftFit(drift, score, problem, solution, penalty, posterior, snapshot)


def _panel(moments: Moments, plan: Plan) -> tuple[RegulatorCorrelations, Array]:
    columns = np.arange(len(moments.mean)) if plan.regulators is None else np.flatnonzero(plan.regulators)
    return RegulatorCorrelations.of(moments, columns).shrink_top_components().damped(plan.reliability), columns


def _fit_dense(moments: Moments, plan: Plan, allowed: Array) -> DriftFit:
    """With no weight left for the sparse posterior, the targets need not be fitted together."""
    panel, columns = _panel(moments, plan)
    allowed, score = allowed[:, columns], np.zeros(allowed.shape)
    score[:, columns] = ranked = dense_score(panel, plan, columns, allowed)
    chance = selection_chance(ranked, moments.count)
    edges, solution, penalty = select_edges(panel, 2 * panel.cross, ranked, chance, plan, columns)
    drift = edges.toarray()
    if not plan.scale:
        drift *= np.outer(moments.deviation, 1 / moments.deviation)
    return DriftFit(drift, score, None, solution, penalty)


def quick_drift(data: Samples | Moments, plan: Plan, start: DriftFit, origin: Moments) -> Array:
    """Refit the drift for a test statistic, with no selection of edges, from a fit to data with moments ``origin``.

    A few sweeps do unless the correlations differ from those by more than noise.
    """
    if plan.method in CONSTRAINED:
        return dense(fit_drift(data, plan, start).drift)
    if start.posterior is None:  # a drift that ignores the labels serves every labelling equally
        return dense(start.drift)
    moments = moments_of(data)
    allowed = _allowed(moments, plan)
    moved = np.abs(moments.correlation - origin.correlation).max() * (moments.count / plan.evidence.memory) ** 0.5
    likelihood, _ = _likelihood(data, plan, allowed, start.snapshot)
    posterior = edge_posterior(
        likelihood.loss,
        allowed,
        plan.believed_among(_ALL),
        start=start.posterior,
        sweeps=_QUICK_SWEEPS if moved < _NEAR else SWEEPS,
    )
    return _in_units(posterior.drift, likelihood, moments, plan)


def moments_of(data: Samples | Moments) -> Moments:
    """The moments of either form of data."""
    return data.moments if isinstance(data, Samples) else data


def _allowed(moments: Moments, plan: Plan) -> Array:
    allowed = off_diagonal(np.outer(~moments.constant, ~moments.constant))
    return allowed if plan.regulators is None else allowed & plan.regulators


def _likelihood(
    data: Samples | Moments, plan: Plan, allowed: Array, snapshot: Posterior | None
) -> tuple[Likelihood, Posterior | None]:
    """The plan's loss and, for a blend, the posterior from the snapshots alone."""
    if plan.method == "lagged":
        return _lagged(data, plan.evidence), None
    moments, diffusion = moments_of(data), _diffusion(data, plan)
    spectrum = Spectrum.of(without_counting(damped(moments.correlation, plan.reliability), plan.counting))
    diffusion, time_unit = (None, 1.0) if diffusion is None else _standardise(diffusion, moments)
    # Slow components forget slowly, but the equation rests mostly on fast ones: hence the root.
    loss = snapshot_loss(spectrum, diffusion, moments.count / plan.evidence.memory**0.5)
    if plan.method == "blend":
        snapshot = snapshot or edge_posterior(loss, allowed, plan.believed_among(_ALL))
        loss += arrow_loss(_clocked(data)[0], spectrum, plan.evidence.lag, snapshot)
    return Likelihood(loss, np.ones(len(allowed)), time_unit), snapshot


def _in_units(matrix: Array, likelihood: Likelihood, moments: Moments, plan: Plan) -> Array:
    drift: Array = likelihood.row_scale[:, None] * matrix
    if not plan.scale:
        drift *= np.outer(moments.deviation, 1 / moments.deviation) / likelihood.time_unit
    return drift


def _mix_with_ridge(score: Array, loss: Quadratic, count: int) -> Array:
    """Take a geometric mean with a dense ridge estimate, the more so the fewer samples there are a gene.

    With few samples, a sparse posterior's choice among correlated regulators is largely luck.
    """
    n = len(score)
    share = _MAX_HEDGE * min(_AMPLE_SAMPLES * n / count, 1)
    step = loss.working().proximal(loss.noise**2 * n / _DENSE_VARIANCE)
    ridge = -np.eye(n, dtype=working_dtype(n))
    for _ in range(3):  # self-decay is not shrunk, so it is refitted
        ridge = step(np.diag(np.diag(ridge)))
    hedged: Array = score ** (1 - share) * np.abs(ridge) ** share
    return hedged


def _fit_constrained(moments: Moments, diffusion: Array | None, plan: Plan, start: DriftFit | None) -> DriftFit:
    """Minimise a norm subject to the stationarity equation, corrected or as the paper prints it."""
    if diffusion is None:
        diffusion = 2 * np.diag(moments.deviation**2)
    if plan.scale:
        covariance, diffusion = moments.correlation, _standardise(diffusion, moments)[0]
    else:
        covariance = isolate(moments.covariance, moments.constant)
    spectrum = Spectrum.of(covariance)
    if plan.method == "paper":
        # ΣB + BᵀΣ = -D/2 with row norms is our equation for Bᵀ, at half the scale, with column norms.
        problem = Problem(Constraint(spectrum, diffusion / 2), None)
    else:
        problem = Problem(Constraint(spectrum, diffusion), off_diagonal(np.ones_like(diffusion)))
    solution = solve(problem, plan.solver, start.solution if start else None)
    drift = solution.matrix.T if plan.method == "paper" else solution.matrix
    return DriftFit(drift, np.abs(off_diagonal(drift)), problem, solution)


def _standardise(diffusion: Array, moments: Moments) -> tuple[Array, float]:
    """Put a diffusion in standardised units with a mean diagonal of 2; also return the time unit."""
    diffusion = diffusion / np.outer(moments.deviation, moments.deviation)
    time_unit = 2 / max(float(np.mean(np.diag(diffusion))), 1e-300)
    return diffusion * time_unit, time_unit


def _diffusion(data: Samples | Moments, plan: Plan) -> Array | None:
    if not isinstance(plan.diffusion, str):
        return plan.diffusion
    if plan.diffusion == "diagonal":
        return None
    return increment_covariance(_clocked(data)[0].increments(), robust=plan.method != "paper")[0]


def _lagged(data: Samples | Moments, evidence: ClockDiagnostics) -> Likelihood:
    samples, clock = _clocked(data)
    trajectory = evidence.regime == "trajectory"
    transitions = (along_branches if trajectory else along_path)(samples, clock, evidence.lag)
    return lagged_likelihood(transitions, trajectory=trajectory)


def _clocked(data: Samples | Moments) -> tuple[Samples, Array]:
    if not isinstance(data, Samples) or data.clock is None:
        raise ValueError("This estimator needs samples with a clock.")
    return data, data.clock
