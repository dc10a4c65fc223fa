"""The inner loops of the change in each target."""

import numpy as np

from ..arrays import Array
from ..compiling import compiled

STEPS = 4  # This many regulators of one target may change. A disease changes one or two.
_COLLINEAR = 0.05  # A regulator with less of its variance unexplained cannot be told from those already chosen.
_ALL_BUT_SIGN = 0x7FFFFFFF  # These bits of a float32 hold its size.


@compiled
def cell_products(residuals: Array, regulators: Array, cell_bounds: Array) -> Array:
    """``residualsᵀ regulators`` in each cell of a design, of shape (n_cells, n_targets, n_regulators).

    The rows of cell ``c`` run from ``cell_bounds[c]`` up to ``cell_bounds[c + 1]``.
    """
    n_cells = len(cell_bounds) - 1
    products = np.empty((n_cells, residuals.shape[1], regulators.shape[1]), np.float32)
    for cell in range(n_cells):
        start = cell_bounds[cell]
        stop = cell_bounds[cell + 1]
        np.dot(residuals[start:stop].T, regulators[start:stop], products[cell])
    return products


@compiled
def standardise(
    contrasts: Array,
    slopes: Array,
    square_contrasts: Array,
    pair_factors: Array,
    target_factors: Array,
    regulator_factors: Array,
) -> tuple[Array, Array]:
    """Turn contrasts of ``r x`` into z-scores in place. All arrays are float32.

    Each loses its pair's slope times the contrast of ``x²``, and is then multiplied by its three factors.

    Parameters
    ----------
    contrasts : array of shape (n_labellings, n_targets, n_regulators)
    slopes, pair_factors : arrays of shape (n_targets, n_regulators)
    target_factors : array of shape (n_labellings, n_targets)
    square_contrasts, regulator_factors : arrays of shape (n_labellings, n_regulators)

    Returns
    -------
    largest, summed_squares : arrays of shape (n_labellings, n_targets)
        The largest ``|z|`` and the sum of ``z²``, over the regulators.
    """
    largest = np.zeros(target_factors.shape, np.float32)
    summed_squares = np.zeros(target_factors.shape, np.float32)
    for labelling in range(contrasts.shape[0]):
        for target in range(contrasts.shape[1]):
            z = contrasts[labelling, target]
            slope = slopes[target]
            of_squares = square_contrasts[labelling]
            of_pairs = pair_factors[target]
            of_regulators = regulator_factors[labelling]
            of_target = target_factors[labelling, target]
            total = np.float32(0)
            for regulator in range(len(z)):
                z[regulator] -= slope[regulator] * of_squares[regulator]
                z[regulator] *= of_pairs[regulator] * of_regulators[regulator] * of_target
                total += z[regulator] * z[regulator]
            summed_squares[labelling, target] = total

            # Without their signs, floats are ordered as their bits are, and a maximum of integers is vectorised.
            bits = z.view(np.uint32)
            largest_bits = np.uint32(0)
            for regulator in range(len(z)):
                size_bits = np.uint32(bits[regulator] & np.uint32(_ALL_BUT_SIGN))
                largest_bits = max(largest_bits, size_bits)
            largest.view(np.uint32)[labelling, target] = largest_bits
    return largest, summed_squares


@compiled
def select_forward(scores: Array, gram: Array, penalty: float, null_variance: Array) -> tuple[Array, Array, Array]:
    """Choose each target's regulators one by one, while their z-scores given the earlier choices pass the penalty.

    Parameters
    ----------
    scores : array of shape (n_targets, n_regulators)
        The z-scores, where zero rules a regulator out. It is overwritten with the z-scores given all that passed.
    gram : array of shape (n_regulators, n_regulators)
        The regulators' correlations, which are taken to be those of their z-scores too.
    penalty : float
        The z-score to pass.
    null_variance : array of shape (n_targets,)
        The variance of each target's z-scores where nothing has changed.

    Returns
    -------
    chosen : int array of shape (n_targets, STEPS)
        The regulators in the order of their choice. The first to fail is listed too, and then come -1s.
    chosen_z : array of shape (n_targets, STEPS)
        Their z-scores, given the earlier choices.
    certainty : array of shape (n_targets, STEPS)
        The chance that each is the right regulator, if one is.
    """
    n_targets, n_regulators = scores.shape
    chosen = np.full((n_targets, STEPS), -1)
    chosen_z = np.zeros((n_targets, STEPS))
    certainty = np.zeros((n_targets, STEPS))
    # Row k has each regulator's correlation with the part of choice k that the earlier choices do not explain.
    loadings = np.zeros((STEPS, n_regulators))
    for target in range(n_targets):
        z = scores[target]
        allowed = z != 0
        unexplained_score = z.astype(np.float64)
        unexplained_variance = np.ones(n_regulators)
        for step in range(STEPS):
            best = np.argmax(np.abs(z))
            if z[best] == 0:
                break
            chosen[target, step] = best
            chosen_z[target, step] = z[best]
            likelihood_beside_best = np.exp((z * z - z[best] ** 2) / (2 * null_variance[target]))
            certainty[target, step] = 1 / np.sum(likelihood_beside_best * allowed)
            if abs(z[best]) <= penalty:
                break

            # One step of a Cholesky decomposition of the correlations gives this choice's loadings.
            loadings[step] = gram[best]
            for earlier in range(step):
                loadings[step] -= loadings[earlier, best] * loadings[earlier]
            loadings[step] /= np.sqrt(unexplained_variance[best])

            # Each z-score loses what this choice explains, and is standardised again.
            for regulator in range(n_regulators):
                unexplained_score[regulator] -= chosen_z[target, step] * loadings[step, regulator]
                unexplained_variance[regulator] -= loadings[step, regulator] ** 2
                if allowed[regulator] and unexplained_variance[regulator] > _COLLINEAR:
                    z[regulator] = unexplained_score[regulator] / np.sqrt(unexplained_variance[regulator])
                else:
                    z[regulator] = 0
    return chosen, chosen_z, certainty
