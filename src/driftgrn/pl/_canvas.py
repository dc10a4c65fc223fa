"""Axes, titles and colours that the plots share. User text is never parsed as mathematics."""

from __future__ import annotations

import sys
import textwrap
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np
from anndata import AnnData

from .._data import keys
from .._data.messages import logger

if TYPE_CHECKING:
    from matplotlib.axes import Axes

T = TypeVar("T")
Save: TypeAlias = bool | str | PathLike[str] | None

UP, DOWN, NEUTRAL = "#b2182b", "#2166ac", "#8a8a8a"
DIVERGING = "RdBu_r"
LITERAL: dict[str, Any] = {"parse_math": False}


def axes(ax: Axes | None, width: float, height: float) -> Axes:
    """The given axes, or new ones."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=(width, height), layout="constrained")[1]


def set_title(ax: Axes, adata: AnnData, text: str) -> None:
    """Title the axes, and say so if the data are simulated."""
    ax.set_title(f"{text} (simulated data)" if adata.uns.get(keys.SIMULATED) else text, fontsize=11, **LITERAL)


def set_caption(ax: Axes, label: str, caption: str) -> None:
    """Label the x axis, with a sentence beneath."""
    ax.set_xlabel(f"{label}\n\n{textwrap.fill(caption, 75)}", fontsize=9, **LITERAL)


def set_ticks(axis: Any, labels: Iterable[str], **style: Any) -> None:
    """One tick for each label."""
    labels = list(labels)
    axis.set_ticks(range(len(labels)), labels, **LITERAL, **style)


def draw_bars(ax: Axes, values: Any, names: Iterable[str], size: float = 8, **style: Any) -> Any:
    """A bar for each name, first at the top, coloured by its sign."""
    bars = ax.barh(range(len(values)), values, color=np.where(values > 0, UP, DOWN), **style)
    set_ticks(ax.yaxis, names, fontsize=size)
    ax.axvline(0, color=NEUTRAL, linewidth=0.6)
    ax.set_ylim(len(values) - 0.4, -0.6)
    ax.spines[["top", "right"]].set_visible(False)
    return bars


def add_legend(ax: Axes, entries: dict[str, Any], **options: Any) -> None:
    """A legend of artists by label."""
    legend = ax.legend(list(entries.values()), list(entries), frameon=False, fontsize=8, **options)
    for text in legend.get_texts():
        text.set_parse_math(False)


def say_empty(ax: Axes, message: str) -> None:
    """Explain in the axes why there is nothing to draw."""
    ax.text(0.5, 0.5, message, ha="center", va="center", color=NEUTRAL, transform=ax.transAxes)
    ax.set_axis_off()


def finish(result: T, name: str, show: bool | None, save: Save, *, own_figure: bool) -> T | None:
    """Save the figure if asked, and then show it or return the axes. Axes that the caller gave are not shown."""
    settings = getattr(sys.modules.get("scanpy"), "settings", None)  # unless it is imported, it has its defaults
    if save or (save is None and getattr(settings, "autosave", False)):
        path = _figure_path(name, save or True, settings)
        path.parent.mkdir(parents=True, exist_ok=True)
        np.ravel(np.array(result, dtype=object))[0].get_figure(root=True).savefig(path, bbox_inches="tight")
        logger.info("Saved %s.", path)
    if show or (show is None and own_figure and getattr(settings, "autoshow", True)):
        import matplotlib.pyplot as plt

        plt.show()
        return None
    return result


def _figure_path(name: str, save: bool | str | PathLike[str], settings: object) -> Path:
    """As in scanpy, text is added to the plot's name in the figure folder. A path is taken as it is."""
    from matplotlib.backend_bases import FigureCanvasBase

    if isinstance(save, PathLike) or (isinstance(save, str) and Path(save).name != save):
        path = Path(save)
    else:
        ending = getattr(settings, "plot_suffix", "") + (save if isinstance(save, str) else "")
        path = Path(getattr(settings, "figdir", "figures"), name + ending)
    if path.suffix[1:].lower() in FigureCanvasBase.get_supported_filetypes():
        return path
    return path.with_name(f"{path.name}.{getattr(settings, 'file_format_figs', 'pdf')}")
