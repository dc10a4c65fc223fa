"""The convex problems that both solvers take, and what they return."""

from dataclasses import dataclass

import numpy as np

from ..._choices import SolverName
from ..arrays import Array
from .losses import Constraint, Quadratic


@dataclass(frozen=True)
class Problem:
    """Minimise a loss plus a norm, or a norm under a constraint.

    ``B`` and ``weights`` have shape (n_genes, n_genes). The norm is ``Σ weights ∘ |B|``, where an infinite weight
    forbids an entry. With ``weights=None`` it is the sum of the columns' 2-norms.
    """

    fit: Quadratic | Constraint
    weights: Array | None

    def objective(self, matrix: Array) -> float:
        """Evaluate the objective, ignoring any constraint."""
        loss = self.fit.value(matrix) if isinstance(self.fit, Quadratic) else 0.0
        if self.weights is None:
            return loss + float(np.linalg.norm(matrix, axis=0).sum())
        is_nonzero = matrix != 0  # A forbidden entry would otherwise give infinity times zero.
        return loss + float(self.weights[is_nonzero] @ np.abs(matrix[is_nonzero]))


@dataclass(frozen=True)
class Solution:
    """A minimiser with its diagnostics. ``state`` and ``rho`` let the native solver restart from it.

    ``objective`` is set where there is no single problem to evaluate.
    """

    matrix: Array
    converged: bool
    iterations: int
    residual: float
    state: Array | None = None
    rho: float = 1.0
    objective: float | None = None


@dataclass(frozen=True)
class Solver:
    """Which solver to use, ``"native"`` or ``"cvxpy"``, and when to stop it.

    A limit of None takes a default that suits the problem. ``label`` names the progress bar, if there is to be one.
    """

    name: SolverName = "native"
    tol: float | None = None
    max_iter: int | None = None
    label: str | None = None
