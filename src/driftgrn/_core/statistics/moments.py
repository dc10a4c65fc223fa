"""Means and covariances, whole or accumulated in chunks."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array

# A deviation this small beside the mean is rounding error in a constant gene.
_CONSTANT = 1e-10


class Marginals:
    """What follows from each gene's ``count``, ``mean`` and summed ``squares``."""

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
        result *= (~self.constant / self.deviation).astype(dtype)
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
        count = self.count + other.count
        share = other.count / max(count, 1)
        shift = other.mean - self.mean
        between = np.outer(shift, shift * (self.count * share))
        return Moments(count, self.mean + share * shift, self.scatter + other.scatter + between)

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
    """Index pairs of genes that are the same up to units, from every gene's correlation with those in ``columns``."""
    limit = 1 - max(1e-10, 10 * float(np.finfo(cross.dtype).eps))
    rows, at = np.nonzero((cross > limit) | (cross < -limit))
    return np.asarray(np.unique(np.sort(np.column_stack([rows, columns[at]])[rows != columns[at]], axis=1), axis=0))


def squared_products(values: Array, mean: Array) -> Array:
    """Return ``Σ (xᵢ - meanᵢ)² (xⱼ - meanⱼ)²``, which says how noisy each covariance is."""
    squares = (values - mean) ** 2
    return np.asarray(squares.T @ squares)
