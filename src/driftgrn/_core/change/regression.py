"""A small ridge regression for each target, on a few regulators of its own."""

from functools import partial

import numpy as np

from ..arrays import Array, Matrix, from_rows
from ..network.targets import best_columns, blocks
from ..statistics.parallel import distribute

_CLOSEST = 12  # A target is regressed on this many of the regulators that it correlates with most.
_RIDGE = 0.02  # This share of a gene's variance is added to it, since regulators may be collinear.


def slopes_on_chosen(gram: Array, chosen: Array, covariances: Array, used: Array) -> Array:
    """Solve ``(G + 0.02 I) b = c`` for each target, where ``G`` is ``gram`` among the regulators that it uses.

    Parameters
    ----------
    gram : array of shape (n_regulators, n_regulators)
        The regulators' correlations.
    chosen : int array of shape (n_targets, n_chosen)
        Each target's regulators, as indices into ``gram``.
    covariances : array of shape (n_targets, n_chosen)
        The right side ``c``, for standardised genes.
    used : bool array of shape (n_targets, n_chosen)
        Which of the chosen regulators take part. The others get a slope of zero.
    """
    both_used = used[:, :, None] & used[:, None]
    among_chosen = gram[chosen[:, :, None], chosen[:, None]]
    system = np.where(both_used, among_chosen, 0) + _RIDGE * np.eye(chosen.shape[1])
    right_side = np.where(used, covariances, 0)
    return np.linalg.solve(system, right_side[..., None])[..., 0]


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
    return slopes_on_chosen(gram, closest, with_closest, used=with_closest != 0), closest
