"""The estimate for data that a sparse network does not describe: a ridge regression.

Measured expression has large components that touch most genes, and noise in every value. A regulator's
correlated neighbours then predict its targets as well as it does, so a sparse posterior's choice among them is luck.
"""

import numpy as np

from ..arrays import Array
from .correlations import RegulatorCorrelations

# These lie between what sparse simulations reach and what measured sets with 25 regulators do.
_LARGE = 7.5  # the top eigenvalue over the noise edge
_BROAD = 0.275  # the regulators' number times their median squared correlation with a gene
_PENALTY = 1.0  # This is as large as a standardised gene's own variance.
_DEGREE = 4.0  # edges selected for each gene at most; RegulonDB has 3 for each regulated gene
_SHARE_SELECTED = 0.05  # of the pairs at most, which matters with few regulators
_SQUARINGS = 3  # the odds of selection go from 1:10 to 10:1 as a score goes from 0.75 to 1.33 of the cut
_PAIRS = 500_000  # enough for a median or a quantile


def needs_ridge(correlations: RegulatorCorrelations, *, counted: bool, noise: float, sequenced: bool) -> bool:
    """Whether large components touch most genes.

    A hub also makes a large component, but only in its own targets, and a sparse network does describe that.
    If the values are sparse counts, their ``noise`` hides this share of every component. Where they were
    ``sequenced`` to differing depths, they are real cells, and most of each value is noise.
    """
    if counted and sequenced:
        return True
    if correlations.values.max() / correlations.edge / (1 - counted * noise) < _LARGE:
        return False
    typical = float(np.median(some_rows(correlations.cross) ** 2)) - 0.455 / correlations.count  # a chi-square's median
    return counted or len(correlations.columns) * typical >= _BROAD


def ridge_coefficients(cross: Array, columns: Array) -> Array:
    """Regress each variable on all regulators but itself.

    ``cross`` holds the variables' correlations with the regulators, whose own rows are ``columns``. The result has the
    same shape, and is scaled so that a regulator which is unrelated to the others gets its correlation.
    """
    inverse = np.linalg.inv(cross[columns].astype(np.float64) + _PENALTY * np.eye(len(columns)))
    coefficients: Array = cross @ ((1 + _PENALTY) * inverse).astype(cross.dtype)
    coefficients[columns] = -(1 + _PENALTY) * inverse / np.diag(inverse)[:, None]
    coefficients[columns, np.arange(len(columns))] = 0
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
