"""How large a correlation chance alone can give two genes whose values are far from normal."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ..arrays import Array

_SKEWED = 1.0  # half the skew of an exponential


@dataclass(frozen=True)
class Tails:
    """Each gene's ``skew``, and how far its noise rises and falls with that of whole samples.

    Two rare genes that happen to share a few cells correlate strongly, and so do two that are both noisy in shallow
    cells. Both are chance.
    """

    skew: Array
    coupling: Array

    @staticmethod
    def sums(scores: Array) -> Array:
        """For each standardised gene, its summed cubes, and its squares times each sample's mean square."""
        squares = scores * scores
        return np.column_stack([np.einsum("ij,ij->j", squares, scores), squares.mean(axis=1) @ squares])

    @classmethod
    def of(cls, means: Array, count: int) -> "Tails":
        """From those sums over all samples, divided by ``count - 1``."""
        live = means[:, 1] > 0
        covariance = np.where(live, means[:, 1] - live.mean() * (count - 1) / count, 0)
        return cls(means[:, 0], covariance / np.sqrt(max(covariance.mean(), 1e-12)))

    @property
    def normal(self) -> Array:
        """Mask of the genes that a normal model describes well enough."""
        return np.abs(self.skew) < _SKEWED

    def pvalues(self, correlations: Array, regulators: Array, count: float) -> Array:
        """Two-sided p-values of the first genes' correlations, each with the regulator that ``regulators`` names."""
        rows = slice(len(correlations))
        variance = np.maximum(1 + self.coupling[rows, None] * self.coupling[regulators], 1)
        skew = np.sign(correlations) * self.skew[rows, None] * self.skew[regulators] / count**0.5
        return skewed_pvalues(np.abs(correlations) * np.sqrt(count / variance), skew)


def skewed_pvalues(scores: Array, skew: Array) -> Array:
    """Two-sided p-values of sums that lie ``scores`` deviations out, on a side where they have this skew.

    The tail is a gamma's, by Wilson and Hilferty's cube root, and is never taken to be lighter than a normal one.
    """
    skew = np.maximum(skew, 1e-3)
    return np.asarray(np.minimum(2 * ndtr(-6 / skew * (np.cbrt(1 + skew * scores / 2) - 1)), 1))
