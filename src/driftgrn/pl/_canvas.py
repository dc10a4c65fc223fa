"""Axes, titles and colours that the plots share. User text is never parsed as mathematics."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypeVar

from anndata import AnnData

from .._data import keys

if TYPE_CHECKING:
    from matplotlib.axes import Axes

T = TypeVar("T")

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


def set_ticks(axis: Any, labels: Iterable[str], **style: Any) -> None:
    """One tick for each label."""
    labels = list(labels)
    axis.set_ticks(range(len(labels)), labels, **LITERAL, **style)


def add_legend(ax: Axes, entries: dict[str, Any], **options: Any) -> None:
    """A legend of artists by label."""
    legend = ax.legend(list(entries.values()), list(entries), frameon=False, fontsize=8, **options)
    for text in legend.get_texts():
        text.set_parse_math(False)


def say_empty(ax: Axes, message: str) -> None:
    """Explain in the axes why there is nothing to draw."""
    ax.text(0.5, 0.5, message, ha="center", va="center", color=NEUTRAL, transform=ax.transAxes)
    ax.set_axis_off()


def finish(result: T, show: bool | None, *, own_figure: bool) -> T | None:
    """Show the figure or return the axes. By default, axes that the caller gave are not shown."""
    if show or (show is None and own_figure):
        import matplotlib.pyplot as plt

        plt.show()
        return None
    return result
