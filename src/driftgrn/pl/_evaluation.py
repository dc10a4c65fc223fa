"""The network beside its baselines."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from anndata import AnnData

from .. import get
from .._data import keys
from ._canvas import (
    NEUTRAL,
    UP,
    Save,
    axes,
    finish,
    set_caption,
    set_ticks,
    set_title,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def evaluation(
    adata: AnnData, key: str = keys.EVALUATION, *, ax: Axes | None = None, show: bool | None = None, save: Save = None
) -> Axes | None:
    """Draw each method's lift on the known edges, or the share of its edges that recur, with the verdict beneath.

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
    table, record = get.evaluation(adata, key), adata.uns[key]
    recurs, canvas = "overlap" in table, axes(ax, 7, 2.2 + 0.35 * len(table))
    values = table["overlap" if recurs else "lift"]
    bars = canvas.barh(range(len(table)), values, color=[UP, *[NEUTRAL] * (len(table) - 1)])
    notes = [
        f"AUROC {row.auroc:.2f}, " * bool(np.isfinite(row.auroc)) + f"p = {row.pvalue:.2g}"
        for row in table.itertuples()
    ]
    canvas.bar_label(bars, notes, padding=4, fontsize=8)
    if not recurs:
        canvas.axvline(1, color="black", linewidth=0.8, linestyle=":", zorder=0)
    set_ticks(canvas.yaxis, table.index)
    canvas.set(xlim=(0, 1.45 * max(values.max(), 0.1 if recurs else 1)), ylim=(len(table) - 0.4, -0.6))
    if recurs:
        canvas.set_xticks([tick for tick in canvas.get_xticks() if tick <= min(1, canvas.get_xlim()[1])])
    canvas.spines[["top", "right"]].set_visible(False)
    label = "Share of the strongest edges that recur" if recurs else "Lift (chance is 1)"
    set_caption(canvas, label, record["verdict"])
    set_title(canvas, adata, f"Against {record['against']}")
    return finish(canvas, "evaluation", show, save, own_figure=ax is None)
