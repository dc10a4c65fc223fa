"""The samples behind one edge."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from anndata import AnnData

from .. import get
from .._data import keys
from .._data.results.load import load_network
from .._model.plotted import change_shown_with, group_values
from ._canvas import DOWN, LITERAL, UP, Save, add_legend, axes, finish, set_title

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST = 50_000  # points a group; more only cover each other


def edge(
    adata: AnnData,
    regulator: str | None = None,
    target: str | None = None,
    *,
    key: str = keys.DRIFT,
    ax: Axes | None = None,
    show: bool | None = None,
    save: Save = None,
) -> Axes | None:
    """Draw a target against its regulator in each group, so that an edge made by a few samples is seen as that.

    The values are those that were fitted: without covariates and left-out samples, and with the regulator's
    activity if it has one. The line is a plain regression, which ignores all other genes.

    Parameters
    ----------
    adata
        An object with a drift. If it has a perturbation too, its groups are drawn beside the reference.
    regulator, target
        Two modelled genes. For one that is not given, the best edge decides.
    key
        The name of a drift or a perturbation.
    ax, show
        Axes to draw on, and whether to show the figure. The axes are returned if it is not shown.
    save
        True, or an ending such as ``"_a.png"``, to save in scanpy's figure folder; or a path.

    Examples
    --------
    >>> adata = dg.datasets.simulate(n_genes=8)
    >>> dg.tl.drift(adata)
    >>> dg.pl.edge(adata, "G1", "G2", show=False).get_ylabel()
    'G2'
    """
    network = load_network(adata, key)
    ends = {"regulator": regulator, "target": target}
    names = {end: network.genes.symbols[network.genes.index(name)] for end, name in ends.items() if name is not None}
    if len(names) < 2:
        edges = get.edges(adata, key)
        edges = edges[(edges[list(names)] == list(names.values())).all(axis=1)] if names else edges
        if edges.empty:
            raise ValueError("No such edge was selected. Name both the regulator and the target.")
        names = edges.iloc[0][list(ends)].to_dict()
    genes = network.genes.indices(names[end] for end in ends)
    groups, columns, thinned = group_values(adata, network, change_shown_with(adata, network), genes, _MOST)
    canvas, entries = axes(ax, 5, 4.2), {}
    for at, (label, values) in enumerate(groups.items()):
        colour = (DOWN, UP)[at] if len(groups) <= 2 else f"C{at}"
        x, y = values[:, columns[0]], values[:, 1]
        points = canvas.scatter(x, y, 10, colour, alpha=0.5 if len(x) < 2_000 else 0.15, linewidths=0, rasterized=True)
        if np.ptp(x) > 0 and np.ptp(y) > 0:
            ends_of_line = [x.min(), x.max()]
            canvas.plot(ends_of_line, np.polyval(np.polyfit(x, y, 1), ends_of_line), color=colour)
            label = f"{label}: r = {np.corrcoef(x, y)[0, 1]:.2f}"
        entries[f"{label} (n = {len(x):,})"] = points
    canvas.set_xlabel(names["regulator"] + " activity" * bool(columns[0]), **LITERAL)
    canvas.set_ylabel(names["target"], **LITERAL)
    set_title(
        canvas, adata, f"{names['regulator']} → {names['target']}" + ", in a random part of the samples" * thinned
    )
    add_legend(canvas, entries, loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=2, markerscale=2)
    canvas.spines[["top", "right"]].set_visible(False)
    return finish(canvas, "edge", show, save, own_figure=ax is None)
