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
from ._arrows import draw_edge, explain_edges
from ._canvas import LITERAL, Save, axes_or_new, finish, say_empty, set_title, title_of_slot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
from ._arrows import Doubts, Point

# The genes lie on a circle of radius 1, which is the unit of the lengths below.
_LABEL_RADIUS = 1.08  # Labels start here, clear of the arrowheads.
_DIP = 0.35  # An edge between neighbours dips this far into the circle, to be longer than its arrowhead.
_LEAST_BEND = 0.04  # Even an edge across the circle is slightly curved.
_LEAST_REGULATOR_SHARE = 0.3  # However few they are, the regulators get this share of the circle.
_POINTS_FOR_LABELS = 480  # The labels' font sizes add up to at most this, so that neighbours do not overlap.
_LETTER_WIDTH = 0.0055  # A letter is about this wide for each point of its font size.
_LONGEST_LABEL = 26  # The margin has room for this many letters at most.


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
    all_edges = get.edges(adata, key).query("weight != 0").drop_duplicates(["regulator", "target"])
    edges = all_edges.head(n_edges)
    axes = axes_or_new(ax, width=7.5, height=6.5)
    title = title_of_slot(key)
    if len(edges) < len(all_edges):
        title += f": the top {len(edges)} of {len(all_edges):,} edges"
    set_title(axes, adata, title)
    if edges.empty:
        say_empty(axes, "No edge was selected.")
        return finish(axes, "network", show, save, own_figure=ax is None)

    angles = _angles_on_circle(edges)
    doubts = Doubts.about(edges)
    fontsize = min(9, _POINTS_FOR_LABELS / len(angles))
    _draw_genes(axes, angles, set(edges["regulator"]), fontsize)
    _draw_edges(axes, angles, edges, doubts.is_doubtful)
    n_letters = min(max(len(gene) for gene in angles), _LONGEST_LABEL)
    reach = _LABEL_RADIUS + _LETTER_WIDTH * fontsize * n_letters
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    axes.set_axis_off()
    explain_edges(axes, are_changes=load_network(adata, key).tool == keys.PERTURBATION, faint=doubts.rule)
    return finish(axes, "network", show, save, own_figure=ax is None)


def _angles_on_circle(edges: pd.DataFrame) -> dict[str, float]:
    """Each gene's angle in radians, anticlockwise from the right. Edges stay inside, and so never cross a label.

    Regulators run down the left, with linked ones close. The other genes run down the right, each facing its
    regulators.
    """
    import networkx as nx

    graph = nx.from_pandas_edgelist(edges, "regulator", "target")
    regulators = set(edges["regulator"])
    left = [gene for gene in nx.dfs_preorder_nodes(graph) if gene in regulators]

    def mean_place_of_regulators(target: str) -> float:
        return float(np.mean([left.index(regulator) for regulator in graph[target]]))

    right = sorted((gene for gene in graph if gene not in regulators), key=mean_place_of_regulators)
    left_arc = 2 * np.pi * max(len(left) / len(graph), _LEAST_REGULATOR_SHARE)
    right_arc = 2 * np.pi - left_arc
    return _spread(left, centre=np.pi, arc=left_arc) | _spread(right, centre=0, arc=-right_arc)


def _spread(genes: list[str], centre: float, arc: float) -> dict[str, float]:
    """Evenly spaced angles over an arc about a centre. A negative arc runs clockwise."""
    return {gene: centre + arc * ((place + 0.5) / len(genes) - 0.5) for place, gene in enumerate(genes)}


def _point_at(angle: float) -> Point:
    return float(np.cos(angle)), float(np.sin(angle))


def _draw_genes(ax: Axes, angles: dict[str, float], regulators: set[str], fontsize: float) -> None:
    """A dot for each gene, and its name along the radius outside. Regulators are in bold."""
    for gene, angle in angles.items():
        x, y = _point_at(angle)
        is_on_right = x >= 0
        ax.text(
            _LABEL_RADIUS * x,
            _LABEL_RADIUS * y,
            gene,
            rotation=np.degrees(angle) if is_on_right else np.degrees(angle) - 180,  # No name is upside down.
            rotation_mode="anchor",
            ha="left" if is_on_right else "right",
            va="center",
            fontsize=fontsize,
            fontweight="bold" if gene in regulators else "normal",
            **LITERAL,
        )
    xs, ys = np.transpose([_point_at(angle) for angle in angles.values()])
    ax.scatter(xs, ys, s=22, c="#444444", zorder=4)


def _draw_edges(ax: Axes, angles: dict[str, float], edges: pd.DataFrame, is_doubtful: pd.Series) -> None:
    pairs = set(zip(edges["regulator"], edges["target"], strict=True))
    largest_weight = edges["weight"].abs().max()
    for edge, doubtful in zip(edges.itertuples(), is_doubtful, strict=True):
        start = angles[edge.regulator]
        end = angles[edge.target]
        draw_edge(
            ax,
            _point_at(start),
            _point_at(end),
            sign=edge.weight,
            strength=abs(edge.weight) / largest_weight,
            doubtful=doubtful,
            bend=_bend(start, end, is_mutual=(edge.target, edge.regulator) in pairs),
        )


def _bend(start: float, end: float, *, is_mutual: bool) -> float:
    """How much the edge between two angles curves towards the centre, in the unit of :func:`draw_edge`.

    An edge dips by ``_DIP * (1 - chord / 2)²``, which is most between neighbours and nothing across the circle. Its
    control point lies twice as far out as its middle.
    """
    shorter_arc = (end - start + np.pi) % (2 * np.pi) - np.pi  # This is positive if it runs anticlockwise.
    chord = 2 * np.sin(abs(shorter_arc) / 2)
    dip = _DIP * (1 - chord / 2) ** 2
    bend = max(_LEAST_BEND, 2 * dip / chord)
    if is_mutual and shorter_arc > 0:  # One of two opposite edges bends further, or they would cover each other.
        bend = 1.4 * bend + 0.1
    return float(-np.sign(shorter_arc) * bend)
