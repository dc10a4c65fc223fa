"""The ridge regression, which is the estimate for data that a sparse network does not describe.

Measured expression has large components that touch most genes, and noise in every value. A regulator's correlated
neighbours then predict its targets as well as it does, so a sparse posterior's choice among them is luck.
"""

import numpy as np

from ..arrays import Array
from .correlations import RegulatorCorrelations
from .selection import Candidates
from .targets import CANDIDATES, best_columns

_PENALTY = 1.0  # This is as large as a standardised gene's own variance.

# These two lie between what sparse simulations reach and what measured sets with 25 regulators do.
_LARGE = 7.5  # This bounds the top eigenvalue over the noise edge.
_BROAD = 0.275  # This bounds the number of regulators times their median squared correlation with a gene.
_MEDIAN_CHI_SQUARE = 0.455

_DEGREE = 4.0  # At most this many edges a gene are selected. RegulonDB has 3 for each regulated gene.
_SHARE_SELECTED = 0.05  # At most this share of the pairs is selected, which matters with few regulators.
_STEEPNESS = 8  # The odds of selection go from 1:10 to 10:1 as a coefficient goes from 0.75 to 1.33 of the cut.
_PAIRS = 500_000  # This many are enough for a median or a quantile.


def needs_ridge(correlations: RegulatorCorrelations, *, counted: bool, noise: float, sequenced: bool) -> bool:
    """Whether the data have a large component that touches most genes.

    A hub also makes a large component, but only in its own targets, and a sparse network does describe that.

    Parameters
    ----------
    counted, noise
        Whether the values are sparse counts, and the share of every component that their noise then hides.
    sequenced
        Whether the samples differ in depth. Sparse counts that do are real cells, in which most of a value is noise.
    """
    if counted and sequenced:
        return True
    visible_share = 1 - noise if counted else 1
    if correlations.values.max() / correlations.edge / visible_share < _LARGE:
        return False
    by_chance = _MEDIAN_CHI_SQUARE / correlations.count
    typical_square = float(np.median(some_rows(correlations.cross) ** 2)) - by_chance
    return counted or len(correlations.columns) * typical_square >= _BROAD


def ridge_coefficients(cross: Array, columns: Array) -> Array:
    """Regress each variable on all regulators but itself.

    ``cross`` holds the variables' correlations with the regulators, whose own rows are ``columns``. The result has the
    same shape, and is scaled so that a regulator which is unrelated to the others gets its correlation.
    """
    inverse = np.linalg.inv(cross[columns].astype(np.float64) + _PENALTY * np.eye(len(columns)))
    coefficients: Array = cross @ ((1 + _PENALTY) * inverse).astype(cross.dtype)
    # A regulator's regression on the other regulators can be read off the inverse.
    coefficients[columns] = -(1 + _PENALTY) * inverse / np.diag(inverse)[:, None]
    coefficients[columns, np.arange(len(columns))] = 0
    return coefficients


def ridge_candidates(size: Array, correlations: RegulatorCorrelations) -> Candidates:
    """Each target's largest coefficients, from their sizes by target and regulator.

    A ridge has no posterior. A smooth step, at the size above which edges are selected, stands for one.
    """
    columns = best_columns(size, CANDIDATES)
    candidate_size = np.take_along_axis(size, columns, 1).astype(float)
    odds = np.clip(candidate_size / _selection_cut(size, correlations.count), 1e-2, 1e2) ** _STEEPNESS
    chance = np.where(candidate_size > 0, odds / (1 + odds), 0)
    correlation = np.take_along_axis(correlations.cross[: len(size)], columns, 1)
    return Candidates(columns, 2 * correlation, chance, correlation)


def _selection_cut(size: Array, n_samples: int) -> float:
    """The size of the strongest few edges a gene, or twice the sampling noise if that is more."""
    n_regulators = size.shape[1]
    share = min(_DEGREE / n_regulators, max(_SHARE_SELECTED, 1 / n_regulators), 0.5)
    return max(float(np.quantile(some_rows(size), 1 - share)), 2 / n_samples**0.5)


def some_rows(matrix: Array) -> Array:
    """Enough rows for a quantile, evenly spread by their sums so that the genes' order does not matter."""
    step = matrix.size // _PAIRS
    return matrix if step < 2 else matrix[np.argsort(matrix.sum(axis=1))[step // 2 :: step]]
