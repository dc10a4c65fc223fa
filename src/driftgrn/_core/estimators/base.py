"""What every estimator of the drift can do."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Self

import numpy as np

from ..arrays import Array, Matrix
from ..change.equation import PooledDrift
from ..clock.dynamics import ClockDiagnostics
from ..network.data import GroupData
from ..network.posterior import Posterior
from ..solver.problem import Problem, Solution, Solver
from ..statistics.samples import Samples


@dataclass(frozen=True)
class DriftFit:
    """A fitted drift.

    Attributes
    ----------
    drift, score : matrices of shape (n_genes, n_genes)
        The selected edges with the self-decay, and a score for every pair. Targets are in rows.
    problem, solution, penalty
        The convex problem that it solves, unless that was one for each target; how the solver fared; and its penalty.
    posterior, snapshot
        The posterior behind the scores and, for a blend, the one without the clock. A quick refit starts from these.
    """

    drift: Matrix
    score: Matrix
    problem: Problem | None
    solution: Solution
    penalty: float = 0.0
    posterior: Posterior | None = None
    snapshot: Posterior | None = None


@dataclass(frozen=True, kw_only=True)
class Estimator:
    """An estimator with every choice that was made for it, so that a resample can be fitted in the same way.

    A subclass sets four things.

    Attributes
    ----------
    name
        Its ``method=``.
    options
        The arguments of ``tl.drift`` that it takes, of those that only some methods do.
    timed
        Whether it follows the direction of time.
    adaptive
        Whether it allows for how the data were measured.
    """

    name: ClassVar[str]
    options: ClassVar[tuple[str, ...]] = ()
    timed: ClassVar[bool] = False
    adaptive: ClassVar[bool] = False

    clock: ClockDiagnostics = field(default_factory=ClockDiagnostics)
    scale: bool = True
    solver: Solver = field(default_factory=Solver)

    @classmethod
    def of(cls, **settings: Any) -> Self:
        """Build from those of the settings that are its own, and are set."""
        names = [attribute.name for attribute in fields(cls)]
        return cls(**{name: settings[name] for name in names if settings.get(name) is not None})

    @property
    def method_name(self) -> str:
        """The ``method=`` that it stands for."""
        return self.name

    @property
    def is_ridge(self) -> bool:
        """Whether its weights are regression coefficients, and no dynamical system."""
        return self.method_name == "ridge"

    def regulator_rows(self, n_genes: int) -> Array:
        """The index of each regulator among the genes."""
        return np.arange(n_genes)

    @property
    def uses_order(self) -> bool:
        """Whether the fit needs the samples in clock order, and not just their moments."""
        diffusion = getattr(self, "diffusion", None)
        return self.timed or (isinstance(diffusion, str) and diffusion == "clock")

    def fit(self, data: GroupData, start: DriftFit | None = None, n_jobs: int | None = 1) -> DriftFit:
        """Fit the drift. ``start`` is a fit to similar data, from which a convex solver may go on."""
        raise NotImplementedError

    def data(self, samples: Samples, autocorrelation_length: float = 1.0) -> GroupData:
        """A resample, in the form that this estimator takes."""
        return GroupData.of(samples, getattr(self, "columns", None), autocorrelation_length)

    def fit_resample(self, samples: Samples, start: DriftFit | None = None) -> DriftFit:
        """Fit the drift of a resample, with every choice as it was made for the whole."""
        return self.fit(self.data(samples), start)

    def quick_refit(self, data: GroupData, start: DriftFit, origin: Samples) -> Matrix:
        """The drift of a resample for a test statistic, from a fit to ``origin``.

        By default it is that fit, since a drift that ignores the labels serves every labelling equally.
        """
        return start.drift

    def halved(self) -> Self:
        """The estimator for samples in which the same stretch of the clock spans half as many rows."""
        return replace(self, clock=replace(self.clock, lag=(self.clock.lag + 1) // 2))

    def pooled_drift(self, groups: Sequence[GroupData]) -> PooledDrift | None:
        """The drift of several groups together, if this estimator needs only their covariance."""
        return None
