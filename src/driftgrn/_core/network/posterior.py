"""Approximate posterior of a sparse drift, by expectation propagation.

The prior says that each edge is absent or normally distributed. Two steps alternate: an exact Gaussian update against
the loss, in its eigenbasis, and an exact update of each gene pair against the prior. Between them pass a mean matrix
and two variances, for the symmetric and antisymmetric parts, because snapshots pin the first down far better than the
second. The share of edges, their size and each regulator's propensity are learnt on the way.

Every matrix is of genes by genes, with targets in rows.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..progress import progress
from ..solver.losses import Quadratic

SWEEPS = 24  # This was chosen on the simulated benchmark.
STEP = 0.5  # This is the usual damping of expectation propagation.
_STEP_GROWTH = 1.2
FIRST_DEGREE = 2.0  # A gene has about this many regulators in curated bacterial networks.
_MAX_DEGREE = 8.0  # Denser networks cannot be told from a misfit.
HIGHEST_FIRST_RATE = 0.3  # Among a handful of genes, that degree would make most pairs edges.
_FIRST_SIZE = 0.3  # This is an edge's size against a self-decay of 1. It was chosen on the simulated benchmark.
MAX_SIZE = 0.35  # Without a bound, the learnt prior runs away where the model fits badly.
HUB_SHRINKAGE = 0.5  # The overall rate has this weight against a regulator's own. It was chosen on simulations.
PRIOR_RATE = 0.5  # An edge of the user's prior starts from even odds.
_IMPOSSIBLE = -1e4  # These log odds stand for an edge that is not allowed.
_LOWEST_LOG = -40  # This floor keeps the arithmetic clear of denormal numbers, which are slow.


class ByPart(NamedTuple):
    """A number for the symmetric part of a matrix, and one for its antisymmetric part."""

    symmetric: float
    antisymmetric: float

    def times(self, matrix: Array) -> Array:
        """Scale each part of a matrix by its number."""
        same_entry = (self.symmetric + self.antisymmetric) / 2
        mirror_entry = (self.symmetric - self.antisymmetric) / 2
        return np.asarray(same_entry * matrix + mirror_entry * matrix.T)


@dataclass(frozen=True)
class Posterior:
    """The edges' posterior, with the state from which a refit can go on.

    Attributes
    ----------
    probability, mean, square
        Each edge's probability of being present, its mean, and its mean square.
    message, variances
        The normal distribution that stands for the prior in the Gaussian update. Its diagonal is the self-decay.
    rates : array of shape (n_genes,)
        Each regulator's learnt chance of an edge.
    size
        The learnt standard deviation of an edge.
    """

    probability: Array
    mean: Array
    square: Array
    message: Array
    variances: ByPart
    rates: Array
    size: float

    @property
    def drift(self) -> Array:
        """The mean edges together with the fitted self-decay."""
        return np.asarray(self.mean + np.diag(np.diag(self.message)))


class _FromData(NamedTuple):
    """What the data alone say: an ``estimate`` of the edges, its error ``variances``, and a move of the self-decay."""

    estimate: Array
    variances: ByPart
    decay_move: Array


class _FromPrior(NamedTuple):
    """The edges given that estimate and the exact prior, with the mean ``variances`` that are left."""

    probability: Array
    mean: Array
    square: Array
    variances: ByPart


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
    state = start or _initial(len(allowed), dtype)
    forbidding = np.where(allowed, 0, _IMPOSSIBLE).astype(dtype)
    steps = np.full(allowed.shape, STEP, dtype)
    last_update = np.zeros(allowed.shape, dtype)
    # Where the model fits badly, the sweeps circle instead of settling. Their average does not.
    n_skipped = sweeps // 4
    totals = np.zeros((3, *allowed.shape), dtype)
    for sweep in progress(range(sweeps), label):
        from_data = _gaussian_update(loss, state)
        chances = state.rates if prior_edges is None else np.where(prior_edges, PRIOR_RATE, state.rates)
        log_odds = np.log(chances / (1 - chances)).astype(dtype) + forbidding
        edges = _pair_update(from_data, log_odds, state.size)
        if sweep >= n_skipped:
            for total, term in zip(totals, (edges.probability, edges.mean, edges.square), strict=True):
                total += term

        update, variances = _next_message(state, from_data, edges)
        # An entry that overshoots takes shorter steps, or correlated regulators would drive each other apart.
        has_overshot = update * last_update < 0
        steps = np.where(has_overshot, steps / 2, np.minimum(steps * _STEP_GROWTH, STEP))
        last_update = update
        rates, size = (state.rates, state.size) if start else _learn_prior(edges, allowed)
        message = state.message + steps * update
        state = Posterior(edges.probability, edges.mean, edges.square, message, variances, rates, size)
    probability, mean, square = totals / (sweeps - n_skipped)
    return replace(state, probability=probability, mean=mean, square=square)


def _initial(n_genes: int, dtype: np.dtype[np.float32 | np.float64]) -> Posterior:
    rate = min(FIRST_DEGREE / n_genes, HIGHEST_FIRST_RATE)
    zeros = np.zeros((n_genes, n_genes), dtype)
    variance = rate * _FIRST_SIZE**2 / 2
    return Posterior(
        probability=zeros,
        mean=zeros,
        square=zeros,
        message=-np.eye(n_genes, dtype=dtype),
        variances=ByPart(variance, variance),
        rates=np.full(n_genes, rate),
        size=_FIRST_SIZE,
    )


def _gaussian_update(loss: Quadratic, state: Posterior) -> _FromData:
    """Combine the loss with the message, and then divide the message out again.

    In the loss's eigenbasis, only the entries ``(i, j)`` and ``(j, i)`` are coupled, so their moves ``x`` away from the
    message solve a 2 by 2 system::

        diagonal[i, j] x[i, j] + coupling[i, j] x[j, i] = descent[i, j]
        coupling[i, j] x[i, j] + diagonal[j, i] x[j, i] = descent[j, i]

    The loss gives ``curvature`` to the diagonal, and ``cross`` to the coupling. The message holds the symmetric part
    ``(x[i, j] + x[j, i]) / 2`` and the antisymmetric part each with its own precision, and the square of that half is
    the quarter below. The message's own determinant bounds the system's from below, which guards against rounding.
    """
    basis = loss.basis
    descent = loss.descent(basis.T @ state.message @ basis)
    precision = ByPart(*(loss.noise**2 / variance for variance in state.variances))
    diagonal = loss.curvature + (precision.symmetric + precision.antisymmetric) / 4
    coupling = loss.cross + (precision.symmetric - precision.antisymmetric) / 4
    least_determinant = precision.symmetric * precision.antisymmetric / 4
    inverse_determinant = 1 / np.maximum(diagonal * diagonal.T - coupling**2, least_determinant)
    move = basis @ ((diagonal.T * descent - coupling * descent.T) * inverse_determinant) @ basis.T

    # A part's gain is the share of its posterior precision that comes from the data.
    diagonal_trace = float(np.vdot(diagonal, inverse_determinant))
    coupling_trace = float(np.vdot(coupling, inverse_determinant))
    traces = ByPart(diagonal_trace - coupling_trace, diagonal_trace + coupling_trace)
    gains = [
        min(max(1 - of_message * trace / (2 * diagonal.size), 1e-4), 1 - 1e-6)
        for of_message, trace in zip(precision, traces, strict=True)
    ]
    return _FromData(
        estimate=state.message + ByPart(1 / gains[0], 1 / gains[1]).times(move),
        variances=ByPart(*(variance * (1 / gain - 1) for variance, gain in zip(state.variances, gains, strict=True))),
        decay_move=np.diag(move),
    )


def _pair_update(from_data: _FromData, log_odds: Array, size: float) -> _FromPrior:
    """Weigh the four states of each pair of genes: no edge, either one alone, or both."""
    estimate = from_data.estimate
    precision = ByPart(*(1 / variance for variance in from_data.variances))

    # Alone, an edge b puts b/2 into both parts.
    variance_alone = 1 / (1 / size**2 + sum(precision) / 4)
    mean_alone = ByPart(*(variance_alone * part / 2 for part in precision)).times(estimate)
    log_alone = log_odds + mean_alone**2 / (2 * variance_alone) + math.log(variance_alone / size**2) / 2

    # With both edges, the two parts are independent, and each is shrunk by its own share.
    kept = ByPart(*(size**2 / (size**2 + 2 * variance) for variance in from_data.variances))
    mean_of_both = kept.times(estimate)
    variances_of_both = ByPart(*(share * variance for share, variance in zip(kept, from_data.variances, strict=True)))
    half_log = mean_of_both * precision.times(estimate) / 4 + log_odds
    log_both = half_log + half_log.T + math.log((1 - kept.symmetric) * (1 - kept.antisymmetric)) / 2

    chance_alone, chance_of_both = _state_probabilities(log_alone, log_both)
    mean = chance_alone * mean_alone + chance_of_both * mean_of_both
    square = chance_alone * (mean_alone**2 + variance_alone)
    square = square + chance_of_both * (mean_of_both**2 + sum(variances_of_both))
    for matrix in (chance_alone, chance_of_both, mean, square):
        np.fill_diagonal(matrix, 0)

    summed_variance = float(square.sum()) - float(np.vdot(mean, mean))
    summed_covariance = float(np.vdot(chance_of_both * mean_of_both, mean_of_both.T)) - float(np.vdot(mean, mean.T))
    summed_covariance += float(chance_of_both.sum()) * (variances_of_both.symmetric - variances_of_both.antisymmetric)
    count = 2 * len(mean) * (len(mean) - 1)
    variances = ByPart((summed_variance + summed_covariance) / count, (summed_variance - summed_covariance) / count)
    return _FromPrior(chance_alone + chance_of_both, mean, square, variances)


def _state_probabilities(log_alone: Array, log_both: Array) -> tuple[Array, Array]:
    """The chances of each edge alone and of both, from their log odds against no edge."""
    largest = np.maximum(np.maximum(log_alone, log_alone.T), np.maximum(log_both, 0))
    alone, both, neither = (np.exp(np.maximum(log - largest, _LOWEST_LOG)) for log in (log_alone, log_both, 0))
    total = alone + alone.T + both + neither
    alone /= total
    both /= total
    return alone, both


def _next_message(state: Posterior, from_data: _FromData, edges: _FromPrior) -> tuple[Array, ByPart]:
    """The full step of the message, and its damped variances. Only what the prior added may be passed back."""
    least_variance = 1e-3 / len(edges.mean)
    variances = []
    for old, of_data, of_posterior in zip(state.variances, from_data.variances, edges.variances, strict=True):
        of_prior = of_posterior / max(1 - of_posterior / of_data, 0.1) + least_variance
        variances.append(old + STEP * (of_prior - old))
    ratios = ByPart(*(new / of_data for new, of_data in zip(variances, from_data.variances, strict=True)))
    update = edges.mean + ratios.times(edges.mean - from_data.estimate) - state.message
    np.fill_diagonal(update, from_data.decay_move)
    return update, ByPart(*variances)


def _learn_prior(edges: _FromPrior, allowed: Array) -> tuple[Array, float]:
    """Each regulator's rate of edges, pulled towards the overall rate, and the edges' typical size.

    The first guesses count as one more observation for each gene.
    """
    n_genes = len(allowed)
    n_edges = float(edges.probability.sum())
    overall_rate = (n_edges + FIRST_DEGREE) / (int(np.count_nonzero(allowed)) + n_genes)
    overall_rate = min(overall_rate, _MAX_DEGREE / n_genes)
    own_rates = edges.probability.sum(axis=0) / (n_genes - 1)
    rates = (own_rates + HUB_SHRINKAGE * overall_rate) / (1 + HUB_SHRINKAGE)
    size = ((float(edges.square.sum()) + n_genes * _FIRST_SIZE**2) / (n_edges + n_genes)) ** 0.5
    return np.clip(rates, 1e-3 / n_genes, 0.5), min(size, MAX_SIZE)
