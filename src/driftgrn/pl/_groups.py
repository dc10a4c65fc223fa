"""Changed edges, or regulators, by group."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from anndata import AnnData

from .. import get
from .._data import keys
from .._data.cutoffs import SIGNIFICANT_Q
from .._data.messages import check_number
from .._model.change.model import Change
from ._canvas import (
    Save,
    axes,
    finish,
    say_empty,
    set_title,
)
from ._heatmap import draw_matrix

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._core.arrays import Array


def groups(
    adata: AnnData,
    key: str = keys.PERTURBATION,
    *,
    n_edges: int = 30,
    ax: Axes | None = None,
    show: bool | None = None,
    save: Save = None,
) -> Axes | None:
    """Draw the changed edges in rows and the groups in columns. Red is a gain of weight, and blue a loss.

    The groups take turns to name their best edges. A dot marks a q-value of at most 0.1.

    Parameters
    ----------
    adata
        An object on which :func:`~driftgrn.tl.perturbation` has run, usually with ``groups``.
    key
        The name of the result.
    n_edges
        The most edges to draw.
    ax, show
        Axes to draw on, and whether to show the figure. The axes are returned if it is not shown.
    save
        True, or an ending such as ``"_a.png"``, to save in scanpy's figure folder; or a path.

    Examples
    --------
    >>> adata = dg.datasets.simulate(n_changes=8)
    >>> dg.tl.drift(adata, groupby="status", reference="reference")
    >>> dg.tl.perturbation(adata, groups="all")
    >>> dg.pl.groups(adata, n_edges=5, show=False).images[0].get_array().shape
    (5, 1)
    """
    check_number("n_edges", n_edges, 1, whole=True)
    recipe = Change.load(adata, key).recipe
    table = get.edges(adata, key)
    names = list(recipe.groups) or [recipe.name]
    if table.empty:
        say_empty(canvas := axes(ax, 5, 2), "No edge was selected.")
    else:
        table = table.assign(group=table.get("group", names[0]), qvalue=table.get("qvalue", np.nan))
        table["edge"] = table["regulator"] + " → " + table["target"]
        table = table.assign(doubt=table["qvalue"] > SIGNIFICANT_Q, turn=table.groupby("group").cumcount())
        best = table.sort_values(["doubt", "turn"], kind="stable").drop_duplicates("edge").head(n_edges)
        rows = best.sort_values("group", key=lambda own: own.map(names.index), kind="stable")["edge"].to_numpy()
        weights, qvalues = (
            table.pivot(index="edge", columns="group", values=name).reindex(index=rows, columns=names).to_numpy()
            for name in ("weight", "qvalue")
        )
        canvas = draw_by_group(ax, np.nan_to_num(weights), qvalues, rows, np.array(names), "Change in weight")
    against = "" if recipe.along else f" from {', '.join(recipe.selection.reference) or 'the rest'}"
    set_title(canvas, adata, f"Changes{against}")
    return finish(canvas, "groups", show, save, own_figure=ax is None)


def draw_by_group(ax: Axes | None, values: Array, qvalues: Array, rows: Array, names: Array, label: str) -> Axes:
    """A signed heatmap with a column for each group, and a dot where the q-value is significant."""
    canvas = axes(ax, 4.2 + 0.3 * len(names), 2.6 + 0.18 * len(rows))
    image = draw_matrix(canvas, values, rows, np.nanmax(np.abs(values)) or 1, signed=True, size=8, columns=names)
    canvas.set_aspect("auto")
    canvas.figure.colorbar(image, ax=canvas, shrink=0.6).set_label(label)
    sure = np.nonzero(qvalues <= SIGNIFICANT_Q)
    canvas.scatter(sure[1], sure[0], 12, "black", edgecolors="white", linewidths=0.6)
    if not np.isnan(qvalues).all():
        canvas.set_xlabel(f"dot: q ≤ {SIGNIFICANT_Q}" if len(sure[0]) else f"none has q ≤ {SIGNIFICANT_Q}", fontsize=8)
    return canvas
