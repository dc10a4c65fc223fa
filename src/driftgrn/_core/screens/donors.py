"""How much less sure a screen's effects are because its donors respond differently.

Cells of one donor share that donor's response, so they are no replicates of it. Each effect's variance is therefore
also found from how the donors' contributions to it scatter, as in a cluster-robust regression. A few donors give a
rough figure, which is steadied by the experiment's other genes.
"""

from collections.abc import Iterable

import numpy as np
from scipy.special import chdtri

from ..arrays import Array, Matrix, dense
from ..statistics.profile import Profile
from ..statistics.samples import indicators
from .effects import BetweenDonors
from .variances import moderated

_FEWEST_ROWS = 2  # With fewer rows of an experiment in a donor, the rows' own scatter is that between donors.


def has_repeats_within_donors(hits: Matrix, donor: Array) -> bool:
    """Whether there are several donors, and a typical one has several rows of an experiment."""
    n_rows = dense(indicators(donor) @ hits)
    return len(np.unique(donor)) > 1 and bool(np.median(n_rows[n_rows > 0]) >= _FEWEST_ROWS)


def between_donors(
    contributions: Iterable[Array], error: Array, hits: Matrix, donor: Array, profile: Profile
) -> BetweenDonors:
    """Compare the donors' scatter with the standard ``error`` that independent rows would give.

    Each of the ``contributions`` is one donor's residuals carried through the regression. Like ``error``, it has shape
    (n_experiments, n_genes).
    """
    n_rows = dense(indicators(donor) @ hits)
    concentration = np.sum((n_rows / n_rows.sum(axis=0)) ** 2, axis=0)
    summed_squares = sum(contribution**2 for contribution in contributions)

    inflation = np.ones(error.shape)
    freedom = np.zeros(len(error))
    is_replicated = (np.count_nonzero(n_rows, axis=0) > 1) & np.isfinite(error).all(axis=1)
    for experiment in np.flatnonzero(is_replicated):
        # The contributions add up to zero, which takes this share off their squares. With D equal donors it is 1 / D.
        variance = np.asarray(summed_squares)[experiment] / (1 - concentration[experiment])
        own_freedom = max(1 / concentration[experiment] - 1, 1)
        ratio = variance / error[experiment] ** 2
        steadied, freedom[experiment] = moderated(ratio, own_freedom, profile.mean, ~profile.constant)
        inflation[experiment] = np.where(_stands_out(ratio, own_freedom), np.maximum(ratio, steadied), steadied)
    return BetweenDonors(np.maximum(inflation, 1), freedom)


def _stands_out(ratio: Array, freedom: float) -> Array:
    """Mask of the genes whose donors disagree more than one gene's would by chance. The rest must not dilute that."""
    return np.asarray(ratio * freedom > chdtri(freedom, 1 / len(ratio)))
