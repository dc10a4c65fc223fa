"""Which values a tool reads, kept as a record so that later tools read the same ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from anndata import AnnData

from .._core.arrays import Array
from .._core.change.perturbation import Group
from .._core.statistics.moments import Moments, regress_out
from .._core.statistics.samples import Samples, run_numbers, sample_order
from ..exceptions import ClockWarning, UnlabelledWarning
from . import keys
from .columns import design_matrix, group_rows, levels, numbers, present
from .expression import Expression
from .genes import Genes
from .messages import warn


@dataclass(frozen=True)
class Selection:
    """The arguments that turn an AnnData and a group's labels into samples."""

    groupby: str | None = None
    layer: str | None = None
    clock: str | None = None
    series: str | None = None
    covariates: Sequence[str] = ()
    missing: str = "raise"

    def __post_init__(self) -> None:
        object.__setattr__(self, "covariates", tuple(self.covariates))  # a stored record holds an array
        if self.series is not None and self.clock is None:
            raise ValueError("series separates the runs of a clock, so pass clock= as well.")

    @classmethod
    def from_params(cls, params: Mapping[str, Any]) -> "Selection":
        """Rebuild from a stored record."""
        return cls(**{field.name: params[field.name] for field in fields(cls) if field.name in params})

    @property
    def needs_rows(self) -> bool:
        """Whether moments accumulated in chunks are not enough."""
        return self.clock is not None or len(self.covariates) > 0


@dataclass(frozen=True)
class Reader:
    """Reads groups of samples from one AnnData. ``quiet`` drops the warnings that were given before."""

    adata: AnnData
    genes: Genes
    selection: Selection
    quiet: bool = False

    @property
    def expression(self) -> Expression:
        """The modelled genes' values."""
        return Expression.of(self.adata, self.genes, self.selection.layer, self.selection.missing, quiet=self.quiet)

    def rows(self, labels: Sequence[str], role: str) -> Array:
        """Mask of a group's samples that have every column in use."""
        chosen = self.selection
        rows = group_rows(self.adata, chosen.groupby, labels, role)
        if role == "reference":
            present(self.adata, np.ones_like(rows), [chosen.groupby], quiet=self.quiet, kind=UnlabelledWarning)
        return present(self.adata, rows, [chosen.clock, chosen.series, *chosen.covariates], quiet=self.quiet)

    def samples(self, rows: Array) -> tuple[Samples, Array]:
        """The rows in clock order with covariates removed, and their positions in ``obs``."""
        chosen = self.selection
        values, positions = self.expression.load(rows)
        clock = None if chosen.clock is None else numbers(self.adata, chosen.clock)[positions]
        series = np.zeros(len(values), dtype=np.intp)
        if chosen.series is not None:
            series = levels(self.adata, chosen.series)[0][positions]
        order = sample_order(values, clock, series)
        values, positions = values[order], positions[order]
        if len(chosen.covariates):
            values = regress_out(values, design_matrix(self.adata, chosen.covariates, positions))
        samples = Samples(values, run_numbers(series[order]), None if clock is None else clock[order])
        if samples.clock is not None and not self.quiet:
            _check_clock(samples, samples.clock, chosen)
        return samples, positions

    def data(self, rows: Array) -> Samples | Moments:
        """Samples where they are needed, and otherwise moments that never hold them all."""
        return self.samples(rows)[0] if self.selection.needs_rows else self.expression.moments(rows)

    def group(self, rows: Array, data: Samples | Moments, memory: float) -> Group:
        """Add the fourth moments to what ``data`` returned."""
        if isinstance(data, Samples):
            return Group.of(data, memory)
        return Group(data, self.expression.fourth_moments(rows, data.mean), memory)


def resolve_clock(adata: AnnData, clock: str | None) -> str | None:
    """``"auto"`` is the cyclin clock if there is one."""
    if clock == "auto":
        return keys.CLOCK if keys.CLOCK in adata.obs else None
    return clock


def _check_clock(samples: Samples, clock: Array, selection: Selection) -> None:
    starts = samples.starts(1)
    if len(starts) < len(samples) / 4:
        raise ValueError(
            f"Most series in obs[{selection.series!r}] have a single sample, so there are no steps to follow. "
            "series should name the column that separates runs."
        )
    tied = np.zeros(len(samples), dtype=bool)
    equal = starts[clock[starts] == clock[starts + 1]]
    tied[equal] = tied[equal + 1] = True
    if tied.mean() > 0.5:
        warn(
            f"{tied.mean():.0%} of the samples are tied with another in obs[{selection.clock!r}]. "
            "Their order says nothing, and is fixed pseudo-randomly.",
            ClockWarning,
        )
