"""The estimate for data that a sparse network does not describe: a ridge regression with large components shrunk.

Measured expression has large components that touch most genes, and noise in every value. A regulator's
correlated neighbours then predict its targets as well as it does, so a sparse posterior's choice among them is luck.
"""

import numpy as np

from ..arrays import Array
from .correlations import RegulatorCorrelations

# The ramps rise from just above what sparse simulations reach, to below what measured sets with 25 regulators do.
_LARGE = (5.0, 10.0)  # the top eigenvalue over the noise edge
_BROAD = (0.15, 0.4)  # the regulators' number times their median squared correlation with a gene
_NOISE_RIDGE = 20.0  # 10 to 30 score within 4% of each other on the measured sets
_DEGREE = 4.0  # edges selected for each gene at most; RegulonDB has 3 for each regulated gene
_SHARE_SELECTED = 0.05  # of the pairs at most, which matters with few regulators
_SQUARINGS = 3  # the odds of selection go from 1:10 to 10:1 as a score goes from 0.75 to 1.33 of the cut
_PAIRS = 500_000  # enough for a median or a quantile


def ridge_share(correlations: RegulatorCorrelations, counted: float, *, noise: float, sequenced: bool) -> float:
    """The weight, from 0 to 1, that the ridge deserves.

    A hub also makes a large component, but only in its own targets, and a sparse network does describe that.
    ``counted`` says how far the values are sparse counts, whose ``noise`` hides this share of every component. Where
    they were ``sequenced`` to differing depths, they are real cells, and most of each value is noise.
    """
    large = np.interp(correlations.values.max() / correlations.edge / (1 - counted * noise), _LARGE, (0, 1))
    if not (large := max(large, counted * sequenced)):
        return 0.0
    typical = float(np.median(some_rows(correlations.cross) ** 2)) - 0.455 / correlations.count  # a chi-square's median
    broad = np.interp(len(correlations.columns) * typical, _BROAD, (0, 1))
    return round(float(large * max(broad, counted)), 2)


def ridge_penalty(shrunk: RegulatorCorrelations) -> float:
    """The more of the variance is a gene's own, the less can regulators be told apart, and the larger the penalty."""
    return 1 + _NOISE_RIDGE * shrunk.unshared**2 / (1.05 - shrunk.unshared)


def ridge_coefficients(shrunk: RegulatorCorrelations) -> Array:
    """Each variable on all regulators but itself, in units of a correlation."""
    penalty, m = ridge_penalty(shrunk), len(shrunk.columns)
    inverse = np.linalg.inv(shrunk.gram + penalty * np.eye(m))
    coefficients: Array = shrunk.cross @ ((1 + penalty) * inverse).astype(shrunk.cross.dtype)
    coefficients[shrunk.columns] = -(1 + penalty) * inverse / np.diag(inverse)[:, None]
    coefficients[shrunk.columns, np.arange(m)] = 0
    return coefficients


def selection_cut(score: Array, count: int) -> float:
    """The score above which edges are selected: the strongest few a gene, if they are clear of sampling noise."""
    share = min(_DEGREE / score.shape[1], max(_SHARE_SELECTED, 1 / score.shape[1]), 0.5)
    return max(float(np.quantile(some_rows(score), 1 - share)), 2 / count**0.5)


def selection_chance(score: Array, cut: float) -> Array:
    """A smooth step at the cut, which plays the part of a posterior probability."""
    odds = np.clip(score / cut, 1e-2, 1e2)
    for _ in range(_SQUARINGS):
        odds *= odds
    return np.asarray(odds / (1 + odds))


def some_rows(matrix: Array) -> Array:
    """Enough rows for a quantile, evenly spread by their sums so that the genes' order does not matter."""
    step = matrix.size // _PAIRS
    return matrix if step < 2 else matrix[np.argsort(matrix.sum(axis=1))[step // 2 :: step]]
