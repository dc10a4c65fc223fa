"""A cohort's drift and perturbation, alone or on the genes that it shares with another."""

from dataclasses import dataclass, replace

import numpy as np
from anndata import AnnData

from ..._core.arrays import Array, dense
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

    Either may be the user's own matrix. If several groups were compared, only the change in one ``group`` is used.
    """

    drift: Model
    change: Network
    shared: Array
    group: str | None = None

    @classmethod
    def load(cls, adata: AnnData, key: str, group: object = None) -> "FittedCohort":
        """The perturbation under a key and its drift, on all the modelled genes. Of several groups, it is one's."""
        change = load_network(adata, key)
        fitted = Change.of(adata, change) if change.tool == keys.PERTURBATION else None
        drift = Model.load(adata, keys.DRIFT) if fitted is None else fitted.drift
        if change.tool is None:
            change = Network(key, block(adata, key, drift.genes), drift.genes, {})
        every_gene = np.arange(len(drift.genes))
        if fitted is None or not change.fitted or not fitted.recipe.groups:
            return cls(drift, change, every_gene)
        label = _clearest_group(fitted) if group is None else fitted.recipe.groups[fitted.group_number(group)]
        return cls(drift, change, every_gene, label)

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
        if self.group is None:
            return self.drift.matrix[pairs], self.change.matrix[pairs]
        fitted = Change.of(self.adata, self.change)
        return self.drift.matrix[pairs], dense(fitted.weights_of(fitted.group_number(self.group)))[pairs]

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


def _clearest_group(change: Change) -> str:
    """The group that has the highest-scoring edge. The user is told, if there was a choice."""
    edges = change.summary.edges
    groups = change.recipe.groups
    label = groups[0] if edges is None or edges.empty else str(edges["group"].iloc[0])
    if len(groups) > 1:
        warn(
            f"{change.network.key!r} compares {len(groups)} groups, whose changes cannot be mixed. Only the group "
            f"{label!r} is used, which has the clearest change. To use another, pass it as group=.",
            ResultWarning,
        )
    return label


def two_cohorts(adata: AnnData, other: AnnData, key: str, group: object = None) -> tuple[FittedCohort, FittedCohort]:
    """Two objects on the genes that both model, in the first one's order."""
    if not isinstance(other, AnnData) or other is adata:
        raise ValueError("other must be the AnnData of a second cohort.")
    first = FittedCohort.load(adata, key, group)
    second = FittedCohort.load(other, key, group)
    if first.drift.scaled != second.drift.scaled:
        warn(
            "One drift is standardised and the other is not, so their difference means little. Fit both alike.",
            ResultWarning,
        )
    in_first, in_second = common_genes(first.genes, second.genes)
    return replace(first, shared=in_first), replace(second, shared=in_second)
