"""Notice that the data behind a stored result have changed.

A *group's* digest covers the samples that a fit used, and a later tool may refit only while it matches. An *object's*
digest covers every sample, and says whether a result that read other groups can outlive a refit of its drift.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from anndata import AnnData

from ..._core.arrays import Array, Matrix
from ..._core.statistics import digests
from ..._core.statistics.profile import Profile
from ..._data.reading.columns import levels, numbers, obsm_table
from ..._data.reading.depth import log_depth
from ..._data.results.load import record_genes
from ..._data.results.store import Record, listed
from .selection import Selection
from .usable import Usable

OBJECT_DIGEST = "object_digest"
_DEPTH = "the sequencing depth"


@dataclass(frozen=True)
class Digest:
    """Numbers for the expression ``values``, and for how they go with each of some columns, by the column's name."""

    values: Array
    columns: dict[str, Array]

    @classmethod
    def of_group(cls, adata: AnnData, selection: Selection, group: Usable, also: Iterable[str] = ()) -> "Digest":
        """Of a group's samples, with the columns that prepare them, and ``also`` these measurements."""
        nuisance = selection.nuisance
        groupings = [nuisance.donor, nuisance.strata, selection.series, *nuisance.categorical(adata)]
        others = [*nuisance.covariates, selection.activity, selection.interventions, *also]
        columns = {}
        for name in filter(None, groupings):
            columns[name] = digests.of_grouping(group.projections, levels(adata, name)[0][group.positions])
        for name in filter(None, others):
            if name not in columns:
                columns[name] = digests.of_measurement(group.projections, _as_numbers(adata, name)[group.positions])
        depth = log_depth(adata, group.libraries, group.positions) if nuisance.depth else None
        if depth is not None:
            columns[_DEPTH] = digests.of_measurement(group.projections, depth)
        return cls(digests.of_values(group.projections), columns)

    @classmethod
    def of_object(cls, adata: AnnData, selection: Selection, names: Iterable[str]) -> "Digest":
        """Of the selection's genes in every sample, with these ``obs`` columns and ``obsm`` entries."""
        blocks = selection.expression(adata).blocks(np.arange(adata.n_obs))
        projections = np.concatenate(blocks(partial(_project, digests.name_weights(selection.genes.ids))))
        columns = {name: digests.of_measurement(projections, _as_numbers(adata, name)) for name in names}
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

    def what_differs(self, now: "Digest") -> str | None:
        """In words, the first thing that is not as it was when this digest was made."""
        if now.values[0] != self.values[0]:
            return f"there were {self.values[0]:,.0f} usable samples, and there are {now.values[0]:,.0f}"
        if not _close(self.values, now.values):
            return "the expression values differ"
        for name, relation in self.columns.items():
            if name not in now.columns or not _close(relation, now.columns[name]):
                return f"{name if name == _DEPTH else repr(name)} differs"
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
    if stored is None or _close(stored, profile_digest(profile)):
        return None
    return "their number, means or variances differ"


def object_digest(adata: AnnData, selection: Selection, also: Iterable[str | None]) -> dict[str, Any]:
    """The field for a result that read samples with this selection, and ``also`` read these columns."""
    nuisance = selection.nuisance
    names = [selection.groupby, *nuisance.covariates, nuisance.donor, nuisance.strata, selection.clock]
    names += [selection.series, selection.activity, selection.interventions, *also]
    digest = Digest.of_object(adata, selection, filter(None, names))
    return {OBJECT_DIGEST: digest.record() | {"layer": selection.layer, "use_raw": selection.use_raw}}


def is_of_this_object(adata: AnnData, key: str, record: Record) -> bool:
    """Whether all that a result read is as it was. One that stored no object digest has nothing to contradict it."""
    if OBJECT_DIGEST not in record:
        return True
    field = record[OBJECT_DIGEST]
    stored = Digest.from_record(field)
    try:
        selection = Selection(record_genes(adata, key, record), layer=field.get("layer"), use_raw=field["use_raw"])
        now = Digest.of_object(adata, selection, stored.columns)
    except ValueError:  # A gene, a layer or a column is gone.
        return False
    return stored.what_differs(now) is None


def _close(first: Array, second: Array) -> bool:
    return bool(np.allclose(first, second, rtol=digests.TOLERANCE, atol=digests.TOLERANCE))


def _as_numbers(adata: AnnData, name: str) -> Array:
    """One number for each sample, from a column of numbers or labels, or from a table in ``obsm``."""
    if name not in adata.obs:
        table = obsm_table(adata, name)
        return np.asarray(table.to_numpy() @ digests.name_weights(table.columns)[:, 0])
    if adata.obs[name].dtype.kind in "iufmM" or getattr(adata.obs[name].dtype, "ordered", False):
        return numbers(adata, name)
    codes, labels = levels(adata, name)
    with_missing = np.append(digests.name_weights(np.array(labels))[:, 0], np.nan)
    return np.asarray(with_missing[codes])


def _project(gene_weights: Array, block: Matrix, _: Array) -> list[Array]:
    with np.errstate(invalid="ignore"):
        return [np.nan_to_num(np.asarray(block @ gene_weights), posinf=0, neginf=0)]
