"""Two cohorts' networks on their common genes."""

from dataclasses import dataclass

import numpy as np
from anndata import AnnData

from ..._core.arrays import Array
from ..._data.genes.lookup import Genes
from ..._data.messages import warn
from ..._data.results.load import Network, common_genes, load_system
from ...exceptions import ResultWarning


@dataclass(frozen=True)
class Cohort:
    """One object's drift and perturbation, and the indices in them of the genes in use."""

    adata: AnnData
    drift: Network
    change: Network
    shared: Array

    @property
    def genes(self) -> Genes:
        """The genes in use."""
        return self.drift.genes.take(self.shared)

    @property
    def matrices(self) -> tuple[Array, Array]:
        """The drift and the perturbation on the genes in use."""
        block = np.ix_(self.shared, self.shared)
        return self.drift.matrix[block], self.change.matrix[block]

    @property
    def reliability(self) -> Array:
        """How far each gene in use is believed."""
        return np.asarray(self.drift.record.get("reliability", np.ones(len(self.drift.genes)))[self.shared])

    @property
    def stamps(self) -> dict[str, str]:
        """What a derived result depends on."""
        return self.drift.stamp | self.change.stamp


def one_cohort(adata: AnnData, key: str) -> Cohort:
    """An object with all its modelled genes."""
    drift, change = load_system(adata, key)
    return Cohort(adata, drift, change, np.arange(len(drift.genes)))


def two_cohorts(adata: AnnData, other: AnnData, key: str) -> tuple[Cohort, Cohort]:
    """Two objects on the genes that both model, in the first one's order."""
    if not isinstance(other, AnnData) or other is adata:
        raise ValueError("other must be the AnnData of a second cohort.")
    first, second = load_system(adata, key), load_system(other, key)
    if first[0].scaled != second[0].scaled:
        warn(
            "One drift is standardised and the other is not, so their difference means little. Fit both alike.",
            ResultWarning,
        )
    in_first, in_second = common_genes(first[0].genes, second[0].genes)
    return Cohort(adata, *first, in_first), Cohort(other, *second, in_second)
