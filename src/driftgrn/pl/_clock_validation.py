"""The paper's validation panels, with the shuffled null drawn in."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .._core.validation.clock_tests import LEVEL
from .._data import keys
from .._data.results.load import load_record
from ._canvas import DOWN, LITERAL, NEUTRAL, UP, Save, add_legend, axes, finish, say_empty, set_ticks, set_title
from ._heatmap import draw_matrix

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    if "diffusion" not in record:
        canvas = axes(ax, 7, 1.6 + 0.4 * len(table))
        _pvalues(canvas, table)
        set_title(canvas, adata, "Tests that need no reference")
        return finish([canvas], "clock_validation", show, save, own_figure=ax is None)

    panels = _panels(axes(ax, 13, 8.5))
    params, matrices = record["params"], record["diffusion"]
    titles = {"reference": params["reference"], "clock": params["clock"], "shuffled": "a shuffled order"}
    limit = max(float(np.abs(matrices[order]).max()) for order in titles) or 1.0
    for panel, (order, name) in zip(panels, titles.items(), strict=False):
        size = min(8, 230 / len(matrices["genes"]))
        image = draw_matrix(panel, matrices[order], matrices["genes"], limit, signed=True, size=size)
        set_title(panel, adata, f"Diffusion by {name}")
    panels[2].figure.colorbar(image, ax=panels[2], shrink=0.7)
    _errors(panels[3], table)
    _cyclins(panels[4], record["cyclins"], int(table["n_obs"].iloc[-1]), params["reference"])
    return finish(panels, "clock_validation", show, save, own_figure=ax is None)


def _panels(ax: Axes) -> list[Axes]:
    """Three panels above two, in place of the axes."""
    spec = ax.get_subplotspec()
    ax.set_axis_off()
    if spec is None:
        top = [ax.inset_axes((x / 3, 0.56, 0.27, 0.4)) for x in range(3)]
        return top + [ax.inset_axes((0.15 + x / 2, 0.05, 0.33, 0.35)) for x in range(2)]
    figure, rows = ax.figure, spec.subgridspec(2, 1, height_ratios=[1.15, 1], hspace=0.1)
    ax.remove()
    grids = [rows[0].subgridspec(1, 3), rows[1].subgridspec(1, 2)]
    return [figure.add_subplot(grid[column]) for grid in grids for column in range(grid.ncols)]


def _groups(ax: Axes, table: pd.DataFrame) -> None:
    set_ticks(ax.yaxis, (f"{row.group}: {row.verdict}" for row in table.itertuples()), fontsize=8)
    ax.set_ylim(len(table) - 0.5, -0.5)
    ax.spines[["top", "right"]].set_visible(False)


def _errors(ax: Axes, table: pd.DataFrame) -> None:
    rows = np.arange(len(table))
    low, high = table["shuffled_mean_absolute_low"], table["shuffled_mean_absolute_high"]
    null = ax.hlines(rows, low, high, color=NEUTRAL, linewidth=8, alpha=0.5)
    observed = ax.scatter(table["mean_absolute_error"], rows, color=UP, zorder=3)
    _groups(ax, table)
    ax.set_xlim(left=0)
    ax.set_xlabel("Mean absolute difference from the reference's diffusion")
    add_legend(
        ax, {"clock": observed, "shuffled (5% to 95%)": null}, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2
    )


def _cyclins(ax: Axes, cyclins: Any, n_obs: int, reference: str) -> None:
    if not len(cyclins["genes"]):
        say_empty(ax, "The data have no cyclins.")
        return
    order = np.argsort(cyclins["spearman"][-1])
    values, chance = cyclins["spearman"][-1][order], 1.96 / np.sqrt(n_obs - 1)
    ax.bar(range(len(values)), values, color=[UP if value > 0 else DOWN for value in values])
    null = ax.axhspan(-chance, chance, color=NEUTRAL, alpha=0.35, linewidth=0)
    set_ticks(ax.xaxis, cyclins["genes"][order], rotation=90, fontsize=8)
    ax.set_ylabel(f"Rank correlation with {reference}", **LITERAL)
    ax.spines[["top", "right"]].set_visible(False)
    add_legend(ax, {"shuffled (95%)": null}, loc="lower center", bbox_to_anchor=(0.5, 1))


def _pvalues(ax: Axes, table: pd.DataFrame) -> None:
    rows = np.arange(len(table))
    entries: dict[str, Any] = {
        "direction of time": ax.scatter(table["arrow_pvalue"], rows, color=UP, marker=">"),
        "neighbours alike": ax.scatter(table["smoothness_pvalue"], rows, color=DOWN),
        "chance": ax.axvspan(LEVEL / 2, 1, color=NEUTRAL, alpha=0.25, linewidth=0, zorder=0),
    }
    _groups(ax, table)
    ax.set(xscale="log", xlim=(2e-4, 1.2), xlabel="p-value")
    add_legend(ax, entries, loc="center left", bbox_to_anchor=(1, 0.5))
