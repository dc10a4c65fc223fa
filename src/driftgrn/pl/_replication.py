"""A perturbation's strongest changes, where they were found and where they were tested."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._data.cutoffs import SIGNIFICANT_Q
from ._canvas import BLUE, GREY, LITERAL, RED, add_legend, remove_top_and_right, set_caption

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAMED = 3  # This many of the confirmed gains are named, and as many losses.


def draw_replication(ax: Axes, edges: pd.DataFrame, where: str, verdict: str) -> None:
    """A point for each change. Those that keep their sign lie in the two shaded quadrants."""
    found = edges["z"] if "z" in edges else edges["weight"]
    is_confirmed = edges["qvalue"] <= SIGNIFICANT_Q
    width = 1.15 * found.abs().max()
    height = 1.35 * max(edges["other_z"].abs().max(), 2)
    for sign in (1, -1):
        ax.fill_between([0, sign * width], 0, sign * height, color=GREY, alpha=0.1, linewidth=0)

    kinds = {
        f"gain, confirmed at q ≤ {SIGNIFICANT_Q}": (is_confirmed & (found > 0), RED),
        f"loss, confirmed at q ≤ {SIGNIFICANT_Q}": (is_confirmed & (found < 0), BLUE),
        "not confirmed": (~is_confirmed, GREY),
    }
    points = {
        name: ax.scatter(found[rows], edges["other_z"][rows], s=18, color=colour)
        for name, (rows, colour) in kinds.items()
        if rows.any()
    }
    add_legend(ax, points, loc="upper left")
    for sign in (1, -1):
        clearest = (sign * edges["other_z"][is_confirmed & (np.sign(found) == sign)]).nlargest(_NAMED).index
        _name_edges(ax, edges.assign(found=found).loc[clearest], sign * width, sign * height)

    ax.set(xlim=(-width, width), ylim=(-height, height))
    ax.set_ylabel(f"z-score in {where}", fontsize=9)
    set_caption(ax, "z-score where it was found" if "z" in edges else "Change where it was found", verdict)
    remove_top_and_right(ax)


def _name_edges(ax: Axes, edges: pd.DataFrame, corner_x: float, corner_y: float) -> None:
    """List the names in the inner corner of their quadrant, each with a line to its point, so that none collide."""
    for row, edge in enumerate(edges.itertuples()):
        ax.annotate(
            f"{edge.regulator} → {edge.target}",
            (edge.found, edge.other_z),
            (0.04 * corner_x, (0.94 - 0.08 * row) * corner_y),
            horizontalalignment="left" if corner_x > 0 else "right",
            verticalalignment="center",
            fontsize=7,
            arrowprops={"arrowstyle": "-", "color": GREY, "linewidth": 0.5, "relpos": (float(corner_x > 0), 0.5)},
            **LITERAL,
        )
