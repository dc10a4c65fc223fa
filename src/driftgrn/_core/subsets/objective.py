"""The objective by which subsets of genes are compared."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array, symmetric_part


class Subset(NamedTuple):
    """A subset's cost, which is lower for a better one, and its sorted gene indices."""

    cost: float
    genes: tuple[int, ...]


@dataclass(frozen=True)
class Objective:
    """``λmax(M'[S]) - α λmax(M[S])``, with ``M = sym(before)`` and ``M' = sym(after)``.

    ``before`` and ``after`` have shape (n_genes, n_genes), and ``M[S]`` is the submatrix of the genes ``S``. With
    ``clip``, a negative eigenvalue counts as zero.

    Solvers minimise the cost: the objective times ``sign``, on matrices divided by ``scale``.
    """

    before: Array
    after: Array
    alpha: float = 1.0
    clip: bool = False
    sign: int = 1

    def __len__(self) -> int:
        return len(self.before)

    @cached_property
    def scale(self) -> float:
        """The largest absolute entry of ``M`` and ``M'``, or 1 if they are both zero."""
        largest = max(float(np.abs(symmetric_part(matrix)).max()) for matrix in (self.before, self.after))
        return largest or 1.0

    @cached_property
    def matrices(self) -> Array:
        """``M`` and ``M'`` divided by the scale, of shape (2, n_genes, n_genes)."""
        stacked = np.array([symmetric_part(self.before), symmetric_part(self.after)], dtype=float, order="C")
        stacked /= self.scale
        return stacked

    @property
    def weights(self) -> Array:
        """The weights of the top eigenvalues of ``M`` and ``M'`` in the cost."""
        return np.array([-self.sign * self.alpha, self.sign], dtype=float)

    @property
    def clip_at(self) -> float:
        """The value to which any lower eigenvalue is raised."""
        return 0.0 if self.clip else -np.inf

    def combine(self, top_eigenvalues: Array) -> Array:
        """Costs from the top eigenvalues of ``M`` and ``M'``, of shape (2, n_subsets)."""
        return np.asarray(self.weights @ np.maximum(top_eigenvalues, self.clip_at))

    def costs(self, subsets: Array) -> Array:
        """Costs of subsets of one size, given as gene indices of shape (n_subsets, size)."""
        blocks = self.matrices[:, subsets[:, :, None], subsets[:, None, :]]
        return self.combine(np.linalg.eigvalsh(blocks)[..., -1])

    def cost_of(self, genes: Array | tuple[int, ...]) -> float:
        """The cost of one subset."""
        return float(self.costs(np.array([genes]))[0])

    def value(self, subset: Subset) -> float:
        """The objective in the matrices' own units."""
        return subset.cost * self.sign * self.scale

    def exponents(self, subset: Subset) -> tuple[float, float]:
        """Lyapunov exponents before and after: the largest real part of the submatrix's eigenvalues."""
        block = np.ix_(subset.genes, subset.genes)
        before = float(np.linalg.eigvals(self.before[block]).real.max())
        after = float(np.linalg.eigvals(self.after[block]).real.max())
        return before, after


def between(first: tuple[Array, Array], second: tuple[Array, Array] | None = None) -> Objective:
    """The objective of one cohort, or of the differences of two, each given as its drift and its perturbation."""
    first_drift, first_change = first
    if second is None:
        return Objective(before=first_drift, after=first_drift + first_change)
    second_drift, second_change = second
    difference = first_drift - second_drift
    return Objective(before=difference, after=difference + first_change - second_change)
