"""What a report describes."""

from dataclasses import dataclass, field

from anndata import AnnData

from .._data import keys


@dataclass(frozen=True)
class Cohort:
    """A cohort under a name that is safe for files, with its groups in the user's words."""

    name: str
    adata: AnnData
    reference: str
    group: str


@dataclass(frozen=True)
class Analysis:
    """One or two fitted cohorts, the settings used, and the warnings given on the way."""

    cohorts: list[Cohort]
    settings: dict[str, str]
    notes: list[str] = field(default_factory=list)

    @property
    def simulated(self) -> bool:
        """Whether any cohort is simulated."""
        return any(cohort.adata.uns.get(keys.SIMULATED) for cohort in self.cohorts)
