"""The paper's validation panels, with the shuffled null drawn in."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from anndata import AnnData

from .._core.validation.clock_tests import LEVEL
from .._data import keys
from .._data.results.load import load_record
from ._canvas import (
    BLUE,
    GREY,
    LITERAL,
    RED,
    Save,
    add_legend,
    axes_or_new,
    finish,
    remove_top_and_right,
    say_empty,
    set_ticks,
    set_title,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
from .._data.results.store import Record
from ._matrices import draw_matrix

_NORMAL = 1.96  # A 95% interval reaches this many standard errors to either side.
_POINTS_FOR_LABELS = 230  # The genes' labels share about this many points along the side of a panel.


def clock_validation(
    adata: AnnData, key: str = keys.VALIDATION, *, ax: Axes | None = None, show: bool | None = None, save: Save = None
) -> list[Axes] | None:
    """Draw the diffusion under each order, its error by group, and the cyclins' correlations.

    A shuffled order stands beside every panel. With no reference, the one panel has each group's p-values.

    Parameters
    ----------
    adata
        An object on which :func:`~driftgrn.tl.validate_clock` has run.
    key
        The name of the result.
    ax, show
        Axes whose space the panels take, and whether to show the figure. The panels are returned if it is not shown.
    save
        True, or an ending such as ``"_a.png"``, to save in scanpy's figure folder; or a path.

    Examples
    --------
    >>> adata = dg.datasets.simulate(300, 8, step=0.1)
    >>> dg.tl.validate_clock(adata, clock="clock", reference="time")
    >>> len(dg.pl.clock_validation(adata, show=False))
    5
    """
    record = load_record(adata, key, keys.VALIDATION)
    table = record["table"]
    has_reference = "diffusion" in record
    if not has_reference:
        axes = axes_or_new(ax, width=7, height=1.6 + 0.4 * len(table))
        _draw_pvalues(axes, table)
        set_title(axes, adata, "Tests that need no reference")
        return finish([axes], "clock_validation", show, save, own_figure=ax is None)

    panels = _three_above_two(axes_or_new(ax, width=13, height=8.5))
    *diffusion_panels, error_panel, cyclin_panel = panels
    _draw_diffusions(diffusion_panels, adata, record)
    _draw_errors(error_panel, table)
    n_samples = int(table["n_obs"].iloc[-1])  # The last row is that of all samples.
    _draw_cyclins(cyclin_panel, record["cyclins"], n_samples, record["params"]["reference"])
    return finish(panels, "clock_validation", show, save, own_figure=ax is None)


def _three_above_two(ax: Axes) -> list[Axes]:
    """Five panels in place of the axes."""
    place_in_grid = ax.get_subplotspec()
    ax.set_axis_off()
    if place_in_grid is None:  # Axes that were placed by hand get insets, each at (left, bottom, width, height).
        upper = [ax.inset_axes((column / 3, 0.56, 0.27, 0.4)) for column in range(3)]
        lower = [ax.inset_axes((0.15 + column / 2, 0.05, 0.33, 0.35)) for column in range(2)]
        return upper + lower
    figure = ax.figure
    rows = place_in_grid.subgridspec(2, 1, height_ratios=[1.15, 1], hspace=0.1)
    ax.remove()
    upper_grid = rows[0].subgridspec(1, 3)
    lower_grid = rows[1].subgridspec(1, 2)
    upper = [figure.add_subplot(upper_grid[column]) for column in range(3)]
    lower = [figure.add_subplot(lower_grid[column]) for column in range(2)]
    return upper + lower


def _draw_diffusions(panels: list[Axes], adata: AnnData, record: Record) -> None:
    """The diffusion matrix under each of the three orders, on one scale of colours."""
    diffusion = record["diffusion"]
    genes = diffusion["genes"]
    order_names = {
        "reference": record["params"]["reference"],
        "clock": record["params"]["clock"],
        "shuffled": "a shuffled order",
    }
    limit = max(float(np.abs(diffusion[order]).max()) for order in order_names) or 1.0
    fontsize = min(8, _POINTS_FOR_LABELS / len(genes))
    for panel, (order, name) in zip(panels, order_names.items(), strict=True):
        image = draw_matrix(panel, diffusion[order], genes, genes, limit=limit, signed=True, fontsize=fontsize)
        set_title(panel, adata, f"Diffusion by {name}")
    panels[-1].figure.colorbar(image, ax=panels[-1], shrink=0.7)


def _label_groups(ax: Axes, table: pd.DataFrame) -> None:
    """Name each group and its verdict on the y axis, first at the top."""
    set_ticks(ax.yaxis, (f"{row.group}: {row.verdict}" for row in table.itertuples()), fontsize=8)
    ax.set_ylim(len(table) - 0.5, -0.5)
    remove_top_and_right(ax)


def _draw_errors(ax: Axes, table: pd.DataFrame) -> None:
    """Each group's error in the diffusion, beside the range that shuffled orders give."""
    rows = np.arange(len(table))
    lowest = table["shuffled_mean_absolute_low"]
    highest = table["shuffled_mean_absolute_high"]
    shuffled = ax.hlines(rows, lowest, highest, color=GREY, linewidth=8, alpha=0.5)
    observed = ax.scatter(table["mean_absolute_error"], rows, color=RED, zorder=3)
    _label_groups(ax, table)
    ax.set_xlim(left=0)
    ax.set_xlabel("Mean absolute difference from the reference's diffusion")
    legend = {"clock": observed, "shuffled (5% to 95%)": shuffled}
    add_legend(ax, legend, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)


def _draw_cyclins(ax: Axes, cyclins: Record, n_samples: int, reference: str) -> None:
    """Each cyclin's rank correlation with the reference. Shuffled, its standard error would be ``1 / sqrt(n - 1)``."""
    if not len(cyclins["genes"]):
        say_empty(ax, "The data have no cyclins.")
        return
    in_all_samples = cyclins["spearman"][-1]
    order = np.argsort(in_all_samples)
    correlations = in_all_samples[order]
    ax.bar(range(len(correlations)), correlations, color=np.where(correlations > 0, RED, BLUE))
    by_chance = _NORMAL / np.sqrt(n_samples - 1)
    shuffled = ax.axhspan(-by_chance, by_chance, color=GREY, alpha=0.35, linewidth=0)
    set_ticks(ax.xaxis, cyclins["genes"][order], rotation=90, fontsize=8)
    ax.set_ylabel(f"Rank correlation with {reference}", **LITERAL)
    remove_top_and_right(ax)
    add_legend(ax, {"shuffled (95%)": shuffled}, loc="lower center", bbox_to_anchor=(0.5, 1))


def _draw_pvalues(ax: Axes, table: pd.DataFrame) -> None:
    """Each group's two tests. Either is enough for a verdict, so each is judged at half the level."""
    rows = np.arange(len(table))
    legend = {
        "direction of time": ax.scatter(table["arrow_pvalue"], rows, color=RED, marker=">"),
        "neighbours alike": ax.scatter(table["smoothness_pvalue"], rows, color=BLUE),
        "chance": ax.axvspan(LEVEL / 2, 1, color=GREY, alpha=0.25, linewidth=0, zorder=0),
    }
    _label_groups(ax, table)
    ax.set(xscale="log", xlim=(2e-4, 1.2), xlabel="p-value")
    add_legend(ax, legend, loc="center left", bbox_to_anchor=(1, 0.5))
