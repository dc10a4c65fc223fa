"""The inner loops of the change in each target."""

import numpy as np

from ..arrays import Array
from ..compiling import compiled

STEPS = 4  # regulators of one target that may change; a disease changes one or two
_COLLINEAR = 0.05  # of a regulator's variance must be its own, or it cannot be told from those already chosen


@compiled
def cell_products(left: Array, right: Array, starts: Array) -> Array:
    """``leftᵀ right`` over each run of rows."""
    products = np.empty((len(starts) - 1, left.shape[1], right.shape[1]), np.float32)
    for cell in range(len(products)):
        np.dot(left[starts[cell] : starts[cell + 1]].T, right[starts[cell] : starts[cell + 1]], products[cell])
    return products


@compiled
def standardise(values: Array, pairs: Array, rows: Array, columns: Array) -> tuple[Array, Array]:
    """Scale labellings by targets by regulators in place, and return each row's largest size and summed squares."""
    peaks, squares = np.zeros(rows.shape, np.float32), np.zeros(rows.shape, np.float32)
    for labelling in range(values.shape[0]):
        for target in range(values.shape[1]):
            row, own, shared, factor = (
                values[labelling, target],
                pairs[target],
                columns[labelling],
                rows[labelling, target],
            )
            total = np.float32(0)
            for at in range(len(row)):
                row[at] *= own[at] * shared[at] * factor
                total += row[at] * row[at]
            # Without their signs, floats are ordered as their bits are, and a maximum of integers is vectorised.
            bits, most = row.view(np.uint32), np.uint32(0)
            for at in range(len(row)):
                most = max(most, np.uint32(bits[at] & np.uint32(0x7FFFFFFF)))
            peaks.view(np.uint32)[labelling, target], squares[labelling, target] = most, total
    return peaks, squares


@compiled
def forward(scores: Array, gram: Array, penalty: float, inflation: Array) -> tuple[Array, Array, Array]:
    """Choose each row's regulators one by one, while what is left of their z-scores passes the penalty.

    Returns the choices, their z-scores given the earlier ones, and the chance that each is the right regulator if
    one is. The first choice to fail is listed too. ``scores`` is left with the z-scores given all the choices.
    """
    n, m = scores.shape
    chosen, found, sure = np.full((n, STEPS), -1), np.zeros((n, STEPS)), np.zeros((n, STEPS))
    basis = np.zeros((STEPS, m))
    for row in range(n):
        now, left, own, allowed = scores[row], scores[row].astype(np.float64), np.ones(m), scores[row] != 0
        for step in range(STEPS):
            best = np.argmax(np.abs(now))
            if now[best] == 0:
                break
            chosen[row, step], found[row, step] = best, now[best]
            sure[row, step] = 1 / np.sum(np.exp((now * now - now[best] ** 2) / (2 * inflation[row])) * allowed)
            if abs(now[best]) <= penalty:
                break
            basis[step] = gram[best]
            for earlier in range(step):
                basis[step] -= basis[earlier, best] * basis[earlier]
            basis[step] /= np.sqrt(own[best])
            for at in range(m):
                left[at] -= found[row, step] * basis[step, at]
                own[at] -= basis[step, at] ** 2
                now[at] = left[at] / np.sqrt(own[at]) if allowed[at] and own[at] > _COLLINEAR else 0
    return chosen, found, sure
