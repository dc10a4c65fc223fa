"""Genes as boxes, and edges as arrowheads or bars."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from .._data.cutoffs import SIGNIFICANT_Q, STABLE
from ._canvas import DOWN, LITERAL, NEUTRAL, UP, add_legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.text import Text

Point: TypeAlias = tuple[float, float]


def draw_gene(
    ax: Axes, x: float, y: float, name: str, colour: Any = "#f2f2f2", *, marked: bool = False, size: float = 9
) -> Text:
    """A gene's name in a coloured box, with a heavy border if it is marked."""
    from matplotlib.colors import to_rgb

    box = {"boxstyle": "round,pad=0.35", "facecolor": colour, "edgecolor": "black" if marked else NEUTRAL}
    box["linewidth"] = 2 if marked else 0.6
    ink = "white" if sum(to_rgb(colour)) < 1.5 else "black"
    return ax.text(x, y, name, ha="center", va="center", fontsize=size, color=ink, bbox=box, zorder=2, **LITERAL)


def draw_edge(
    ax: Axes, start: Text | Point, end: Text | Point, sign: float, strength: float, *, doubtful: bool, bend: float = 0
) -> None:
    """An edge between two boxes or points. ``strength``, from 0 to 1, sets its width."""
    from matplotlib.patches import FancyArrowPatch

    (first, box_a), (second, box_b) = (
        (at, None) if isinstance(at, tuple) else (at.get_position(), at.get_bbox_patch()) for at in (start, end)
    )
    arrow = FancyArrowPatch(
        first,
        second,
        patchA=box_a,
        patchB=box_b,
        arrowstyle="-|>" if sign > 0 else "|-|,widthA=0,widthB=0.45",
        connectionstyle=f"arc3,rad={bend}",
        shrinkB=4,
        mutation_scale=14,
        color=UP if sign > 0 else DOWN,
        linewidth=0.8 + 1.8 * strength,
        alpha=0.35 if doubtful else 1,
        zorder=3,  # after the boxes, whose outlines are only known once they are drawn
    )
    arrow.set_in_layout(False)
    ax.add_patch(arrow)


def doubts(edges: pd.DataFrame) -> tuple[str | None, pd.Series]:
    """What makes an edge faint, and which edges it applies to."""
    if "qvalue" in edges:
        return f"q > {SIGNIFICANT_Q}", edges["qvalue"] > SIGNIFICANT_Q
    if "stability" in edges:
        return f"stability < {STABLE}", edges["stability"] < STABLE
    return None, pd.Series(False, edges.index)


def explain_edges(ax: Axes, *, change: bool, faint: str | None, marked: str | None = None) -> None:
    """A legend below the axes."""
    from matplotlib.lines import Line2D

    up, down = ("gain (weight rises)", "loss (weight falls)") if change else ("activation", "inhibition")
    entries = {
        up: Line2D([], [], color=UP, marker=">"),
        down: Line2D([], [], color=DOWN, marker="|", markersize=9, markeredgewidth=2),
    }
    if faint:
        entries[f"faint: {faint}"] = Line2D([], [], color="black", alpha=0.25)
    if marked:
        entries[marked] = Line2D([], [], color="black", marker="s", fillstyle="none", markeredgewidth=2, linestyle="")
    add_legend(ax, entries, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=len(entries))
