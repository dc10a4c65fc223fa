"""Labelled matrices, which several plots draw."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._core.arrays import Array
from .._data.cutoffs import SIGNIFICANT_Q
from ._canvas import DIVERGING, axes_or_new, set_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.image import AxesImage


def draw_matrix(
    ax: Axes, values: Array, row_names: Array, column_names: Array, *, limit: float, signed: bool, fontsize: float = 7
) -> AxesImage:
    """A labelled matrix, with NaN in grey. The colours run up to ``limit``, from minus that if ``signed`` or from 0."""
    from matplotlib import colormaps

    colours = colormaps[DIVERGING if signed else "Purples"].with_extremes(bad="#d9d9d9")
    image = ax.imshow(values, cmap=colours, vmin=-limit if signed else 0, vmax=limit, interpolation="nearest")
    set_ticks(ax.xaxis, column_names, rotation=90, fontsize=fontsize)
    set_ticks(ax.yaxis, row_names, fontsize=fontsize)
    ax.tick_params(length=2)
    ax.grid(False)
    return image


def draw_by_group(ax: Axes | None, values: pd.DataFrame, qvalues: pd.DataFrame, label: str) -> Axes:
    """A signed heatmap of a table with a column for each group, and a dot where the q-value is significant."""
    n_rows, n_groups = values.shape
    axes = axes_or_new(ax, width=4.2 + 0.3 * n_groups, height=2.6 + 0.18 * n_rows)
    matrix = values.to_numpy()
    limit = np.nanmax(np.abs(matrix)) or 1
    image = draw_matrix(axes, matrix, values.index, values.columns, limit=limit, signed=True, fontsize=8)
    axes.set_aspect("auto")
    axes.figure.colorbar(image, ax=axes, shrink=0.6).set_label(label)

    dot_rows, dot_columns = np.nonzero(qvalues.to_numpy() <= SIGNIFICANT_Q)
    axes.scatter(dot_columns, dot_rows, s=12, c="black", edgecolors="white", linewidths=0.6)
    was_tested = qvalues.notna().any(axis=None)
    if was_tested:
        explanation = f"dot: q ≤ {SIGNIFICANT_Q}" if len(dot_rows) else f"none has q ≤ {SIGNIFICANT_Q}"
        axes.set_xlabel(explanation, fontsize=8)
    return axes
