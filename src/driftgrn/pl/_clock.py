"""A clock against its reference."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from anndata import AnnData

from .._core.statistics.correlation import spearman
from .._data import keys
from .._data.reading.columns import column, levels, numbers
from ._canvas import DOWN, LITERAL, NEUTRAL, Save, add_legend, axes, finish, set_ticks, set_title

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._core.arrays import Array

_BINS = 10  # deciles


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
    ticks = numbers(adata, clock)
    truth = None if reference is None else numbers(adata, reference)
    codes, labels = (np.zeros(adata.n_obs), [""]) if groupby is None else levels(adata, groupby)
    known = np.isfinite(ticks if truth is None else ticks + truth)
    if not known.any():
        raise ValueError(f"No sample has a value for {clock!r} and the reference. Check those columns.")
    canvas = axes(ax, 6.5, 4)
    entries: dict[str, object] = {}
    for code, label in enumerate(labels):
        inside = known & (codes == code)
        colour = DOWN if groupby is None else f"C{code}"
        if truth is None:
            bins = np.histogram_bin_edges(ticks[known], 30).tolist()
            entries[label] = canvas.stairs(np.histogram(ticks[inside], bins)[0], bins, color=colour)
        else:
            entries[label] = canvas.scatter(
                truth[inside], ticks[inside], 8, colour, alpha=0.6, linewidths=0, rasterized=True
            )
    entries.pop("", None)
    title = "The clock"
    if truth is not None and reference is not None:
        entries |= _trend(canvas, truth[known], ticks[known])
        title = f"Rank correlation {spearman(ticks[known], truth[known])[0]:.2f}"
        if getattr(column(adata, reference).dtype, "ordered", False):
            set_ticks(canvas.xaxis, map(str, column(adata, reference).cat.categories))
    canvas.set_xlabel(reference or clock, **LITERAL)
    canvas.set_ylabel(clock if reference else "Samples", **LITERAL)
    set_title(canvas, adata, title)
    if entries:
        add_legend(canvas, entries, loc="center left", bbox_to_anchor=(1, 0.5))
    canvas.spines[["top", "right"]].set_visible(False)
    return finish(canvas, "clock", show, save, own_figure=ax is None)


def _trend(ax: Axes, truth: Array, ticks: Array) -> dict[str, object]:
    """The clock's mean in bins of the reference. Shuffled, each would lie within two standard errors of the whole."""
    distinct = np.unique(truth)
    edges = distinct if len(distinct) <= _BINS else np.quantile(truth, np.arange(_BINS) / _BINS)
    bins = np.unique(np.searchsorted(edges, truth, side="right"), return_inverse=True)[1]
    counts = np.bincount(bins)
    x, y = (np.bincount(bins, values) / counts for values in (truth, ticks))
    spread = 2 * ticks.std() * np.sqrt(1 / counts - 1 / len(ticks))
    band = ax.fill_between(x, ticks.mean() - spread, ticks.mean() + spread, color=NEUTRAL, alpha=0.4, linewidth=0)
    return {"running mean": ax.plot(x, y, color="black")[0], "if shuffled (95%)": band}
