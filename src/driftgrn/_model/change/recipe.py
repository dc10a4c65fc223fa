"""What the user asked of a perturbation."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from anndata import AnnData

from ..._choices import ChangeMethod
from ..._core.solver.problem import Solver
from ..._data.genes.lookup import Genes
from ..._data.reading.columns import levels
from ..._data.results.store import Record, listed
from ..samples.selection import Selection


@dataclass(frozen=True)
class ChangeRecipe:
    """What is compared with the selection's reference, and how.

    Exactly one of the first three attributes is set.

    Attributes
    ----------
    group
        The labels that are pooled into one group.
    groups
        The labels that are each compared by themselves.
    along
        The ``obs`` column of a trend.
    guarded
        Whether counts are thinned and categorical covariates are strata. The paper's method does neither, and nor did
        releases before 0.3.
    by_target
        Whether each target is regressed on its regulators, and not fitted with all the others.
    """

    selection: Selection
    group: tuple[str, ...] = ()
    groups: tuple[str, ...] = ()
    along: str | None = None
    method: ChangeMethod = "lasso"
    penalty: float | None = None
    solver: Solver = field(default_factory=Solver)
    n_permutations: int = 0
    guarded: bool = True
    by_target: bool = False

    @classmethod
    def from_params(cls, genes: Genes, params: Record) -> "ChangeRecipe":
        """From a stored record. Refits always use the native solver."""
        return cls(
            selection=Selection.from_params(genes, params),
            group=tuple(listed(params, "group")),
            groups=tuple(listed(params, "groups")),
            along=params.get("along"),
            method=params["method"],
            penalty=params.get("penalty"),
            n_permutations=int(params["n_permutations"]),
            guarded=bool(params.get("guarded")),
            by_target=bool(params.get("by_target", np.size(params.get("split", ())))),
        )

    @property
    def params(self) -> dict[str, Any]:
        """What a record keeps."""
        return self.selection.params | {
            "group": self.group or None,
            "groups": self.groups or None,
            "along": self.along,
            "method": self.method,
            "penalty": self.penalty,
            "solver": self.solver.name,
            "n_permutations": self.n_permutations,
            "guarded": self.guarded,
            "by_target": self.by_target,
        }

    @property
    def contrasts(self) -> list[tuple[str, ...]]:
        """The labels of each group that is compared. A trend is one contrast, and has none."""
        return [(label,) for label in self.groups] or [self.group]

    @property
    def contrast_names(self) -> list[str]:
        """A name for each contrast."""
        return list(self.groups) or [self.name]

    @property
    def needs_rows(self) -> bool:
        """Whether a fit resamples its rows, and so has to hold them."""
        has_donors = self.selection.nuisance.donor is not None
        return not self.by_target and (self.n_permutations > 0 or not self.has_reference or has_donors)

    @property
    def has_reference(self) -> bool:
        """Whether groups are compared with the drift's own samples, and not with the rest or along a column."""
        return self.along is None and bool(self.selection.reference)

    @property
    def name(self) -> str:
        """What is compared with the reference, as in ``"condition: stim"``."""
        return self.along or f"{self.selection.groupby}: {', '.join(self.group or self.groups)}"

    def selection_against(self, adata: AnnData, labels: Sequence[str]) -> Selection:
        """The selection for one group. If it names no reference, all the other groups are that."""
        if self.selection.reference or self.selection.groupby is None:
            return self.selection
        _, every_label = levels(adata, self.selection.groupby)
        return replace(self.selection, reference=tuple(label for label in every_label if label not in labels))
