"""A clock against its reference."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from anndata import AnnData

from .._core.statistics.correlation import spearman
from .._data import keys
from .._data.reading.columns import column, levels, numbers
from ._canvas import (
    BLUE,
    GREY,
    LITERAL,
    Save,
    add_legend,
    axes_or_new,
    finish,
    remove_top_and_right,
    set_ticks,
    set_title,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._core.arrays import Array

_TREND_BINS = 10  # The running mean is taken in deciles of the reference.
_HISTOGRAM_BINS = 30


def clock(
    adata: AnnData,
    *,
    clock: str = keys.CLOCK,
    reference: str | None = "auto",
    groupby: str | None = None,
    ax: Axes | None = None,
    show: bool | None = None,
    save: Save = None,
) -> Axes | None:
    """Draw a clock against a reference, with its running mean and the band that shuffling would give.

    Parameters
    ----------
    adata
        An object with the clock in ``obs``.
    clock
        The ``obs`` column to draw.
    reference
        A numeric or ordered ``obs`` column. ``"auto"`` is ``latent_time`` if it exists. With None, the plot is
        the clock's distribution.
    groupby
        An ``obs`` column by which to colour.
    ax, show
        Axes to draw on, and whether to show the figure. The axes are returned if it is not shown.
    save
        True, or an ending such as ``"_a.png"``, to save in scanpy's figure folder; or a path.

    Examples
    --------
    >>> adata = dg.datasets.simulate(200, 5, step=0.3, clock_noise=10)
    >>> dg.pl.clock(adata, clock="clock", reference="time", show=False).get_ylabel()
    'clock'
    """
    if reference == "auto":
        reference = keys.LATENT_TIME if keys.LATENT_TIME in adata.obs else None
    clock_values = numbers(adata, clock)
    is_known = np.isfinite(clock_values)
    if reference is not None:
        is_known &= np.isfinite(numbers(adata, reference))
    groups = _groups(adata, groupby, is_known)
    if not is_known.any():
        raise ValueError(f"No sample has a value for {clock!r} and the reference. Check those columns.")

    axes = axes_or_new(ax, width=6.5, height=4)
    if reference is None:
        legend = _draw_histograms(axes, clock_values[is_known], groups)
        axes.set_xlabel(clock, **LITERAL)
        axes.set_ylabel("Samples")
        set_title(axes, adata, "The clock")
    else:
        clock_values = clock_values[is_known]
        reference_values = numbers(adata, reference)[is_known]
        legend = _draw_points(axes, reference_values, clock_values, groups)
        legend |= _draw_trend(axes, reference_values, clock_values)
        reference_column = column(adata, reference)
        if getattr(reference_column.dtype, "ordered", False):
            set_ticks(axes.xaxis, map(str, reference_column.cat.categories))
        axes.set_xlabel(reference, **LITERAL)
        axes.set_ylabel(clock, **LITERAL)
        correlation, _ = spearman(clock_values, reference_values)
        set_title(axes, adata, f"Rank correlation {correlation:.2f}")
    legend.pop("", None)  # Without groupby, the one group has no label.
    if legend:
        add_legend(axes, legend, loc="center left", bbox_to_anchor=(1, 0.5))
    remove_top_and_right(axes)
    return finish(axes, "clock", show, save, own_figure=ax is None)


class _Group(NamedTuple):
    """Samples of one colour. ``members`` is a mask over the samples that are drawn."""

    label: str
    colour: str
    members: Array


def _groups(adata: AnnData, groupby: str | None, is_drawn: Array) -> list[_Group]:
    if groupby is None:
        return [_Group(label="", colour=BLUE, members=np.ones(is_drawn.sum(), dtype=bool))]
    codes, labels = levels(adata, groupby)
    return [
        _Group(label=label, colour=f"C{code}", members=codes[is_drawn] == code) for code, label in enumerate(labels)
    ]


def _draw_histograms(ax: Axes, clock_values: Array, groups: list[_Group]) -> dict[str, object]:
    """Draw each group's distribution in the same bins, and return the entries for the legend."""
    bin_edges = np.histogram_bin_edges(clock_values, _HISTOGRAM_BINS).tolist()
    legend: dict[str, object] = {}
    for group in groups:
        counts, _ = np.histogram(clock_values[group.members], bin_edges)
        legend[group.label] = ax.stairs(counts, bin_edges, color=group.colour)
    return legend


def _draw_points(ax: Axes, reference_values: Array, clock_values: Array, groups: list[_Group]) -> dict[str, object]:
    """Draw each group's samples, and return the entries for the legend."""
    legend: dict[str, object] = {}
    for group in groups:
        x = reference_values[group.members]
        y = clock_values[group.members]
        legend[group.label] = ax.scatter(x, y, s=8, c=group.colour, alpha=0.6, linewidths=0, rasterized=True)
    return legend


def _draw_trend(ax: Axes, reference_values: Array, clock_values: Array) -> dict[str, object]:
    """Draw the clock's mean in bins of the reference, and return the entries for the legend.

    If the clock were shuffled, the mean of a bin with ``k`` of the ``n`` samples would lie within two standard errors
    of the overall mean, where a standard error is ``sd * sqrt(1/k - 1/n)``. That band is drawn too.
    """
    bin_starts = np.unique(reference_values)
    if len(bin_starts) > _TREND_BINS:
        bin_starts = np.quantile(reference_values, np.arange(_TREND_BINS) / _TREND_BINS)
    # Ties can leave a bin empty, so the filled ones are numbered afresh.
    _, bin_of_sample = np.unique(np.searchsorted(bin_starts, reference_values, side="right"), return_inverse=True)
    bin_sizes = np.bincount(bin_of_sample)
    reference_means = np.bincount(bin_of_sample, weights=reference_values) / bin_sizes
    clock_means = np.bincount(bin_of_sample, weights=clock_values) / bin_sizes

    centre = clock_values.mean()
    half_width = 2 * clock_values.std() * np.sqrt(1 / bin_sizes - 1 / len(clock_values))
    band = ax.fill_between(
        reference_means, centre - half_width, centre + half_width, color=GREY, alpha=0.4, linewidth=0
    )
    (line,) = ax.plot(reference_means, clock_means, color="black")
    return {"running mean": line, "if shuffled (95%)": band}
