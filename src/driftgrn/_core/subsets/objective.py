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
        """The largest entry of ``M`` and ``M'``."""
        return max(float(np.abs(symmetric_part(matrix)).max()) for matrix in (self.before, self.after)) or 1.0

    @cached_property
    def matrices(self) -> Array:
        """``M`` and ``M'``, stacked and divided by the scale."""
        stacked = np.array([symmetric_part(self.before), symmetric_part(self.after)], dtype=float, order="C")
        stacked /= self.scale
        return stacked

    @property
    def terms(self) -> Array:
        """The weights of the two eigenvalues in the cost, and the value at which they are clipped."""
        return np.array([-self.sign * self.alpha, self.sign, 0.0 if self.clip else -np.inf])

    def combine(self, tops: Array) -> Array:
        """Costs from the top eigenvalues of the two matrices, stacked on the first axis."""
        terms = self.terms
        return np.asarray(terms[:2] @ np.maximum(tops, terms[2]))

    def costs(self, subsets: Array) -> Array:
        """Costs of subsets of one size, given as rows of gene indices."""
        blocks = self.matrices[:, subsets[:, :, None], subsets[:, None, :]]
        return self.combine(np.linalg.eigvalsh(blocks)[..., -1])

    def value(self, subset: Subset) -> float:
        """The objective in the matrices' own units."""
        return subset.cost * self.sign * self.scale

    def exponents(self, subset: Subset) -> tuple[float, float]:
        """Lyapunov exponents before and after: the largest real part of the submatrix's eigenvalues."""
        block = np.ix_(subset.genes, subset.genes)
        before, after = (float(np.linalg.eigvals(m[block]).real.max()) for m in (self.before, self.after))
        return before, after


def between(first: tuple[Array, Array], second: tuple[Array, Array] | None = None) -> Objective:
    """The objective of one cohort, or of the differences of two, each given as its drift and its perturbation."""
    if second is None:
        return Objective(first[0], first[0] + first[1])
    before = first[0] - second[0]
    return Objective(before, before + first[1] - second[1])
