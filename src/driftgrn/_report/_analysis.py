"""What a report describes."""

from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd
from anndata import AnnData

from .. import get
from .._data import keys
from .._data.results.load import derived_from, load_record
from .._data.results.store import Record, inputs_of, record_under, records
from .._model.change.model import Change
from .._model.currency import is_current
from .._model.drift.model import Model
from .._model.drift.summary import FitSummary

REPLICATION = "replication"  # This stands for the evaluation of a perturbation, as opposed to that of a drift.

# Each of these tools builds on the result of another. A tool is listed after the one that it builds on.
_SOURCE_OF_TOOL = {
    keys.PERTURBATION: keys.DRIFT,
    keys.EVALUATION: keys.DRIFT,
    keys.REGULATORS: keys.DRIFT,
    keys.KNOCKOUT: keys.DRIFT,
    REPLICATION: keys.PERTURBATION,
    keys.PATHWAYS: keys.PERTURBATION,
    keys.SUBSETS: keys.PERTURBATION,
    keys.BASKET: keys.PERTURBATION,
}


@dataclass(frozen=True)
class Cohort:
    """A cohort under a name that is safe for files. ``key`` names its drift, or a perturbation of that."""

    name: str
    adata: AnnData
    key: str = keys.DRIFT

    @cached_property
    def slots(self) -> dict[str, str]:
        """The name of each tool's result, for the drift and for the tools that have built on it."""
        slots = {keys.DRIFT: self.key}
        if record_under(self.adata, self.key).get("tool") == keys.PERTURBATION:
            slots = {keys.DRIFT: Change.load(self.adata, self.key).drift_key, keys.PERTURBATION: self.key}
        load_record(self.adata, slots[keys.DRIFT], keys.DRIFT)  # This refuses an object that has no such drift.
        for tool, source_tool in _SOURCE_OF_TOOL.items():
            if tool not in slots and source_tool in slots:
                name = self._result_built_on(slots[source_tool], tool)
                if name is not None:
                    slots[tool] = name
        return slots

    def _result_built_on(self, source: str, tool: str) -> str | None:
        """The name of a tool's result from this input. Of several, the default name counts, or else the first."""
        tool = keys.EVALUATION if tool == REPLICATION else tool
        names = derived_from(self.adata, source, tool)
        if tool == keys.EVALUATION:  # Its verdict is on the first of the networks that it scored.
            names = [name for name in names if self._first_input(name) == source]
        if not names:
            return None
        return tool if tool in names else names[0]

    def _first_input(self, name: str) -> str:
        return next(iter(inputs_of(record_under(self.adata, name))))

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
        if keys.PERTURBATION not in self.slots:
            return None
        return Change.load(self.adata, self.slots[keys.PERTURBATION])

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
        """The edges of the drift, and of any perturbation, by tool."""
        tools = [tool for tool in (keys.DRIFT, keys.PERTURBATION) if tool in self.slots]
        return {tool: get.edges(self.adata, self.slots[tool]) for tool in tools}

    @property
    def shown_edges(self) -> dict[str, pd.DataFrame]:
        """The same without the columns that a page has no room for. The CSV files have them all."""
        hidden = ["z", "group_weight", "likely_regulators"]
        if self.change is not None and self.change.recipe.groups:
            hidden += ["reference_weight", "lower", "upper"]
        return {tool: edges.drop(columns=hidden, errors="ignore") for tool, edges in self.edges.items()}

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
