"""What a report describes."""

from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd
from anndata import AnnData

from .. import get
from .._data import keys
from .._data.results.load import load_record
from .._data.results.store import Record, inputs_of, records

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
        stored = dict(records(self.adata))
        if (tool := stored.get(self.key, {}).get("tool")) == keys.PERTURBATION:
            found = {keys.DRIFT: str(stored[self.key]["params"]["drift_key"]), tool: self.key}
        else:
            found = {keys.DRIFT: self.key}
        load_record(self.adata, found[keys.DRIFT], keys.DRIFT)
        for source, tools in ((keys.DRIFT, _FROM_DRIFT), (keys.PERTURBATION, _FROM_CHANGE)):
            for tool in tools:
                names = [
                    name for name, own in stored.items() if own["tool"] == tool and found.get(source) in inputs_of(own)
                ]
                if names:
                    found.setdefault(tool, tool if tool in names else names[0])
        return found

    @cached_property
    def edges(self) -> dict[str, pd.DataFrame]:
        """The edges of the drift, and of any perturbation."""
        return {
            tool: get.edges(self.adata, self.slots[tool])
            for tool in (keys.DRIFT, keys.PERTURBATION)
            if tool in self.slots
        }

    def record(self, tool: str) -> Record:
        """A tool's record, which is empty if it has not run."""
        return self.adata.uns[self.slots[tool]] if tool in self.slots else {}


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
