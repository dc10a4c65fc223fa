"""The direct edges behind total effects.

When one gene is pushed, every other comes to rest: ``(BΔμ)ᵢ = 0``. Each experiment is so one equation for each row of
the drift but its target's. The drift that the covariance and the clock gave is the prior, under which an edge is
absent or normal, and each row's posterior is found by coordinate ascent among its likeliest regulators.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import expit, logit

from ..arrays import Array, Matrix, dense, from_rows, tidy
from ..network.targets import best_columns, blocks
from ..statistics.outliers import MAD_TO_DEVIATION
from .effects import MANY_ROWS, Effects

_CANDIDATES = 16
_SWEEPS = 12
_MOVED = 3.0  # standard errors, from which a gene has moved
_ACTED = 5.0  # the same, for the largest of a target's many effects
_DEGREE = 2.0  # regulators a gene, before any evidence
_CLEAR = 2.0  # standard errors, below which an effect is taken for none
_SCALED_FROM = 15  # values, from which their spread is known well enough
_OWN_WEIGHT = 1.5  # log odds for each further standard error of an effect; 1 and 2 score alike
_SLAB = 0.25  # the deviation of an edge, against a self-decay of 1
_KNOWN_TO = 0.5  # of its weight, for an edge that the covariance selected
_ASSOCIATION = 2.0  # the score of a typical edge that has no experiment behind it, as a z-score


class Direct(NamedTuple):
    """A drift of standardised genes, its scores by regulator, and a mask of the regulators whose experiment worked."""

    drift: sparse.csr_matrix
    score: Array
    tested: Array


@dataclass(frozen=True)
class Association:
    """The fit that ignores the experiments, for standardised genes. ``genes`` are the regulators.

    ``by_level`` says that the genes' levels are measured well enough for a detour through one to explain an effect.
    """

    drift: Matrix
    score: Array
    genes: Array
    deviation: Array
    by_level: bool


def pushes(effects: Effects, deviation: Array) -> Array:
    """How far each measured target's own gene was pushed, in deviations, or 0 if nothing shows that it was.

    A knockout may leave its mRNA as it was. If it acts on other genes, it is given the typical push.
    """
    moved, size = np.abs(np.nan_to_num(effects.own_z)) > _MOVED, effects.own_change / deviation[effects.own]
    typical = float(np.copysign(np.median(np.abs(size[moved])), np.median(size[moved]))) if moved.any() else -1.0
    acted = np.abs(effects.z * ~effects.is_own).max(axis=1) > _ACTED
    return np.where(moved, size, np.where(acted & (effects.own >= 0), typical, 0))


class _Equations(NamedTuple):
    """Experiments by regulators and by genes, each scaled to unit noise, and each gene's ``unit`` in deviations.

    ``total`` is genes by regulators: the z-score in the regulator's own experiment, if it was ``hit``. ``sign``
    is that of the edge which would give this effect.
    """

    features: Array
    response: Array
    unit: Array
    total: Array
    hit: Array
    tested: Array
    sign: Array

    @classmethod
    def of(cls, effects: Effects, prior: Association) -> "_Equations":
        genes, usable, error = prior.genes, np.isfinite(effects.precision), effects.noise / prior.deviation
        precision, push = np.where(usable, effects.precision, 0), pushes(effects, prior.deviation) * usable
        z, hit = effects.z * ~effects.is_own, effects.is_own[:, genes]
        cells = np.median(effects.sizes) >= MANY_ROWS
        # An experiment whose effects are spread everywhere has a noise that replicates do not show.
        by_target = np.maximum(_scale(z, 1), 1) if z.shape[1] >= _SCALED_FROM else np.ones(len(z))
        moved = z[:, genes] * (np.abs(z[:, genes]) > _MOVED) * np.outer(precision, error[genes])
        features = np.where(hit, push[:, None], moved) / np.where(usable, precision * by_target, np.inf)[:, None]
        response = z / by_target[:, None]
        total = np.abs((z if cells else response)[np.argmax(hit, axis=0)].T) * hit.any(axis=0)
        if not cells:
            spread = np.sqrt(np.mean(response**2, axis=0))
            total /= np.maximum(spread / (np.median(spread) or 1.0), 1)[:, None]
        tried, tested = (np.asarray(own.any(axis=0)) for own in (hit, hit & (push != 0)[:, None]))
        sign = np.sign(z * push[:, None]).astype(np.int8)[np.argmax(hit, axis=0)].T * tested
        return cls(features, response, error, total, tried, tested, sign)


def direct_edges(effects: Effects, prior: Association) -> Direct:
    """Update the association's drift with the experiments.

    An edge's score is about the geometric mean of its total effect and of its effect given the other regulators, both
    as z-scores. The covariance and a regulator's other effects raise it, and a detour lowers it.
    """
    n, genes, equations = len(prior.deviation), prior.genes, _Equations.of(effects, prior)
    features, total, tested = equations.features, equations.total, equations.tested
    decay = np.maximum(-prior.drift.diagonal(), 0.5)
    known = tidy(sparse.diags(1 / decay) @ (prior.drift - sparse.diags(prior.drift.diagonal())))
    selected = prior.score[known[:, genes].nonzero()]
    relative = prior.score / (float(np.median(selected) if len(selected) else prior.score.max()) or 1.0)
    hub = np.mean(np.minimum(total, _ACTED) ** 2, axis=0) + 0.2
    hub = np.where(tested, hub / hub[tested].mean(), 1) if tested.any() else np.ones(len(genes))
    rate = np.minimum(_DEGREE / len(genes) * hub, 0.2)
    gram, weights, columns, score = features.T @ features, [], [], np.zeros((n, len(genes)), np.float32)
    for rows in blocks(n):
        allowed = (np.arange(n)[rows, None] != genes) & ((prior.score[rows] > 0) | tested)
        cross, unit = equations.response[:, rows].T @ features, equations.unit[rows, None]
        own = sparse.csr_matrix(effects.is_own[:, rows].T, dtype=float) @ features  # is no equation for its gene
        marginal = np.abs(cross) / np.sqrt(np.maximum(np.diag(gram) - own**2, 1e-9))
        mean = dense(known[rows][:, genes])
        promise = np.maximum(marginal, total[rows]) + 3 * relative[rows] + 9 * (mean != 0)
        at = np.arange(len(mean))[:, None], (best := best_columns(promise * allowed, _CANDIDATES))
        linked, seen = mean[at] != 0, total[rows][at]
        odds = logit(rate[best])
        odds = np.where(linked, np.where(tested[best], 0, 2), odds)
        # Only a regulator's own experiment moves it for certain, so that one counts for more than its equation.
        odds = np.where(allowed[at], odds + _OWN_WEIGHT * np.clip(seen - _CLEAR, 0, 4), -np.inf)
        system = gram[best[:, :, None], best[:, None]] - own[at][:, :, None] * own[at][:, None]
        width = np.where(linked, 0.05 + _KNOWN_TO * np.abs(mean[at]), _SLAB)
        chance, size, evidence = _posterior(system / unit[..., None] ** 2, cross[at] / unit, odds, mean[at], width)
        # The weaker step of the best detour. A regulator that was never hit passes on what the fit says that it does.
        onward = np.where(tested[best], seen, np.abs(evidence) * (chance > 0.5))
        detour = np.zeros(mean.shape)
        for step in range(best.shape[1]):
            np.maximum(detour, np.minimum(total[genes[best[:, step]]], onward[:, step, None]), out=detour)
        explained = (np.abs(evidence) < _CLEAR) & prior.by_level
        # Other experiments only correlate two genes, so an edge needs its own or the covariance behind it.
        upheld = linked & (~explained | (np.abs(size) > np.abs(mean[at]) / 2))
        backed = upheld | ((seen > _CLEAR) & ~explained)
        # With noisy levels, detours can explain more than the whole effect. The rest is then no edge of the other sign.
        backed &= prior.by_level | (seen <= _MOVED) | (size * equations.sign[rows][at] >= 0)
        weights.append(size * (chance > 0.5) * backed * decay[rows, None])
        columns.append(genes[best])
        given, believed = np.zeros(mean.shape), np.ones(mean.shape)
        given[at], believed[at] = np.abs(evidence), np.where(linked, (1 + chance) / 2, 1)
        experiment = np.sqrt(total[rows] * (given + total[rows] / 2) * (1 + np.minimum(relative[rows], 3)))
        experiment *= (np.minimum((total[rows] + 1) / (detour + 1) / 2, 1) * hub) ** 0.25
        association = _ASSOCIATION * believed * relative[rows] / (1 + relative[rows])
        untested = np.where(equations.hit, (association + experiment) / 2, association)
        score[rows] = np.where(tested, experiment, untested) * allowed
    edges = from_rows(np.vstack(weights), np.vstack(columns), n)
    return Direct(tidy(edges - sparse.diags(decay)), score, tested)


def _scale(z: Array, axis: int) -> Array:
    return np.asarray(MAD_TO_DEVIATION * np.median(np.abs(z), axis=axis))


def _posterior(gram: Array, cross: Array, odds: Array, mean: Array, width: Array) -> tuple[Array, Array, Array]:
    """Each candidate's probability, its weight if present, and its z-score given the others. A row is a target."""
    rows, own = np.arange(len(cross)), np.maximum(np.einsum("tcc->tc", gram), 1e-12)
    variance = 1 / (own + width**-2)
    chance = expit(odds) * (mean != 0)
    size, evidence = mean.copy(), np.zeros(mean.shape)
    left = cross - np.einsum("tcd,td->tc", gram, chance * size)
    # Regulators that move in the same experiments tie. The likelier goes first, or rounding would choose the optimum.
    order = np.argsort(-np.abs(cross) / np.sqrt(own) * (1 + (expit(odds) + chance) / 100), axis=1, kind="stable").T
    for _ in range(_SWEEPS):
        for column in order:
            at = rows, column
            before = chance[at] * size[at]
            pull = left[at] + own[at] * before
            size[at] = variance[at] * (pull + mean[at] / width[at] ** 2)
            gain = np.log(variance[at] / width[at] ** 2) + size[at] ** 2 / variance[at] - (mean[at] / width[at]) ** 2
            chance[at], evidence[at] = expit(odds[at] + gain / 2), pull / np.sqrt(own[at])
            left -= gram[at] * (chance[at] * size[at] - before)[:, None]
    return chance, size, evidence
