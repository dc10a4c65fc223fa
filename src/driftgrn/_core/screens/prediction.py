"""Where a linear system comes to rest when some genes are held, and how well that predicts unseen experiments."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from ..arrays import Array, Matrix, dense, tidy
from .effects import Effects
from .pushes import typical_push
from .sharing import shared_response

_FOLDS = 5
_DAMPING = 0.8  # The edges are scaled by this much at each step, until the system is stable.
_LEAST_FACTOR = 1e-3
FEWEST = 5  # Fewer targets that are left out cannot reach p = 0.05.


def is_stable(drift: Matrix) -> bool:
    """Whether every mode decays. Only genes in feedback loops need their eigenvalues found."""
    drift = tidy(drift)
    _, loop = connected_components(drift, connection="strong")
    loop_sizes = np.bincount(loop)
    if not (drift.diagonal()[loop_sizes[loop] == 1] < 0).all():
        return False
    for number in np.flatnonzero(loop_sizes > 1):
        in_loop = loop == number
        if np.linalg.eigvals(dense(drift[in_loop][:, in_loop])).real.max() >= 0:
            return False
    return True


def stabilised(drift: Matrix) -> tuple[sparse.csr_matrix, float]:
    """The drift with its edges scaled down as far as stability needs, and that factor. Self-decay stays."""
    decay = sparse.diags(drift.diagonal())
    factor = 1.0
    while True:
        damped = tidy(decay + factor * (drift - decay))
        if is_stable(damped) or factor <= _LEAST_FACTOR:
            return damped, factor
        factor *= _DAMPING


def steady_state(drift: Matrix, held: Array, push: Array) -> Array:
    """Every gene's change when the genes at the indices ``held`` are moved by ``push``, and the others come to rest.

    The regulators feed back, and are solved for together. Every other gene then just follows them.
    """
    drift = tidy(drift)
    change = np.zeros(drift.shape[0])
    change[held] = push
    edges = drift - sparse.diags(drift.diagonal())
    free_regulators = np.setdiff1d(edges.nonzero()[1], held)
    if len(free_regulators):
        rows = drift[free_regulators]
        change[free_regulators] = spsolve(rows[:, free_regulators].tocsc(), -(rows @ change))
    followers = np.setdiff1d(np.arange(len(change)), np.append(free_regulators, held))
    change[followers] = -(edges @ change)[followers] / drift.diagonal()[followers]
    return change


class Validation(NamedTuple):
    """The experiments that were left out, what was measured in them, and two predictions of that.

    The last three have shape (n_left_out, n_genes), are in deviations, and have 0 for each experiment's own gene. The
    ``baseline`` is the mean response to the other experiments.
    """

    targets: Array
    measured: Array
    predicted: Array
    baseline: Array


def leave_out(effects: Effects, deviation: Array, targets: Array, refit: Callable[[Array], Matrix]) -> Validation:
    """Predict these experiments, a fold at a time, from the drift that ``refit`` gives for a mask of the others."""
    predicted = np.zeros((len(targets), len(deviation)))
    baseline = np.zeros(predicted.shape)
    for fold in range(min(_FOLDS, len(targets))):
        in_fold = slice(fold, None, _FOLDS)
        is_kept = ~np.isin(np.arange(len(effects.gene)), targets[in_fold])
        drift, _ = stabilised(refit(is_kept))
        kept = effects.take(np.flatnonzero(is_kept))
        push = np.array([typical_push(kept, deviation)])
        shared = shared_response(kept) / deviation
        baseline[in_fold] = _mean_response(kept) / deviation
        predicted[in_fold] = [shared + steady_state(drift, gene[None], push) for gene in effects.gene[targets[in_fold]]]
    is_other_gene = ~effects.is_own[targets]
    measured = effects.change[targets] / deviation
    return Validation(targets, measured * is_other_gene, predicted * is_other_gene, baseline * is_other_gene)


def _mean_response(effects: Effects) -> Array:
    """Each gene's mean change in the experiments that were aimed at other genes."""
    is_other_gene = ~effects.is_own
    return np.asarray(np.sum(effects.change * is_other_gene, axis=0) / np.maximum(is_other_gene.sum(axis=0), 1))
