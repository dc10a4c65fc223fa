"""Genes as boxes, and edges as arrowheads or bars."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import pandas as pd

from .._data.cutoffs import SIGNIFICANT_Q, STABLE
from ._canvas import BLUE, FAINT, GREY, LITERAL, RED, add_legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.patches import Patch
    from matplotlib.text import Text

Point: TypeAlias = tuple[float, float]

_ARROWHEAD = "-|>"
_BAR = "|-|,widthA=0,widthB=0.45"


def draw_gene(ax: Axes, x: float, y: float, name: str, colour: Any, *, marked: bool) -> Text:
    """A gene's name in a coloured box, with a heavy border if it is marked."""
    from matplotlib.colors import to_rgb

    box = {
        "boxstyle": "round,pad=0.35",
        "facecolor": colour,
        "edgecolor": "black" if marked else GREY,
        "linewidth": 2 if marked else 0.6,
    }
    brightness = sum(to_rgb(colour)) / 3
    text_colour = "white" if brightness < 0.5 else "black"
    return ax.text(x, y, name, ha="center", va="center", fontsize=9, color=text_colour, bbox=box, zorder=2, **LITERAL)


def draw_edge(
    ax: Axes, start: Text | Point, end: Text | Point, sign: float, strength: float, *, doubtful: bool, bend: float = 0
) -> None:
    """An edge between two boxes or points. ``strength``, from 0 to 1, sets its width.

    ``bend`` is how far the curve's control point lies to one side, as a share of the distance between the ends.
    """
    from matplotlib.patches import FancyArrowPatch

    start_point, start_box = _point_and_box(start)
    end_point, end_box = _point_and_box(end)
    arrow = FancyArrowPatch(
        start_point,
        end_point,
        patchA=start_box,
        patchB=end_box,
        arrowstyle=_ARROWHEAD if sign > 0 else _BAR,
        connectionstyle=f"arc3,rad={bend}",
        shrinkB=4,
        mutation_scale=14,
        color=RED if sign > 0 else BLUE,
        linewidth=0.8 + 1.8 * strength,
        alpha=FAINT if doubtful else 1,
        zorder=3,  # Edges come after the boxes, whose outlines are only known once they are drawn.
    )
    arrow.set_in_layout(False)
    ax.add_patch(arrow)


def _point_and_box(gene: Text | Point) -> tuple[Point, Patch | None]:
    if isinstance(gene, tuple):
        return gene, None
    return gene.get_position(), gene.get_bbox_patch()


class Doubts(NamedTuple):
    """The ``rule`` by which an edge is drawn faint, in a legend's words, and a mask of the edges that meet it."""

    rule: str | None
    is_doubtful: pd.Series

    @classmethod
    def about(cls, edges: pd.DataFrame) -> Doubts:
        """Judge edges by their q-values or, without those, by their stability. With neither, none is doubted."""
        if "qvalue" in edges:
            return cls(f"q > {SIGNIFICANT_Q}", edges["qvalue"] > SIGNIFICANT_Q)
        if "stability" in edges:
            return cls(f"stability < {STABLE}", edges["stability"] < STABLE)
        return cls(None, pd.Series(False, edges.index))


def explain_edges(ax: Axes, *, are_changes: bool, faint: str | None, marked: str | None = None) -> None:
    """A legend below the axes. ``faint`` and ``marked`` say what a faint edge and a heavy box mean, if any is drawn."""
    from matplotlib.lines import Line2D

    positive = "gain (weight rises)" if are_changes else "activation"
    negative = "loss (weight falls)" if are_changes else "inhibition"
    entries = {
        positive: Line2D([], [], color=RED, marker=">"),
        negative: Line2D([], [], color=BLUE, marker="|", markersize=9, markeredgewidth=2),
    }
    if faint:
        entries[f"faint: {faint}"] = Line2D([], [], color="black", alpha=0.25)
    if marked:
        entries[marked] = Line2D([], [], color="black", marker="s", fillstyle="none", markeredgewidth=2, linestyle="")
    add_legend(ax, entries, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=len(entries))
