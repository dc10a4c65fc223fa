"""The choices behind a drift fit."""

from dataclasses import dataclass, field

from ..arrays import Array, Matrix, dense
from ..clock.dynamics import ClockDiagnostics
from ..solver.problem import Solver

CONSTRAINED = ("basis_pursuit", "paper")
TIMED = ("lagged", "blend")  # the methods that use the direction of time


@dataclass(frozen=True)
class Plan:
    """Every choice behind a drift fit, so that a resample can be fitted in the same way.

    ``diffusion`` is ``"diagonal"``, ``"clock"`` or a matrix in the data's units. ``regulators`` masks the
    genes that may regulate, and ``believed`` the edges with prior support. ``dense_share`` is the weight of the
    dense estimate, ``reliability`` is how far each gene is believed, and ``propensity`` favours some regulators.
    ``counting`` is the share of each gene's variance that comes from counting.

    A split fit has ``columns``: where each regulator's values are, which is past the genes if they are an activity.
    ``sources`` has the weight with which each gene went into each regulator's activity. Both priors are sparse.
    """

    method: str
    evidence: ClockDiagnostics = field(default_factory=ClockDiagnostics)
    diffusion: str | Array = "diagonal"
    penalty: float | None = None
    scale: bool = True
    regulators: Array | None = None
    believed: Matrix | None = None
    solver: Solver = field(default_factory=Solver)
    dense_share: float = 0.0
    reliability: Array | None = None
    propensity: Array | None = None
    columns: Array | None = None
    sources: Matrix | None = None
    counting: Array | None = None

    def believed_among(self, genes: Array | slice) -> Array | None:
        """Mask of the believed edges of some regulators."""
        return None if self.believed is None else dense(self.believed[:, genes])

    @property
    def uses_order(self) -> bool:
        """Whether the fit needs the samples in clock order, and not just their moments."""
        return self.method in TIMED or (isinstance(self.diffusion, str) and self.diffusion == "clock")
