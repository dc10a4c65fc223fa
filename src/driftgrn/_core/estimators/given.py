"""The user's own drift."""

from dataclasses import dataclass

from ..arrays import Array, Matrix
from ..network.data import GroupData
from ..solver.problem import Solution
from .base import DriftFit, Estimator


@dataclass(frozen=True, kw_only=True)
class Given(Estimator):
    """A matrix that no resample changes."""

    name = "given"

    matrix: Matrix
    columns: Array | None = None
    reliability: Array | None = None

    def fit(self, data: GroupData, start: DriftFit | None = None, n_jobs: int | None = 1) -> DriftFit:
        """The matrix."""
        return DriftFit(self.matrix, abs(self.matrix), None, Solution(self.matrix, True, 0, 0.0))
