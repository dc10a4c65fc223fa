"""A small ridge regression for each target, on a few regulators of its own."""

from functools import partial

import numpy as np

from ..arrays import Array, Matrix, dense, from_rows, off_diagonal
from ..network.targets import best_columns, blocks
from ..statistics.parallel import distribute

_CLOSEST = 12  # A target is regressed on this many of the regulators that it correlates with most.
# This share of a gene's variance is added to it, since regulators may be collinear. Much more would leave their part in
# the residual, and a change among them would pass for one in their targets.
_RIDGE = 0.02
_MUCH_ALIKE = 0.45  # In sparse simulated networks that share is under 0.3.
_FREEDOM_OF_CHOICE = 3  # A regressor that was chosen among many takes about this many degrees of freedom.


def inverse_among_chosen(gram: Array, chosen: Array, used: Array) -> Array:
    """``(G + 0.02 I)⁻¹`` for each target, where ``G`` is ``gram`` among the regulators that it uses.

    Parameters
    ----------
    gram : array of shape (n_regulators, n_regulators)
        The regulators' correlations.
    chosen : int array of shape (n_targets, n_chosen)
        Each target's regulators, as indices into ``gram``.
    used : bool array of shape (n_targets, n_chosen)
        Which of the chosen regulators take part. The rows and columns of the others are zero.
    """
    both_used = used[:, :, None] & used[:, None]
    among_chosen = gram[chosen[:, :, None], chosen[:, None]]
    return np.asarray(np.linalg.inv(among_chosen * both_used + _RIDGE * np.eye(chosen.shape[1])) * both_used)


def are_much_alike(correlation: Array, n_samples: int) -> bool:
    """Whether its closest genes explain about half of a typical gene's variance, beyond what choosing them gives."""
    with_others = off_diagonal(correlation)
    explained = np.median(dense(slopes_on_closest(correlation, with_others).multiply(with_others).sum(axis=1)))
    freedom_left = n_samples - _FREEDOM_OF_CHOICE * _CLOSEST
    return bool((1 - explained) * n_samples < (1 - _MUCH_ALIKE) * freedom_left)


def slopes_on_closest(gram: Array, correlations: Array) -> Matrix:
    """Each target's slopes on its closest regulators, as a sparse matrix in single precision.

    ``correlations`` and the result have shape (n_targets, n_regulators). A correlation of zero rules a regulator out.
    """
    by_block = [correlations[targets] for targets in blocks(len(correlations))]
    fitted = distribute(partial(_regress_block, gram), by_block, n_jobs=None, label=None, threads=True)
    slopes, closest = zip(*fitted, strict=True)
    return from_rows(np.vstack(slopes), np.vstack(closest), len(gram)).astype(np.float32)


def _regress_block(gram: Array, correlations: Array) -> tuple[Array, Array]:
    """Some targets' slopes, and the regulators that they are on. Both have shape (n_targets, n_closest)."""
    closest = best_columns(np.abs(correlations), _CLOSEST)
    with_closest = np.take_along_axis(correlations, closest, axis=1).astype(float)
    inverse = inverse_among_chosen(gram, closest, with_closest != 0)
    return np.einsum("tij,tj->ti", inverse, with_closest), closest
