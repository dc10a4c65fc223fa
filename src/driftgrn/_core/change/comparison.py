"""A reference and a group, with all that is needed to fit them again."""

from dataclasses import dataclass

from ..arrays import Array
from ..network.drift import DriftFit, fit_drift
from ..network.plan import Plan
from ..statistics.resampling import Pool, Units
from ..statistics.samples import Samples
from .perturbation import ChangePlan, Group, fit_change

_MIN_EXCHANGEABLE = 6  # three against three give 20 labellings, the fewest that can reach p = 0.05


@dataclass(frozen=True)
class Comparison:
    """Two groups and the way they were fitted. ``plan`` is the drift itself where the user supplied it."""

    reference: Units
    group: Units
    plan: Plan | Array
    change_plan: ChangePlan
    memories: tuple[float, float] = (1.0, 1.0)
    strata: Array | None = None

    @property
    def ordered(self) -> bool:
        """Whether refitting the drift needs the clock."""
        return isinstance(self.plan, Plan) and self.plan.uses_order

    def pool(self) -> Pool:
        """The groups, ready for their labels to be permuted."""
        pool = Pool.of(self.reference, self.group, self.strata)
        if pool.exchangeable < _MIN_EXCHANGEABLE:
            raise ValueError(
                f"Only {pool.exchangeable} samples or blocks can change groups, which leaves "
                "nothing to permute. Use coarser strata or none, or a shorter lag."
            )
        return pool

    def start(self, samples: Samples) -> DriftFit | None:
        """A drift fit from which refits can go on."""
        return fit_drift(samples, self.plan) if isinstance(self.plan, Plan) else None

    def groups(self, reference: Samples, group: Samples) -> tuple[Group, Group]:
        """Summarise a resample."""
        return Group.of(reference, self.memories[0]), Group.of(group, self.memories[1])

    def refit(self, reference: Samples, group: Samples, start: DriftFit | None) -> tuple[Array, Array]:
        """The drift and the perturbation of a resample."""
        drift = fit_drift(reference, self.plan, start).drift if isinstance(self.plan, Plan) else self.plan
        return drift, fit_change(drift, *self.groups(reference, group), self.change_plan, ranked=False).change
