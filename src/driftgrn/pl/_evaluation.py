"""The network beside its baselines."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from anndata import AnnData

from .. import get
from .._data import keys
from ._canvas import (
    GREY,
    RED,
    Save,
    axes_or_new,
    finish,
    put_first_row_on_top,
    remove_top_and_right,
    set_caption,
    set_ticks,
    set_title,
)
from ._replication import draw_replication

if TYPE_CHECKING:
    from matplotlib.axes import Axes
import pandas as pd

_ROOM_FOR_NOTES = 1.45  # The x axis is this many times the longest bar, so that the note beside it fits.


def evaluation(
    adata: AnnData, key: str = keys.EVALUATION, *, ax: Axes | None = None, show: bool | None = None, save: Save = None
) -> Axes | None:
    """Draw each method's lift on the known edges, or the share of its edges that recur, with the verdict beneath.

    For a perturbation, draw each followed change's z-score where it was found against that where it was tested.

    Parameters
    ----------
    adata
        An object on which :func:`~driftgrn.tl.evaluate` has run.
    key
        The name of the result.
    ax, show
        Axes to draw on, and whether to show the figure. The axes are returned if it is not shown.
    save
        True, or an ending such as ``"_a.png"``, to save in scanpy's figure folder; or a path.

    Examples
    --------
    >>> adata = dg.datasets.simulate()
    >>> dg.tl.drift(adata)
    >>> dg.tl.evaluate(adata)
    >>> len(dg.pl.evaluation(adata, show=False).patches)
    4
    """
    table = get.evaluation(adata, key)
    record = adata.uns[key]
    if "sign_agreement" in table:
        axes = axes_or_new(ax, width=5.6, height=5.8)
        draw_replication(axes, get.evaluation(adata, key, by_edge=True), record["against"], record["verdict"])
        set_title(axes, adata, "Do the changes recur?")
        return finish(axes, "evaluation", show, save, own_figure=ax is None)
    axes = axes_or_new(ax, width=7, height=2.2 + 0.35 * len(table))
    if "overlap" in table:
        _draw_methods(axes, table, "overlap", shortest_axis=0.1)
        last_tick = min(1, axes.get_xlim()[1])  # A share cannot pass 1, though the room for the notes may.
        axes.set_xticks([tick for tick in axes.get_xticks() if tick <= last_tick])
        set_caption(axes, "Share of the strongest edges that recur", record["verdict"])
    else:
        _draw_methods(axes, table, "lift", shortest_axis=1)
        axes.axvline(1, color="black", linewidth=0.8, linestyle=":", zorder=0)
        set_caption(axes, "Lift (chance is 1)", record["verdict"])
    set_title(axes, adata, f"Against {record['against']}")
    return finish(axes, "evaluation", show, save, own_figure=ax is None)


def _draw_methods(ax: Axes, table: pd.DataFrame, measure: str, shortest_axis: float) -> None:
    """A bar for each method. The first is the network, and the others are its baselines."""
    colours = [RED] + [GREY] * (len(table) - 1)
    bars = ax.barh(range(len(table)), table[measure], color=colours)
    notes = [_note(row.auroc, row.pvalue) for row in table.itertuples()]
    ax.bar_label(bars, notes, padding=4, fontsize=8)
    set_ticks(ax.yaxis, table.index)
    ax.set_xlim(0, _ROOM_FOR_NOTES * max(table[measure].max(), shortest_axis))
    put_first_row_on_top(ax, len(table))
    remove_top_and_right(ax)


def _note(auroc: float, pvalue: float) -> str:
    if np.isfinite(auroc):
        return f"AUROC {auroc:.2f}, p = {pvalue:.2g}"
    return f"p = {pvalue:.2g}"
