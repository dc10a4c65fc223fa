"""Approximate posterior of a sparse drift, by expectation propagation.

The prior says that each edge is absent or normally distributed. Two steps alternate: an exact Gaussian
update against the loss, in its eigenbasis, and an exact update of each gene pair against the prior.
Between them pass a mean matrix and two variances, for the symmetric and antisymmetric parts, because
snapshots pin the first down far better than the second. The share of edges, their size and each regulator's
propensity are learnt on the way.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..progress import progress
from ..solver.losses import Quadratic

SWEEPS = 24  # chosen on the simulated benchmark
_STEP = 0.5  # the usual damping of expectation propagation
FIRST_DEGREE = 2.0  # regulators a gene, as in curated bacterial networks
_MAX_DEGREE = 8.0  # four times that: denser networks cannot be told from a misfit
_FIRST_SIZE = 0.3  # of an edge, against a self-decay of 1; chosen on the simulated benchmark
MAX_SIZE = 0.35  # unbounded, the learnt prior runs away where the model fits badly
HUB_SHRINKAGE = 0.5  # weight of the overall rate against a regulator's own; chosen on the simulated benchmark
PRIOR_RATE = 0.5  # even odds


@dataclass(frozen=True)
class Posterior:
    """Each edge's probability, mean and mean square, with the state from which a refit can go on."""

    probability: Array
    mean: Array
    square: Array
    message: Array
    variances: tuple[float, float]
    rates: Array
    size: float

    @property
    def drift(self) -> Array:
        """The mean edges together with the fitted self-decay."""
        return np.asarray(self.mean + np.diag(np.diag(self.message)))


def edge_posterior(
    loss: Quadratic,
    allowed: Array,
    prior_edges: Array | None,
    *,
    start: Posterior | None = None,
    sweeps: int = SWEEPS,
    label: str | None = None,
) -> Posterior:
    """Infer the off-diagonal entries in the mask ``allowed``. A warm start also fixes the prior."""
    loss = loss.working()
    dtype = loss.basis.dtype
    state = start or _initial(allowed, dtype)
    impossible = np.where(allowed, 0, -1e4).astype(dtype)
    skipped, totals = sweeps // 4, np.zeros((3, *allowed.shape), dtype)
    steps, last_update = np.full(allowed.shape, _STEP, dtype), np.zeros(allowed.shape, dtype)
    for sweep in progress(range(sweeps), label):
        decay, evidence, errors = _gaussian_update(loss, state)
        rates = state.rates if prior_edges is None else np.where(prior_edges, PRIOR_RATE, state.rates)
        odds = np.log(rates / (1 - rates)).astype(dtype) + impossible
        probability, mean, square, spreads = _pair_update(evidence, errors, odds, state.size)
        if sweep >= skipped:
            for total, term in zip(totals, (probability, mean, square), strict=True):
                total += term
        # What the prior adds to the evidence, which is all that may be passed back.
        symmetric, antisymmetric = (
            old + _STEP * (spread / max(1 - spread / error, 0.1) + 1e-3 / len(mean) - old)
            for old, error, spread in zip(state.variances, errors, spreads, strict=True)
        )
        update = mean + _mix(mean - evidence, symmetric / errors[0], antisymmetric / errors[1]) - state.message
        np.fill_diagonal(update, decay)
        # An entry that overshoots takes shorter steps, or correlated regulators would drive each other apart.
        steps = np.where(update * last_update < 0, steps / 2, np.minimum(steps * 1.2, _STEP))
        last_update = update
        rates, size = (state.rates, state.size) if start else _learn_prior(probability, square, allowed)
        message = state.message + steps * update
        state = Posterior(probability, mean, square, message, (symmetric, antisymmetric), rates, size)
    # Where the model fits badly the sweeps circle instead of settling; their average does not.
    probability, mean, square = totals / (sweeps - skipped)
    return replace(state, probability=probability, mean=mean, square=square)


def _initial(allowed: Array, dtype: np.dtype[np.float32 | np.float64]) -> Posterior:
    n = len(allowed)
    rate = min(FIRST_DEGREE / n, 0.3)
    zeros, variance = np.zeros((n, n), dtype), rate * _FIRST_SIZE**2 / 2
    message = -np.eye(n, dtype=dtype)
    return Posterior(zeros, zeros, zeros, message, (variance, variance), np.full(n, rate), _FIRST_SIZE)


def _mix(matrix: Array, symmetric: float, antisymmetric: float) -> Array:
    """Scale the symmetric and antisymmetric parts of a matrix."""
    return np.asarray((symmetric + antisymmetric) / 2 * matrix + (symmetric - antisymmetric) / 2 * matrix.T)


def _gaussian_update(loss: Quadratic, state: Posterior) -> tuple[Array, Array, list[float]]:
    """Return the move of the self-decay, and what the data alone say of the edges, with two variances."""
    basis = loss.basis
    descent = loss.descent(basis.T @ state.message @ basis)
    symmetric, antisymmetric = (loss.noise**2 / variance for variance in state.variances)
    own = loss.own + (symmetric + antisymmetric) / 4
    cross = loss.cross + (symmetric - antisymmetric) / 4
    inverse = 1 / np.maximum(own * own.T - cross**2, symmetric * antisymmetric / 4)
    move = basis @ ((own.T * descent - cross * descent.T) * inverse) @ basis.T
    trace, coupling = float(np.vdot(own, inverse)), float(np.vdot(cross, inverse))
    gains = [
        min(max(1 - precision * total / (2 * own.size), 1e-4), 1 - 1e-6)
        for precision, total in ((symmetric, trace - coupling), (antisymmetric, trace + coupling))
    ]
    evidence = state.message + _mix(move, 1 / gains[0], 1 / gains[1])
    errors = [variance * (1 / gain - 1) for variance, gain in zip(state.variances, gains, strict=True)]
    return np.diag(move), evidence, errors


def _pair_update(
    evidence: Array, errors: list[float], odds: Array, size: float
) -> tuple[Array, Array, Array, list[float]]:
    """Weigh the four states of each pair: no edge, either one, or both."""
    precisions = [1 / error for error in errors]
    # Alone, an edge b puts b/2 into both parts.
    variance = 1 / (1 / size**2 + sum(precisions) / 4)
    alone = _mix(evidence, *(variance * precision / 2 for precision in precisions))
    log_alone = odds + alone**2 / (2 * variance) + math.log(variance / size**2) / 2
    kept = [size**2 / (size**2 + 2 * error) for error in errors]
    together = _mix(evidence, *kept)
    half = together * _mix(evidence, *precisions) / 4 + odds
    log_both = half + half.T + math.log((1 - kept[0]) * (1 - kept[1])) / 2

    top = np.maximum(np.maximum(log_alone, log_alone.T), np.maximum(log_both, 0))
    # The floor keeps the arithmetic clear of denormal numbers, which are slow.
    one, both, none = (np.exp(np.maximum(log - top, -40)) for log in (log_alone, log_both, 0))
    total = one + one.T + both + none
    one /= total
    both /= total

    mean = one * alone + both * together
    square_alone = one * (alone**2 + variance)
    spreads_both = [share * error for share, error in zip(kept, errors, strict=True)]
    square = square_alone + both * (together**2 + sum(spreads_both))
    for matrix in (one, both, mean, square):
        np.fill_diagonal(matrix, 0)
    own = float(square.sum()) - float(np.vdot(mean, mean))
    shared = float(np.vdot(both * together, together.T)) - float(np.vdot(mean, mean.T))
    shared += float(both.sum()) * (spreads_both[0] - spreads_both[1])
    pairs = 2 * len(mean) * (len(mean) - 1)
    return one + both, mean, square, [(own + shared) / pairs, (own - shared) / pairs]


def _learn_prior(probability: Array, square: Array, allowed: Array) -> tuple[Array, float]:
    """Each regulator's rate of edges, pulled towards the overall rate, and the edges' typical size."""
    edges, n = float(probability.sum()), len(allowed)
    overall = (edges + FIRST_DEGREE) / (int(np.count_nonzero(allowed)) + n)
    overall = min(overall, _MAX_DEGREE / n)
    rates = (probability.sum(axis=0) / (n - 1) + HUB_SHRINKAGE * overall) / (1 + HUB_SHRINKAGE)
    size = ((float(square.sum()) + n * _FIRST_SIZE**2) / (edges + n)) ** 0.5
    return np.clip(rates, 1e-3 / n, 0.5), min(size, MAX_SIZE)
