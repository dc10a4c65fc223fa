"""A cohort's drift and perturbation, alone or on the genes that it shares with another."""

from dataclasses import dataclass, replace

import numpy as np
from anndata import AnnData

from ..._core.arrays import Array
from ..._core.evidence.comparison import Comparison
from ..._data import keys
from ..._data.genes.lookup import Genes
from ..._data.messages import warn
from ..._data.results.load import Network, block, common_genes, load_network, require_fitted
from ...exceptions import ResultWarning
from ..drift.model import Model
from .model import Change


@dataclass(frozen=True)
class FittedCohort:
    """One object's drift and perturbation, and the indices in them of the genes that are ``shared``.

    Either may be the user's own matrix.
    """

    drift: Model
    change: Network
    shared: Array

    @classmethod
    def load(cls, adata: AnnData, key: str) -> "FittedCohort":
        """The perturbation under a key and its drift, on all the modelled genes."""
        change = load_network(adata, key)
        names_its_drift = change.tool == keys.PERTURBATION
        drift = Change.of(adata, change).drift if names_its_drift else Model.load(adata, keys.DRIFT)
        if change.tool is None:
            change = Network(key, block(adata, key, drift.genes), drift.genes, {})
        return cls(drift, change, np.arange(len(drift.genes)))

    @property
    def adata(self) -> AnnData:
        """The object."""
        return self.drift.adata

    @property
    def genes(self) -> Genes:
        """The shared genes."""
        return self.drift.genes.take(self.shared)

    @property
    def matrices(self) -> tuple[Array, Array]:
        """The drift and the perturbation on the shared genes."""
        pairs = np.ix_(self.shared, self.shared)
        return self.drift.matrix[pairs], self.change.matrix[pairs]

    @property
    def reliability(self) -> Array:
        """How far each shared gene is believed."""
        return np.asarray(self.drift.reliability[self.shared])

    @property
    def stamps(self) -> dict[str, str]:
        """What a derived result depends on."""
        return self.drift.stamp | self.change.stamp

    def for_permutations(self) -> tuple[Comparison, Array]:
        """The groups behind the perturbation, and the indices of the shared genes."""
        require_fitted(self.change, "permutations")
        return Change.of(self.adata, self.change).for_permutations(), self.shared


def two_cohorts(adata: AnnData, other: AnnData, key: str) -> tuple[FittedCohort, FittedCohort]:
    """Two objects on the genes that both model, in the first one's order."""
    if not isinstance(other, AnnData) or other is adata:
        raise ValueError("other must be the AnnData of a second cohort.")
    first = FittedCohort.load(adata, key)
    second = FittedCohort.load(other, key)
    if first.drift.scaled != second.drift.scaled:
        warn(
            "One drift is standardised and the other is not, so their difference means little. Fit both alike.",
            ResultWarning,
        )
    in_first, in_second = common_genes(first.genes, second.genes)
    return replace(first, shared=in_first), replace(second, shared=in_second)
