"""What a fit says of itself."""

from dataclasses import dataclass
from typing import Any

from ..._data.results.store import Record
from ..samples.weak_genes import WeakData
from ..solving import DIAGNOSTICS


@dataclass(frozen=True)
class FitSummary:
    """The ``method`` that was used, a few sentences of ``text`` on it, and what it found in the data.

    ``direction_trust`` is "low", "moderate" or "high". ``solver`` says whether and how well the solver converged.
    """

    method: str
    text: str
    direction_trust: str
    n_obs: int
    penalty: float
    depth_removed: bool
    weak: WeakData
    solver: dict[str, Any]

    @classmethod
    def from_record(cls, record: Record) -> "FitSummary":
        """From a drift's record."""
        return cls(
            method=str(record["method"]),
            text=str(record["summary"]),
            direction_trust=str(record["direction_trust"]),
            n_obs=int(record["n_obs"]),
            penalty=float(record["penalty"]),
            depth_removed=bool(record.get("depth_removed")),
            weak=WeakData.from_record(record),
            solver={name: record[name] for name in DIAGNOSTICS if name in record},
        )

    def record(self) -> dict[str, Any]:
        """What a drift's record keeps."""
        return {
            **self.solver,
            **self.weak.record(),
            "method": self.method,
            "summary": self.text,
            "direction_trust": self.direction_trust,
            "n_obs": self.n_obs,
            "penalty": self.penalty,
            "depth_removed": self.depth_removed,
        }
