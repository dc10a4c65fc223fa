"""Which samples and which genes, prepared how: the one description through which every tool reads its data."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from anndata import AnnData

from ..._choices import Missing, Outliers
from ..._core.arrays import Array
from ..._data import keys
from ..._data.genes.lookup import Genes
from ..._data.messages import option
from ..._data.reading.expression import Expression, raw_genes, raw_view
from ..._data.reading.interventions import Interventions
from ..._data.results.store import Record, listed
from .nuisance import Nuisance

_NOT_AMONG_PARAMS = ("genes", "within", "nuisance")


@dataclass(frozen=True)
class Selection:
    """What turns an AnnData into samples. Fields that are not listed here are ``tl.drift``'s arguments.

    A new field is stored, restored and inherited with no more code. Its default must mean that the step is not taken,
    because that is what a record from before the field gets.

    Attributes
    ----------
    within : bool array of shape (n_obs,), or None
        The only samples that may be used, as for one half of an evaluation. It is never stored.
    drop_copies
        Whether copied and empty samples are left out.
    split
        If each target is fitted by itself, the indices of the regulators among the genes.
    activities
        Each regulator's column of ``obsm[activity]``, or "" where its expression is used.
    within_targets
        Whether the mean of each of a screen's conditions is removed.
    """

    genes: Genes
    groupby: str | None = None
    reference: tuple[str, ...] = ()
    within: Array | None = None
    layer: str | None = None
    use_raw: bool = False
    missing: Missing = "raise"
    outliers: Outliers = "keep"
    drop_copies: bool = False
    nuisance: Nuisance = field(default_factory=Nuisance)
    clock: str | None = None
    series: str | None = None
    split: tuple[int, ...] = ()
    activity: str | None = None
    activities: tuple[str, ...] = ()
    interventions: str | None = None
    control: tuple[str, ...] = ()
    within_targets: bool = False

    def __post_init__(self) -> None:
        if self.series is not None and self.clock is None:
            raise ValueError(f"series separates the runs of a clock, so pass {option('clock')} as well.")

    @classmethod
    def from_params(cls, genes: Genes, params: Record) -> "Selection":
        """From a stored record's ``params``."""
        values: dict[str, Any] = {}
        for stored in fields(cls):
            if stored.name in params and stored.name not in _NOT_AMONG_PARAMS:
                values[stored.name] = (
                    tuple(listed(params, stored.name)) if stored.default == () else params[stored.name]
                )
        values["split"] = tuple(int(index) for index in np.ravel(params.get("split", ())))
        return cls(genes, nuisance=Nuisance.from_params(params), **values)

    @property
    def params(self) -> dict[str, Any]:
        """What a record keeps. Its genes are stored beside them."""
        values = {name: value for name, value in vars(self).items() if name not in _NOT_AMONG_PARAMS}
        return values | self.nuisance.params

    def reads_like(self, other: "Selection") -> bool:
        """Whether both give the same samples in the same form. Strata only matter once groups are compared."""
        same_params = self.params | {"strata": None} == other.params | {"strata": None}
        return same_params and np.array_equal(self.genes.ids, other.genes.ids) and self.within is other.within

    def on_rows(self, rows: Array) -> "Selection":
        """The same, for only those of its samples that are in this mask."""
        return replace(self, within=rows if self.within is None else rows & self.within)

    def ungrouped(self) -> "Selection":
        """The same for all the samples, and not only the reference's."""
        return replace(self, groupby=None, reference=())

    @property
    def columns(self) -> Array | None:
        """In a split fit, where each regulator's values are among the genes followed by the activities."""
        if not self.split:
            return None
        has_activity = np.array([bool(name) for name in self.activities] or [False] * len(self.split))
        return np.where(has_activity, len(self.genes) + np.cumsum(has_activity) - 1, self.split)

    @property
    def needs_rows(self) -> bool:
        """Whether moments that are accumulated in chunks are not enough."""
        follows_clock = self.clock is not None and not self.split
        weighs_donors = self.nuisance.donor is not None and not self.nuisance.within_donors
        return follows_clock or weighs_donors

    def expression(self, adata: AnnData, *, quiet: bool = True) -> Expression:
        """Where the genes' values are. Nothing is read yet."""
        view = raw_view(adata, self.use_raw, self.layer)
        genes = raw_genes(view, self.genes) if self.use_raw else self.genes
        return Expression.of(view, genes, self.layer, self.missing, quiet=quiet)

    def screen_labels(self, adata: AnnData) -> Interventions:
        """Which genes were hit in each sample of a screen."""
        assert self.interventions is not None
        return Interventions.of(adata, self.interventions, self.control, self.genes)


def resolve_clock(adata: AnnData, clock: str | None) -> str | None:
    """``"auto"`` is the cyclin clock if there is one."""
    if clock == "auto":
        return keys.CLOCK if keys.CLOCK in adata.obs else None
    return clock
