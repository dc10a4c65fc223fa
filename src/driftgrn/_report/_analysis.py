"""What a report describes."""

from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd
from anndata import AnnData

from .. import get
from .._data import keys
from .._data.results.load import derived_from, load_record
from .._data.results.store import Record, inputs_of, records
from .._model.change.model import Change
from .._model.currency import is_current
from .._model.drift.model import Model
from .._model.drift.summary import FitSummary

_FROM_DRIFT = (keys.PERTURBATION, keys.EVALUATION, keys.REGULATORS, keys.KNOCKOUT)
_FROM_CHANGE = (keys.PATHWAYS, keys.SUBSETS, keys.BASKET)


@dataclass(frozen=True)
class Cohort:
    """A cohort under a name that is safe for files. ``key`` names its drift, or a perturbation of that."""

    name: str
    adata: AnnData
    key: str = keys.DRIFT

    @cached_property
    def slots(self) -> dict[str, str]:
        """Where each tool's result is stored. Of several from the same input, the default name counts, or the first."""
        found = {keys.DRIFT: self.key}
        stored = dict(records(self.adata))
        if self.key in stored and stored[self.key]["tool"] == keys.PERTURBATION:
            found = {keys.DRIFT: Change.load(self.adata, self.key).drift_key, keys.PERTURBATION: self.key}
        load_record(self.adata, found[keys.DRIFT], keys.DRIFT)
        for source, tools in ((keys.DRIFT, _FROM_DRIFT), (keys.PERTURBATION, _FROM_CHANGE)):
            for tool in tools:
                names = derived_from(self.adata, found[source], tool) if source in found else []
                if tool == keys.EVALUATION:  # Its verdict is on the first of the networks that it scored.
                    names = [name for name in names if next(iter(inputs_of(stored[name]))) == found[source]]
                if names:
                    found.setdefault(tool, tool if tool in names else names[0])
        return found

    @cached_property
    def drift(self) -> Model:
        """The drift."""
        return Model.load(self.adata, self.slots[keys.DRIFT])

    @property
    def fit(self) -> FitSummary:
        """What the drift's fit said of itself."""
        return self.drift.require_summary()

    @cached_property
    def change(self) -> Change | None:
        """The perturbation, if there is one."""
        return Change.load(self.adata, self.slots[keys.PERTURBATION]) if keys.PERTURBATION in self.slots else None

    @cached_property
    def outdated(self) -> str | None:
        """Why the results do not describe the samples that the object has now, if they do not."""
        try:
            self.drift.check_against_record()
            if self.change is not None:
                self.change.check_samples()
        except ValueError as error:
            return str(error)
        ranking = self.slots.get(keys.REGULATORS)
        if ranking is not None and not is_current(self.adata, ranking, if_unknown=True):
            return "The samples or values have changed since the regulators were ranked. Run tl.rank_regulators again."
        return None

    @cached_property
    def clock_validation(self) -> str | None:
        """The name of a validation of the drift's own clock, as that clock is now."""
        for name, record in records(self.adata):
            is_of_clock = record["tool"] == keys.VALIDATION and record["params"]["clock"] == self.drift.selection.clock
            if is_of_clock and is_current(self.adata, name, if_unknown=True):
                return name
        return None

    @cached_property
    def edges(self) -> dict[str, pd.DataFrame]:
        """The edges of the drift, and of any perturbation."""
        return {
            tool: get.edges(self.adata, self.slots[tool])
            for tool in (keys.DRIFT, keys.PERTURBATION)
            if tool in self.slots
        }

    def record(self, tool: str) -> Record:
        """The record of a tool that builds on the drift or on the perturbation."""
        record: Record = self.adata.uns[self.slots[tool]]
        return record


@dataclass(frozen=True)
class Analysis:
    """One or two fitted cohorts, the settings used, and the warnings given on the way.

    ``scope`` is said before all else. Without ``values``, the page holds no sample's expression or name.
    """

    cohorts: list[Cohort]
    settings: dict[str, str]
    notes: list[str] = field(default_factory=list)
    scope: str = ""
    values: bool = True

    @property
    def simulated(self) -> bool:
        """Whether any cohort is simulated."""
        return any(cohort.adata.uns.get(keys.SIMULATED) for cohort in self.cohorts)
