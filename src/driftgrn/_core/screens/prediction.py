"""Where a linear system comes to rest when some genes are held, and how well that predicts unseen experiments."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from ..arrays import Array, Matrix, dense, tidy
from .direct import pushes
from .effects import Effects
from .sharing import shared_response

_FOLDS = 5
_DAMPING = 0.8  # of the edges at each step, until the system is stable
FEWEST = 5  # targets that can be left out; fewer cannot reach p = 0.05


def is_stable(drift: Matrix) -> bool:
    """Whether every mode decays. Only genes in feedback loops need their eigenvalues found."""
    drift = tidy(drift)
    loop = connected_components(drift, connection="strong")[1]
    sizes = np.bincount(loop)
    blocks = (dense(drift[loop == own][:, loop == own]) for own in np.flatnonzero(sizes > 1))
    return bool(
        (drift.diagonal()[sizes[loop] == 1] < 0).all() and all(np.linalg.eigvals(b).real.max() < 0 for b in blocks)
    )


def stabilised(drift: Matrix) -> tuple[sparse.csr_matrix, float]:
    """A drift with self-decay, its edges scaled down as far as stability needs, and that factor."""
    decay, factor = sparse.diags(drift.diagonal()), 1.0
    while not is_stable(damped := tidy(decay + factor * (drift - decay))) and factor > 1e-3:
        factor *= _DAMPING
    return damped, factor


def steady_state(drift: Matrix, held: Array, push: Array) -> Array:
    """Every gene's change when the genes ``held`` are moved by ``push``, and cut off from their own regulators."""
    drift, result = tidy(drift), np.zeros(drift.shape[0])
    result[held] = push
    edges = drift - sparse.diags(drift.diagonal())
    free = np.setdiff1d(np.unique(edges.nonzero()[1]), held)  # only regulators feed back
    if len(free):
        result[free] = spsolve(drift[free][:, free].tocsc(), -(drift[free] @ result))
    ends = np.setdiff1d(np.arange(len(result)), np.append(free, held))
    result[ends] = -(edges @ result)[ends] / drift.diagonal()[ends]
    return result


def typical_push(effects: Effects, deviation: Array) -> float:
    """How far this screen moves a target, in its deviations."""
    found = pushes(effects, deviation)
    return (
        float(np.copysign(np.median(np.abs(found[found != 0])), np.median(found[found != 0]))) if found.any() else -1.0
    )


class Validation(NamedTuple):
    """For each target that was left out, in deviations: what was measured, and both predictions. Its own gene is 0."""

    targets: Array
    measured: Array
    predicted: Array
    baseline: Array


def leave_out(effects: Effects, deviation: Array, targets: Array, refit: Callable[[Array], Matrix]) -> Validation:
    """Predict these targets, a fold at a time, from the drift that ``refit`` gives for a mask of the others."""
    predicted, baseline = np.zeros((2, len(targets), len(deviation)))
    for fold in range(min(_FOLDS, len(targets))):
        kept = ~np.isin(np.arange(len(effects.own)), targets[fold::_FOLDS])
        drift, others = stabilised(refit(kept))[0], effects.take(np.flatnonzero(kept))
        push, shared = np.array([typical_push(others, deviation)]), shared_response(others) / deviation
        baseline[fold::_FOLDS] = np.sum(others.change * ~others.is_own, 0) / np.maximum(np.sum(~others.is_own, 0), 1)
        predicted[fold::_FOLDS] = [
            shared + steady_state(drift, own[None], push) for own in effects.own[targets[fold::_FOLDS]]
        ]
    rest = ~effects.is_own[targets]
    return Validation(
        targets, effects.change[targets] / deviation * rest, predicted * rest, baseline / deviation * rest
    )


def effects_of_raising(effects: Effects, deviation: Array) -> Array:
    """Each experiment's effects, with their sign turned where it lowered its target."""
    push = pushes(effects, deviation)
    typical = np.median(push[push != 0]) if push.any() else -1.0
    was_raised = np.where(push != 0, push, typical) > 0
    return np.asarray(effects.change * np.where(was_raised, 1, -1)[:, None])
