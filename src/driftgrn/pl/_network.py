"""The strongest edges as a graph."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import get
from .._data import keys
from .._data.messages import check_number
from .._data.results import load_network
from ._arrows import doubts, draw_edge, explain_edges
from ._canvas import LITERAL, Save, axes, finish, say_empty, set_title

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LABELS = 1.08  # radii; clear of the arrowheads


def network(
    adata: AnnData,
    key: str = keys.DRIFT,
    *,
    n_edges: int = 30,
    ax: Axes | None = None,
    show: bool | None = None,
    save: Save = None,
) -> Axes | None:
    """Draw the highest-scoring edges, with an arrowhead for activation and a bar for inhibition.

    Edges are faint if their q-value is above 0.1 or, where there is none, their stability is below 0.8.

    Parameters
    ----------
    adata
        An object with the result.
    key
        The name of a drift or a perturbation.
    n_edges
        The most edges to draw.
    ax, show
        Axes to draw on, and whether to show the figure. The axes are returned if it is not shown.
    save
        True, or an ending such as ``"_a.png"``, to save in scanpy's figure folder; or a path.

    Examples
    --------
    >>> len(dg.pl.network(dg.datasets.simulate(n_genes=8), "true_drift", n_edges=5, show=False).patches)
    5
    """
    check_number("n_edges", n_edges, 1, whole=True)
    every = get.edges(adata, key).query("weight != 0")
    edges, canvas = every.head(n_edges), axes(ax, 7.5, 6.5)
    title = key.replace("_", " ").capitalize()
    set_title(
        canvas, adata, f"{title}: the top {len(edges)} of {len(every):,} edges" if len(edges) < len(every) else title
    )
    if edges.empty:
        say_empty(canvas, "No edge was selected.")
        return finish(canvas, "network", show, save, own_figure=ax is None)
    (faint, doubtful), angles = doubts(edges), _layout(edges)
    points = {gene: (float(np.cos(angle)), float(np.sin(angle))) for gene, angle in angles.items()}
    size = min(9, 480 / len(points))
    for gene, (x, y) in points.items():
        turn, side = (np.degrees(angles[gene]), "left") if x >= 0 else (np.degrees(angles[gene]) - 180, "right")
        style = {"rotation": turn, "rotation_mode": "anchor", "ha": side, "va": "center", "fontsize": size}
        canvas.text(_LABELS * x, _LABELS * y, gene, **style, **LITERAL)
    xs, ys = np.transpose(list(points.values()))
    canvas.scatter(xs, ys, 22, "#444444", zorder=4)
    pairs = set(zip(edges["regulator"], edges["target"], strict=True))
    for edge, doubt in zip(edges.itertuples(), doubtful, strict=True):
        # Short edges bend towards the centre. Two that join the same genes bend by different amounts.
        arc = (angles[edge.target] - angles[edge.regulator] + np.pi) % (2 * np.pi) - np.pi
        mutual = (edge.target, edge.regulator) in pairs and arc > 0
        bend = -np.sign(arc) * (0.1 + 0.7 * (1 - abs(arc) / np.pi) ** 2) * (1.9 if mutual else 1)
        strength = abs(edge.weight) / edges["weight"].abs().max()
        draw_edge(canvas, points[edge.regulator], points[edge.target], edge.weight, strength, doubtful=doubt, bend=bend)
    reach = _LABELS + 0.005 * size * min(max(map(len, points)), 20)
    canvas.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    canvas.set_axis_off()
    explain_edges(canvas, change=load_network(adata, key).record.get("tool") == keys.PERTURBATION, faint=faint)
    return finish(canvas, "network", show, save, own_figure=ax is None)


def _layout(edges: pd.DataFrame) -> dict[str, float]:
    """Each gene's angle on a circle, with linked genes close. Edges stay inside it, and so never cross a label."""
    import networkx as nx

    graph = nx.from_pandas_edgelist(edges, "regulator", "target")
    genes = list(nx.dfs_preorder_nodes(graph))
    return {gene: np.pi / 2 - 2 * np.pi * (at + 0.5) / len(genes) for at, gene in enumerate(genes)}
