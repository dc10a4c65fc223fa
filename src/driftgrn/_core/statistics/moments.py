"""Means and covariances, whole or accumulated in chunks."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array

# A deviation this small beside the mean is rounding error in a constant gene.
_CONSTANT = 1e-10


class Marginals:
    """What follows from the ``count`` of samples, and each gene's ``mean`` and summed ``squares`` about that mean."""

    count: int
    mean: Array
    squares: Any

    @cached_property
    def constant(self) -> Array:
        """Mask of the genes that do not vary."""
        return is_constant(self.squares / self.count, self.mean)

    @cached_property
    def deviation(self) -> Array:
        """Standard deviations, with 1 for constant genes so that dividing is safe."""
        return np.where(self.constant, 1.0, np.sqrt(self.squares / (self.count - 1)))

    def standardise(self, values: Array, dtype: type[np.floating[Any]] = np.float64) -> Array:
        """Centre and scale ``values``; constant genes become zero."""
        result = np.subtract(values, self.mean, out=np.empty(values.shape, dtype), casting="same_kind")
        scale = np.where(self.constant, 0.0, 1 / self.deviation)
        result *= scale.astype(dtype)
        return result


@dataclass(frozen=True)
class Moments(Marginals):
    """The count, mean and scatter matrix ``Σ (x - mean)(x - mean)ᵀ`` of some samples."""

    count: int
    mean: Array
    scatter: Array

    @classmethod
    def of(cls, values: Array) -> "Moments":
        """Summarise a samples-by-genes array."""
        mean = values.sum(axis=0) / max(len(values), 1)
        centred = values - mean
        return cls(len(values), mean, centred.T @ centred)

    def __add__(self, other: "Moments") -> "Moments":
        """The moments of both sets of samples together. The shift between their means adds to the scatter."""
        count = self.count + other.count
        share_of_other = other.count / max(count, 1)
        shift = other.mean - self.mean
        scatter_between = np.outer(shift, shift * (self.count * share_of_other))
        return Moments(
            count=count,
            mean=self.mean + share_of_other * shift,
            scatter=self.scatter + other.scatter + scatter_between,
        )

    @property
    def covariance(self) -> Array:
        """The unbiased covariance."""
        return self.scatter / (self.count - 1)

    @property
    def squares(self) -> Array:
        """Each gene's summed squared deviations."""
        return np.diag(self.scatter)

    @cached_property
    def correlation(self) -> Array:
        """The correlation matrix, in which a constant gene is unrelated to every other."""
        deviation = self.deviation
        return isolate(self.covariance / np.outer(deviation, deviation), self.constant)


def is_constant(variance: Array, mean: Array) -> Array:
    """Mask of the variances that are only rounding error."""
    return np.asarray(np.sqrt(variance) <= _CONSTANT * np.abs(mean))


def isolate(matrix: Array, genes: Array) -> Array:
    """Replace the rows and columns of the masked genes by those of the identity."""
    if not genes.any():
        return matrix
    return np.asarray(matrix * np.outer(~genes, ~genes) + np.diag(genes))


def identical_pairs(cross: Array, columns: Array) -> Array:
    """Indices of shape (n_pairs, 2), the lower one first, of the genes that are the same up to units.

    ``cross``, of shape (n_genes, n_columns), has every gene's correlation with the genes at the indices ``columns``.
    """
    rounding = max(1e-10, 10 * float(np.finfo(cross.dtype).eps))
    limit = 1 - rounding
    genes, column_positions = np.nonzero((cross > limit) | (cross < -limit))
    partners = columns[column_positions]
    pairs = np.column_stack([genes, partners])[genes != partners]
    return np.asarray(np.unique(np.sort(pairs, axis=1), axis=0))


def squared_products(values: Array, mean: Array) -> Array:
    """Return ``Σ (xᵢ - meanᵢ)² (xⱼ - meanⱼ)²``, which says how noisy each covariance is."""
    squares = (values - mean) ** 2
    return np.asarray(squares.T @ squares)
