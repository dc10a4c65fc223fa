"""Notice that the samples behind a stored result, or the columns that describe them, have changed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from anndata import AnnData

from ..._core.arrays import Array
from ..._core.statistics import digests
from ..._core.statistics.profile import Profile
from ..._data.reading.columns import levels, numbers, obsm_table
from ..._data.reading.depth import log_depth
from ..._data.results.store import Record, listed
from .selection import Selection
from .usable import Usable

SAMPLES_DIGEST = "samples_digest"
_PROFILE_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Digest:
    """Numbers for the expression ``values``, and for how they go with each of some columns, by words for the column.

    Each column is summed up so that a change which no result depends on does not show. Donors may get other names, and
    a covariate another unit.
    """

    values: Array
    columns: dict[str, Array]

    @classmethod
    def of(
        cls, adata: AnnData, selection: Selection, groups: Sequence[Usable], measurements: Sequence[str] = ()
    ) -> "Digest":
        """Of one or more groups, with the columns that prepare them, and these ``obs`` columns of numbers too."""
        nuisance = selection.nuisance
        projections = np.concatenate([group.projections for group in groups])
        positions = np.concatenate([group.positions for group in groups])
        group_of_sample = np.repeat(np.arange(len(groups)), [len(group.positions) for group in groups])
        columns = {"the grouping": digests.of_measurement(projections, group_of_sample)}

        categorical = nuisance.categorical(adata)
        for name in filter(None, [nuisance.donor, nuisance.strata, selection.series, *categorical]):
            columns[repr(name)] = digests.of_grouping(projections, levels(adata, name)[0][positions])
        for name in nuisance.covariates:
            if name not in categorical:
                columns[repr(name)] = digests.of_covariate(projections, nuisance.columns_of(adata, name, positions))
        for name in measurements:
            measured = numbers(adata, name)[positions]
            columns[repr(name)] = digests.of_measurement(projections, measured)
            columns[f"the unit of {name!r}"] = digests.of_unit(measured)
        if selection.interventions is not None:
            labels = selection.screen_labels(adata)
            by_targets = labels.hits[positions] @ digests.name_weights(labels.names)[:, 0]
            columns[repr(selection.interventions)] = digests.of_measurement(projections, by_targets)
        if selection.activity is not None:
            names = [name for name in selection.activities if name]
            table = obsm_table(adata, selection.activity)[names].to_numpy()[positions]
            by_activities = table @ digests.name_weights(np.array(names))[:, 0]
            columns[repr(selection.activity)] = digests.of_measurement(projections, by_activities)
        if nuisance.depth:
            depth = np.concatenate([_relative_depth(adata, group) for group in groups])
            columns["the sequencing depth"] = digests.of_measurement(projections, depth)
        return cls(digests.of_values(projections), columns)

    @classmethod
    def from_record(cls, stored: Record) -> "Digest":
        """From the form in which a record keeps it."""
        rows = np.reshape(stored["relations"], (-1, digests.N_PROJECTIONS))
        return cls(np.asarray(stored["values"]), dict(zip(listed(stored, "columns"), rows, strict=True)))

    def record(self) -> dict[str, Any]:
        """The form in which a record keeps it. A column's name may not be fit for a key there."""
        relations = np.array(list(self.columns.values()), dtype=float).ravel()
        return {"values": self.values, "columns": list(self.columns), "relations": relations}

    def covers(self, name: str) -> bool:
        """Whether an ``obs`` column is among its columns."""
        return repr(name) in self.columns

    def what_differs(self, now: "Digest") -> str | None:
        """In words, the first thing that is not as it was when this digest was made."""
        if now.values[0] != self.values[0]:
            return f"there were {self.values[0]:,.0f} usable samples, and there are {now.values[0]:,.0f}"
        if not digests.agree(self.values, now.values):
            return "the expression values differ"
        for words, relation in self.columns.items():
            if words not in now.columns or not digests.agree(relation, now.columns[words]):
                return f"{words} differs"
        return None


def changed_error(role: str, key: str, tool: str, difference: str) -> ValueError:
    """The refusal to combine a result with other samples than it was fitted on."""
    return ValueError(
        f"The {role}'s samples or values have changed since {key!r} was fitted: {difference}. Run tl.{tool} again."
    )


def profile_digest(profile: Profile) -> Array:
    """The only digest that releases up to 0.3 stored. It is of the prepared values, and of each gene by itself."""
    return np.array([profile.count, np.sum(profile.mean), np.sum(np.log(profile.deviation))])


def profile_differs(stored: Array | None, profile: Profile) -> str | None:
    """In words, that such a digest no longer matches."""
    if stored is None or np.allclose(stored, profile_digest(profile), _PROFILE_TOLERANCE, _PROFILE_TOLERANCE):
        return None
    return "their number, means or variances differ"


def _relative_depth(adata: AnnData, group: Usable) -> Array:
    """Each sample's log depth about the group's mean, or zeros where it is not known."""
    depth = log_depth(adata, group.libraries, group.positions)
    return np.zeros(len(group.positions)) if depth is None else depth - depth.mean()
