"""Find the covariates on which the compared groups clearly have different slopes."""

from functools import partial

import numpy as np
from scipy.special import ndtri

from ..arrays import Array
from .adjustment import Adjustment
from .samples import averaging, indicators
from .sources import Chunks

_LEVEL = 0.01  # Where all slopes are shared, this is the chance that any group is given one of its own.
_ROUNDING = 1e-9  # A smaller share of a covariate's summed squares is rounding error.


def clear_interactions(chunks: Chunks, adjustment: Adjustment, covariates: Array, side: Array) -> Array:
    """A column for each side and covariate such that, in some gene, the side's slope clearly differs from the others'.

    ``adjustment`` has fitted shared slopes to the ``chunks``. ``covariates`` has shape (n_samples, n_columns), and
    ``side`` has a code for each row. Each gene has a score test with White's variance, which a few outlying samples
    cannot pass, and Bonferroni's bound allows for all of the tests.
    """
    level = adjustment.level
    centred = covariates - (averaging(level) @ covariates)[level]
    squares = indicators(side) @ centred**2
    # A covariate that varies on one side only has nothing to share.
    is_shared = (squares > _ROUNDING * np.sum(covariates**2, axis=0)).sum(axis=0) > 1
    centred = centred[:, is_shared]
    if not is_shared.any():
        return np.asarray(centred)

    scores, on_side = chunks(partial(_scores_and_variances, adjustment, centred, side))
    share = (squares[:, is_shared] / squares[:, is_shared].sum(axis=0))[:, :, None]
    elsewhere = on_side.sum(axis=0) - on_side
    # The shared slope has taken the side's share of the covariate's summed products.
    variances = (1 - share) ** 2 * on_side + share**2 * elsewhere
    z = np.abs(scores - share * scores.sum(axis=0)) / np.sqrt(np.maximum(variances, 1e-300))
    sides, columns = np.nonzero(z.max(axis=2) > -ndtri(_LEVEL / 2 / z.size))
    return np.asarray(centred[:, columns] * (side[:, None] == sides))


def _scores_and_variances(adjustment: Adjustment, covariates: Array, side: Array, values: Array, rows: Array) -> Array:
    """A chunk's ``Σ c r`` and ``Σ c² r²`` of each covariate and residual, of shape (2, n_sides, n_columns, n_genes)."""
    residuals = adjustment(values, rows) - adjustment.centre
    sums = np.zeros((2, side.max() + 1, covariates.shape[1], values.shape[1]))
    for code in np.unique(side[rows]):
        on_side = side[rows] == code
        columns = covariates[rows[on_side]]
        sums[0, code] = columns.T @ residuals[on_side]
        sums[1, code] = (columns**2).T @ residuals[on_side] ** 2
    return sums
