"""Algorithm 4: a semidefinite program, rounded at random."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from ..arrays import Array
from .objective import Objective, Subset

_TOLERANCE = 1e-5  # SCS stops at this absolute and relative error.
_DEGENERATE = 1e-3  # This is a hundred times the solver's tolerance.


@dataclass(frozen=True)
class Relaxation:
    """The program's value, and each gene's chance ``Y[i, i]`` of being drawn.

    The value is no bound on the objective: ``v`` follows the smallest eigenvalue of ``M ∘ Y``, not the largest.
    """

    value: float
    chances: Array

    @property
    def degenerate(self) -> bool:
        """Whether the solution says nothing: its value is zero, or it treats all genes alike."""
        return abs(self.value) < _DEGENERATE or bool(np.ptp(self.chances) < _DEGENERATE)


def relax(objective: Objective, size: int | None) -> Relaxation:
    """Minimise ``u + v`` with ``uI ⪰ M' ∘ Y``, ``vI ⪰ -α M ∘ Y``, ``Y ⪰ 0`` and ``diag(Y) ≤ 1``.

    A ``size`` adds ``trace(Y) = size``. The value is in units of the objective's scale.
    """
    n_genes = len(objective)
    gram = cp.Variable((n_genes, n_genes), PSD=True)  # This is Y.
    bounds = cp.Variable(2)  # These are v and u.
    constraints = [cp.diag(gram) <= 1]
    for index, (weight, matrix) in enumerate(zip(objective.weights, objective.matrices, strict=True)):
        constraints.append(bounds[index] * np.eye(n_genes) >> cp.multiply(weight * matrix, gram))
    if size is not None:
        constraints.append(cp.trace(gram) == size)
    program = cp.Problem(cp.Minimize(cp.sum(bounds)), constraints)
    program.solve(solver=cp.SCS, eps_abs=_TOLERANCE, eps_rel=_TOLERANCE)
    if gram.value is None:
        raise RuntimeError(f"The semidefinite program ended with status {program.status!r}. Try method='search'.")
    return Relaxation(value=float(program.value), chances=np.clip(np.diag(gram.value), 0, 1))


def round_draws(objective: Objective, relaxation: Relaxation, n_draws: int, rng: np.random.Generator) -> list[Subset]:
    """Draw each gene with its chance, and score the distinct non-empty draws on the true objective."""
    is_drawn = rng.random((n_draws, len(objective))) < relaxation.chances
    subsets = []
    for mask in np.unique(is_drawn, axis=0):
        genes = tuple(np.flatnonzero(mask).tolist())
        if genes:
            subsets.append(Subset(objective.cost_of(genes), genes))
    return sorted(subsets)
