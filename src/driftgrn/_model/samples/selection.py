"""Which samples, which genes, prepared how: the one description through which every tool reads its data."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from anndata import AnnData

from ..._core.arrays import Array
from ..._data import keys
from ..._data.genes.lookup import Genes, as_names
from ..._data.messages import option
from ..._data.reading.columns import label_list


@dataclass(frozen=True)
class Selection:
    """The arguments that turn an AnnData into samples.

    A new field is stored, restored and inherited with no more code. Its default must mean "this step is not
    taken", because that is what a record from before the field gets.

    ``as_levels`` are the covariates whose numbers only name their levels.
    ``split`` holds the regulators, as indices among the genes, if the samples are only to be summarised against those.
    ``activities`` then names each one's column of ``obsm[activity]``, with "" where its expression is used.
    ``drop_copies`` leaves out copied and empty samples, and ``depth`` regresses out sequencing depth.
    ``within_targets`` removes the mean of each set of a screen's ``interventions``.
    """

    genes: Genes
    groupby: str | None = None
    reference: tuple[str, ...] = ()
    layer: str | None = None
    clock: str | None = None
    series: str | None = None
    covariates: tuple[str, ...] = ()
    missing: str = "raise"
    use_raw: bool = False
    as_levels: tuple[str, ...] = ()
    outliers: str = "keep"
    donor: str | None = None
    within_donors: bool = False
    split: tuple[int, ...] = ()
    activity: str | None = None
    activities: tuple[str, ...] = ()
    drop_copies: bool = False
    depth: bool = False
    interventions: str | None = None
    control: tuple[str, ...] = ()
    within_targets: bool = False

    def __post_init__(self) -> None:
        if self.series is not None and self.clock is None:
            raise ValueError(f"series separates the runs of a clock, so pass {option('clock')} as well.")

    @classmethod
    def of(cls, genes: Genes, **arguments: Any) -> "Selection":
        """Build from a tool's arguments or from a stored record's ``params``, ignoring what is not a field."""
        own = {field.name: arguments[field.name] for field in fields(cls)[1:] if field.name in arguments}
        own |= {name: tuple(label_list(own.get(name))) for name in ("reference", "control")}
        own |= {name: tuple(as_names(own.get(name, ()))) for name in ("covariates", "as_levels")}
        own["split"], own["activities"] = tuple(map(int, own.get("split", ()))), tuple(own.get("activities", ()))
        return cls(genes, **own)

    @property
    def params(self) -> dict[str, Any]:
        """What a record keeps. Its genes are stored beside them."""
        return {field.name: getattr(self, field.name) for field in fields(self)[1:]}

    @property
    def columns(self) -> Array | None:
        """In a split fit, where each regulator's values are among the genes followed by the activities."""
        if not self.split:
            return None
        active = np.array([bool(name) for name in self.activities] or [False] * len(self.split))
        return np.where(active, len(self.genes) + np.cumsum(active) - 1, self.split)

    @property
    def needs_rows(self) -> bool:
        """Whether moments accumulated in chunks are not enough."""
        return (self.clock is not None and not self.split) or (self.donor is not None and not self.within_donors)


def resolve_clock(adata: AnnData, clock: str | None) -> str | None:
    """``"auto"`` is the cyclin clock if there is one."""
    if clock == "auto":
        return keys.CLOCK if keys.CLOCK in adata.obs else None
    return clock
