"""The strongest edges as a graph."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import get
from .._data import keys
from .._data.messages import check_number
from .._data.results.load import load_network
from ._arrows import doubts, draw_edge, explain_edges
from ._canvas import LITERAL, Save, axes, finish, say_empty, set_title

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LABELS = 1.08  # radii; clear of the arrowheads
_DEPTH = 0.35  # radii by which an edge between neighbours dips into the circle, to be longer than its arrowhead


def network(
    adata: AnnData,
    key: str = keys.DRIFT,
    *,
    n_edges: int = 30,
    ax: Axes | None = None,
    show: bool | None = None,
    save: Save = None,
) -> Axes | None:
    """Draw the highest-scoring edges, from regulators on the left to their targets.

    An arrowhead is activation and a bar inhibition. For a perturbation they are a gain and a loss of weight.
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
    every = get.edges(adata, key).query("weight != 0").drop_duplicates(["regulator", "target"])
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
        style["fontweight"] = "bold" if gene in set(edges["regulator"]) else "normal"
        canvas.text(_LABELS * x, _LABELS * y, gene, **style, **LITERAL)
    xs, ys = np.transpose(list(points.values()))
    canvas.scatter(xs, ys, 22, "#444444", zorder=4)
    pairs = set(zip(edges["regulator"], edges["target"], strict=True))
    for edge, doubt in zip(edges.itertuples(), doubtful, strict=True):
        # Short edges bend towards the centre. Two that join the same genes bend by different amounts.
        arc = (angles[edge.target] - angles[edge.regulator] + np.pi) % (2 * np.pi) - np.pi
        mutual = (edge.target, edge.regulator) in pairs and arc > 0
        chord = 2 * np.sin(abs(arc) / 2)
        bend = -np.sign(arc) * max(0.04, 2 * _DEPTH * (1 - chord / 2) ** 2 / chord) * (1.4 if mutual else 1)
        bend -= 0.1 * mutual
        strength = abs(edge.weight) / edges["weight"].abs().max()
        draw_edge(canvas, points[edge.regulator], points[edge.target], edge.weight, strength, doubtful=doubt, bend=bend)
    reach = _LABELS + 0.0055 * size * min(max(map(len, points)), 26)
    canvas.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    canvas.set_axis_off()
    explain_edges(canvas, change=load_network(adata, key).tool == keys.PERTURBATION, faint=faint)
    return finish(canvas, "network", show, save, own_figure=ax is None)


def _layout(edges: pd.DataFrame) -> dict[str, float]:
    """Each gene's angle on a circle. Edges stay inside it, and so never cross a label.

    Regulators run down the left, with linked ones close, and the other genes down the right, each facing its own.
    """
    import networkx as nx

    graph, sources = nx.from_pandas_edgelist(edges, "regulator", "target"), set(edges["regulator"])
    left = [gene for gene in nx.dfs_preorder_nodes(graph) if gene in sources]
    facing = {gene: np.mean([left.index(own) for own in graph[gene]]) for gene in graph if gene not in sources}
    right = sorted(facing, key=lambda gene: facing[gene])
    span = 2 * np.pi * max(len(left) / len(graph), 0.3)
    angles = {gene: np.pi + span * ((at + 0.5) / len(left) - 0.5) for at, gene in enumerate(left)}
    return angles | {gene: (2 * np.pi - span) * (0.5 - (at + 0.5) / len(right)) for at, gene in enumerate(right)}
