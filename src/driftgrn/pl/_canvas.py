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

RED = "#b2182b"  # This is the colour of activation, of a gain, and of any positive value.
BLUE = "#2166ac"  # This is the colour of inhibition, of a loss, and of any negative value.
GREY = "#8a8a8a"
DIVERGING = "RdBu_r"
FAINT = 0.35  # This is the opacity of whatever is doubtful.
LITERAL: dict[str, Any] = {"parse_math": False}  # With this style, a dollar sign in a name is only a dollar sign.

_CAPTION_WIDTH = 75  # A caption is wrapped at this many characters.


def axes_or_new(ax: Axes | None, *, width: float, height: float) -> Axes:
    """The given axes, or those of a new figure of this size in inches."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    _, axes = plt.subplots(figsize=(width, height), layout="constrained")
    return axes


def set_title(ax: Axes, adata: AnnData, text: str) -> None:
    """Title the axes, and say so if the data are simulated."""
    if adata.uns.get(keys.SIMULATED):
        text += " (simulated data)"
    ax.set_title(text, fontsize=11, **LITERAL)


def title_of_slot(key: str) -> str:
    """A slot's name as a title, such as ``"Basket score"``."""
    return key.replace("_", " ").capitalize()


def set_caption(ax: Axes, label: str, caption: str) -> None:
    """Label the x axis, with a sentence beneath."""
    ax.set_xlabel(f"{label}\n\n{textwrap.fill(caption, _CAPTION_WIDTH)}", fontsize=9, **LITERAL)


def set_ticks(axis: Any, labels: Iterable[str], **style: Any) -> None:
    """One tick for each label."""
    labels = list(labels)
    axis.set_ticks(range(len(labels)), labels, **LITERAL, **style)


def remove_top_and_right(ax: Axes) -> None:
    """Leave only the left and the bottom side of the frame."""
    ax.spines[["top", "right"]].set_visible(False)


def put_first_row_on_top(ax: Axes, n_rows: int) -> None:
    """Turn the y axis downwards, with a margin around the rows at 0, 1, 2 and so on."""
    ax.set_ylim(n_rows - 0.4, -0.6)


def draw_bars(ax: Axes, values: Any, names: Iterable[str], *, fontsize: float = 8, **style: Any) -> Any:
    """A bar for each name, first at the top, coloured by its sign."""
    bars = ax.barh(range(len(values)), values, color=np.where(values > 0, RED, BLUE), **style)
    set_ticks(ax.yaxis, names, fontsize=fontsize)
    ax.axvline(0, color=GREY, linewidth=0.6)
    put_first_row_on_top(ax, len(values))
    remove_top_and_right(ax)
    return bars


def add_legend(ax: Axes, entries: dict[str, Any], **options: Any) -> None:
    """A legend of artists by label."""
    legend = ax.legend(list(entries.values()), list(entries), frameon=False, fontsize=8, **options)
    for text in legend.get_texts():
        text.set_parse_math(False)


def say_empty(ax: Axes, message: str) -> None:
    """Explain in the axes why there is nothing to draw."""
    ax.text(0.5, 0.5, message, ha="center", va="center", color=GREY, transform=ax.transAxes)
    ax.set_axis_off()


def finish(axes: T, name: str, show: bool | None, save: Save, *, own_figure: bool) -> T | None:
    """Save the figure if asked, and then show it or return the axes, which may be a list of panels.

    Unless the plot made its ``own_figure``, the caller gave the axes, and they are shown only on request.
    """
    if save is None:
        save = _scanpy_setting("autosave", False)
    if show is None:
        show = own_figure and _scanpy_setting("autoshow", True)
    if save:
        path = _figure_path(name, save)
        path.parent.mkdir(parents=True, exist_ok=True)
        first_panel: Any = axes[0] if isinstance(axes, list) else axes
        first_panel.get_figure(root=True).savefig(path, bbox_inches="tight")
        logger.info("Saved %s.", path)
    if show:
        import matplotlib.pyplot as plt

        plt.show()
        return None
    return axes


def _scanpy_setting(name: str, default: Any) -> Any:
    """One of ``scanpy.settings``. scanpy is slow to import, and has its defaults unless the user has imported it."""
    settings = getattr(sys.modules.get("scanpy"), "settings", None)
    return getattr(settings, name, default)


def _figure_path(name: str, save: bool | str | PathLike[str]) -> Path:
    """As in scanpy, text is added to the plot's name in the figure folder. A path is taken as it is."""
    from matplotlib.backend_bases import FigureCanvasBase

    if isinstance(save, PathLike) or (isinstance(save, str) and Path(save).name != save):
        path = Path(save)
    else:
        file_name = name + _scanpy_setting("plot_suffix", "")
        if isinstance(save, str):
            file_name += save
        path = Path(_scanpy_setting("figdir", "figures"), file_name)
    names_a_format = path.suffix[1:].lower() in FigureCanvasBase.get_supported_filetypes()
    if names_a_format:
        return path
    return path.with_name(f"{path.name}.{_scanpy_setting('file_format_figs', 'pdf')}")
