"""The nuisance design: the covariates, depth, strata and donors that every fit and every test allows for."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from anndata import AnnData

from ..._core.arrays import Array
from ..._core.statistics.adjustment import depth_terms
from ..._core.statistics.design import codes_of
from ..._core.statistics.libraries import Libraries
from ..._core.statistics.nuisance import NuisanceTerms, indicator_columns
from ..._core.statistics.strata import leaves_enough_to_compare
from ..._data.genes.lookup import as_names
from ..._data.reading.columns import is_categorical, levels, numbered_levels, numbers, obsm_table
from ..._data.reading.depth import log_depth
from ..._data.reading.donors import has_many_rows
from ..._data.results.store import Record, listed


@dataclass(frozen=True)
class Nuisance:
    """What differs between samples and is not under study, by its names in the AnnData.

    Every fit and test gets its numbers from :meth:`terms` and :meth:`strata_of`.

    Attributes
    ----------
    covariates
        ``obs`` columns and ``obsm`` keys to regress out.
    as_levels
        The covariates whose numbers only name their levels, as a batch's do.
    depth
        Whether sequencing depth is regressed out, where it can be found.
    donor
        The ``obs`` column of the independent units. Without one, each sample is a unit.
    within_donors
        Whether donors have so many samples that each donor's own mean is removed.
    strata
        An ``obs`` column within whose levels a comparison permutes its labels.
    """

    covariates: tuple[str, ...] = ()
    as_levels: tuple[str, ...] = ()
    depth: bool = False
    donor: str | None = None
    within_donors: bool = False
    strata: str | None = None

    @classmethod
    def asked(cls, adata: AnnData, covariates: str | Iterable[str], donor: str | None, *, depth: bool) -> "Nuisance":
        """From a tool's arguments, and from what those columns hold."""
        names = as_names(covariates)
        nuisance = cls(tuple(names), tuple(numbered_levels(adata, names)), bool(depth))
        return nuisance.with_donor(adata, donor)

    @classmethod
    def from_params(cls, params: Record) -> "Nuisance":
        """From a stored record's ``params``. A step that an earlier release did not have is not taken."""
        return cls(
            covariates=tuple(listed(params, "covariates")),
            as_levels=tuple(listed(params, "as_levels")),
            depth=bool(params.get("depth")),
            donor=params.get("donor"),
            within_donors=bool(params.get("within_donors")),
            strata=params.get("strata"),
        )

    @property
    def params(self) -> dict[str, Any]:
        """What a record keeps."""
        return dict(vars(self))

    def with_donor(self, adata: AnnData, donor: str | None) -> "Nuisance":
        """The same design with this column of donors."""
        return replace(self, donor=donor, within_donors=donor is not None and has_many_rows(adata, donor))

    def without_covariate(self, name: str) -> "Nuisance":
        """The same design for a test of this column, which must not be regressed out."""
        return replace(self, covariates=tuple(covariate for covariate in self.covariates if covariate != name))

    def categorical(self, adata: AnnData) -> list[str]:
        """The covariates that name kinds of sample."""
        return [name for name in self.covariates if is_categorical(adata, name, self.as_levels)]

    def terms(self, adata: AnnData, positions: Array, libraries: Libraries) -> NuisanceTerms:
        """The columns and the independent units of the samples at these positions, which have these libraries."""
        no_columns = np.zeros((len(positions), 0))
        covariates = [self.columns_of(adata, name, positions) for name in self.covariates]
        batches = [levels(adata, name)[0][positions] for name in self.categorical(adata)]
        depth = log_depth(adata, libraries, positions) if self.depth else None
        return NuisanceTerms(
            covariates=np.hstack([no_columns, *covariates]),
            depth=no_columns if depth is None else depth_terms(depth),
            batch=codes_of(np.zeros(len(positions)), *batches),
            donor=None if self.donor is None else levels(adata, self.donor)[0][positions],
            within_donors=self.within_donors,
            libraries=libraries,
        )

    def strata_of(
        self, adata: AnnData, positions: Array, label: Array, *, with_covariates: bool
    ) -> tuple[Sequence[str], Array]:
        """The columns within which some samples' labels are compared, and a code for every sample of the object.

        Regressing out a cell type removes its mean, and leaves its own covariance. So each categorical covariate is
        added to the strata that were asked for, as long as it leaves enough to compare.
        """
        asked = [] if self.strata is None else [self.strata]
        offered = self.categorical(adata) if with_covariates else []
        names = []
        stratum = np.zeros(adata.n_obs, np.intp)
        for name in dict.fromkeys([*asked, *offered]):
            finer = codes_of(stratum, levels(adata, name)[0])
            if name in asked or leaves_enough_to_compare(finer[positions], label):
                names.append(name)
                stratum = finer
        return names, stratum

    def columns_of(self, adata: AnnData, name: str, positions: Array) -> Array:
        """One covariate's columns: numbers as they are, and otherwise an indicator for each level."""
        if name not in adata.obs:
            return np.asarray(obsm_table(adata, name).to_numpy()[positions])
        if adata.obs[name].dtype.kind in "biuf" and name not in self.as_levels:
            return numbers(adata, name)[positions, None]
        return indicator_columns(levels(adata, name)[0][positions])
