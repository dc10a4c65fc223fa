"""A stored perturbation. Every tool that builds on one goes through this class."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from ..._core.arrays import Array, Matrix, tidy
from ..._core.evidence.comparison import Comparison
from ..._data import keys
from ..._data.cutoffs import SIGNIFICANT_P
from ..._data.messages import unknown
from ..._data.reading.columns import label_text
from ..._data.results.load import Network, edge_matrices, load_network, load_record
from ..._data.results.store import Record, listed
from ..drift.model import Model
from ..samples.digest import SAMPLES_DIGEST, Digest, changed_error, profile_differs
from ..samples.preparing import prepare
from ..samples.weak_genes import WeakData
from .compared import Compared
from .confounding import testable
from .edges import edge_table
from .recipe import ChangeRecipe
from .sources import Sources


@dataclass(frozen=True)
class ChangeSummary:
    """What a perturbation says of itself. A field that does not apply is None or empty.

    Attributes
    ----------
    pvalue, smallest_pvalue
        The test for any change, and the least that the donors allow.
    pvalue_interval
        Where the p-value of every possible labelling lies, with 95% confidence.
    n_group, n_donors, n_pairs
        The compared samples, each group's donors, and the donors who are in both groups.
    correlation, correlation_by_group : arrays of shape (n_genes,) and (n_groups, n_genes)
        Each gene's correlation with the label. Of several groups, the first has each gene's strongest.
    sensitivity
        Sentences that say how small a change the samples would have found.
    unexplained_targets
        A row for each changed target whose regulator is uncertain, with the likely ones.
    strata, uneven
        The columns within which samples were compared, and those that are uneven and were not allowed for.
    groups, edges
        After several groups, a row for each group, and one for each of their edges.
    noise
        A row for each gene's change of diffusion, in each group in turn.
    """

    pvalue: float | None
    smallest_pvalue: float | None
    pvalue_interval: tuple[float, ...]
    expected_by_chance: float | None
    n_group: int
    n_donors: list[int]
    n_pairs: int
    correlation: Array
    correlation_by_group: Array | None
    sensitivity: str
    unexplained_targets: pd.DataFrame | None
    autocorrelation_lengths: list[float]
    levels_matched: bool
    strata: list[str]
    uneven: list[str]
    weak: WeakData
    groups: pd.DataFrame | None
    edges: pd.DataFrame | None
    noise: pd.DataFrame | None

    @classmethod
    def from_record(cls, record: Record) -> "ChangeSummary":
        """From a perturbation's record."""
        return cls(
            pvalue=record.get("pvalue"),
            smallest_pvalue=record.get("smallest_pvalue"),
            pvalue_interval=tuple(record.get("pvalue_interval", ())),
            expected_by_chance=record.get("expected_by_chance"),
            n_group=int(record["n_group"]),
            n_donors=list(record.get("n_donors", ())),
            n_pairs=int(record.get("n_pairs", 0)),
            correlation=record["correlation"],
            correlation_by_group=record.get("correlation_by_group"),
            sensitivity=str(record.get("sensitivity", "")),
            unexplained_targets=record.get("unexplained_targets"),
            autocorrelation_lengths=list(record["memory"]),
            levels_matched=bool(record.get("levels_matched")),
            strata=listed(record, "strata"),
            uneven=listed(record, "uneven"),
            weak=WeakData.from_record(record),
            groups=record.get("groups"),
            edges=record.get("edges"),
            noise=record.get("diffusion"),
        )

    @property
    def doubt(self) -> str:
        """A sentence if more permutations could take the p-value across the threshold, and otherwise nothing."""
        if not self.pvalue_interval:
            return ""
        lower, upper = self.pvalue_interval
        if not lower < SIGNIFICANT_P < upper:
            return ""
        return (
            f"With so few permutations the p-value is rough: its 95% interval, from {lower:.2g} to {upper:.2g}, spans "
            f"{SIGNIFICANT_P}. Run more of them before you rely on it."
        )


@dataclass(frozen=True)
class Change:
    """A perturbation's matrices, with its ``recipe`` and ``summary``."""

    adata: AnnData
    network: Network
    recipe: ChangeRecipe
    summary: ChangeSummary

    @classmethod
    def load(cls, adata: AnnData, key: str) -> "Change":
        """The perturbation that ``tl.perturbation`` stored under a key."""
        load_record(adata, key, keys.PERTURBATION)
        return cls.of(adata, load_network(adata, key))

    @classmethod
    def of(cls, adata: AnnData, network: Network) -> "Change":
        """The same, from a matrix that is loaded already."""
        recipe = ChangeRecipe.from_params(network.genes, network.params)
        return cls(adata, network, recipe, ChangeSummary.from_record(network.record))

    @property
    def drift_key(self) -> str:
        """The name of the drift that it changes."""
        return str(self.network.params["drift_key"])

    @cached_property
    def drift(self) -> Model:
        """The drift that it changes."""
        drift = load_network(self.adata, self.drift_key)
        return Model.of(self.adata, drift if drift.tool else drift.in_order_of(self.network.genes))

    @property
    def follows_real_time(self) -> bool:
        """Whether successive samples are alike, so that they must be resampled in blocks."""
        return self.drift.estimator.clock.in_real_time and max(self.summary.autocorrelation_lengths) > 1

    def edges_of(self, contrast: int) -> pd.DataFrame:
        """One contrast's scored edges, with genes by their indices. Several groups keep only the listed ones."""
        stored = self.summary.edges
        if stored is None:
            return edge_table(edge_matrices(self.adata, self.network), selected=False)
        return stored[stored["group"] == self.recipe.groups[contrast]].drop(columns="group").reset_index(drop=True)

    def group_number(self, group: object) -> int:
        """The place of a label among the groups that were each compared."""
        if label_text(group) not in self.recipe.groups:
            raise unknown("compared group", label_text(group), self.recipe.groups)
        return self.recipe.groups.index(label_text(group))

    def weights_of(self, contrast: int) -> Matrix:
        """One contrast's change. The stored matrix of several groups mixes them, and is no group's."""
        if not self.recipe.groups:
            return self.network.entries
        edges = self.edges_of(contrast)
        shape = self.network.entries.shape
        return tidy(sparse.csr_matrix((edges["weight"], (edges["target"], edges["regulator"])), shape))

    def correlation_of(self, contrast: int) -> Array:
        """Each gene's correlation with one contrast's label. Releases up to 0.3 kept only the strongest group's."""
        by_group = self.summary.correlation_by_group
        return np.asarray(self.summary.correlation if by_group is None else by_group[contrast])

    def samples(self, contrast: int = 0, *, load: bool) -> Compared:
        """The samples of one of the recipe's contrasts, unless they are no longer those that were compared."""
        return Compared.of(self.adata, self._unchanged_sources(contrast, load=load), guarded=self.recipe.guarded)

    def check_samples(self) -> None:
        """Refuse if the samples of any contrast are no longer those that were compared."""
        for contrast in range(len(self.recipe.contrasts)):
            self._unchanged_sources(contrast, load=False)

    def _unchanged_sources(self, contrast: int, *, load: bool) -> Sources:
        sources = Sources.read(self.drift, self.recipe, self.recipe.contrasts[contrast], load=load, quiet=True)
        record = self.network.record
        if SAMPLES_DIGEST in record:
            difference = Digest.from_record(record[SAMPLES_DIGEST][str(contrast)]).what_differs(sources.digest)
        else:
            profile = prepare(self.adata, sources.selection, sources.groups[-1]).profile
            difference = profile_differs(record.get("group_digest"), profile)
        if difference is not None:
            raise changed_error("group", self.network.key, keys.PERTURBATION, difference)
        return sources

    def for_permutations(self) -> Comparison:
        """The two groups, ready for a later tool to permute their labels."""
        if not self.recipe.group:
            raise ValueError("These permutations need a perturbation of one group. Run tl.perturbation with group=.")
        compared = self.samples(load=True)
        testable(compared.design)
        return compared.problem(self.drift, self.recipe).for_resampling(self.summary.autocorrelation_lengths)
