"""How large a correlation chance alone can give two genes whose values are far from normal."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ..arrays import Array

_SKEWED = 1.0  # This is half the skew of an exponential.
_LEAST_SKEW = 1e-3  # With this skew the tail is all but normal, and the formula can still divide by it.


@dataclass(frozen=True)
class Tails:
    """Each gene's ``skew``, and its ``coupling``: how far its noise rises and falls with that of whole samples.

    Two rare genes that happen to share a few cells correlate strongly, and so do two that are both noisy in shallow
    cells. Both are chance.
    """

    skew: Array
    coupling: Array

    @staticmethod
    def sums(scores: Array) -> Array:
        """Sums of shape (n_genes, 2), from standardised values of shape (n_samples, n_genes).

        The first is of each gene's cubes. The second is of its squares, each times its sample's mean square.
        """
        squares = scores * scores
        cubes = np.einsum("ij,ij->j", squares, scores)
        weighted_squares = squares.mean(axis=1) @ squares
        return np.column_stack([cubes, weighted_squares])

    @classmethod
    def of(cls, means: Array, count: int) -> "Tails":
        """From :meth:`sums` over all ``count`` samples, divided by ``count - 1``."""
        skew, weighted_squares = means.T
        varies = weighted_squares > 0
        # The samples' mean squares average to this, since a constant gene is standardised to zero.
        mean_square = varies.mean() * (count - 1) / count
        covariance = np.where(varies, weighted_squares - mean_square, 0)
        return cls(skew=skew, coupling=covariance / np.sqrt(max(covariance.mean(), 1e-12)))

    @property
    def normal(self) -> Array:
        """Mask of the genes that a normal model describes well enough."""
        return np.abs(self.skew) < _SKEWED

    def pvalues(self, correlations: Array, regulators: Array, count: float) -> Array:
        """Two-sided p-values of the first genes' correlations, of shape (n_targets, n_candidates).

        ``regulators`` has the index of the other gene of each correlation, and ``count`` is the number of samples.
        """
        targets = slice(len(correlations))
        inflation = np.maximum(1 + self.coupling[targets, None] * self.coupling[regulators], 1)
        scores = np.abs(correlations) * np.sqrt(count / inflation)
        skew = np.sign(correlations) * self.skew[targets, None] * self.skew[regulators] / count**0.5
        return skewed_pvalues(scores, skew)


def skewed_pvalues(scores: Array, skew: Array) -> Array:
    """Two-sided p-values of sums that lie ``scores`` deviations out, on a side where they have this skew.

    The tail is a gamma's, by Wilson and Hilferty's cube root, and is never taken to be lighter than a normal one.
    """
    skew = np.maximum(skew, _LEAST_SKEW)
    normal_scores = 6 / skew * (np.cbrt(1 + skew * scores / 2) - 1)
    return np.asarray(np.minimum(2 * ndtr(-normal_scores), 1))
