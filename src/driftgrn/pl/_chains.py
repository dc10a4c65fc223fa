"""What the plots of paths share: a row for each path, with its genes in layers at x = 0, 1, 2 and so on."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ._canvas import DIVERGING, GREY, put_first_row_on_top

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable


def width_for(n_layers: int) -> float:
    """The width in inches of a figure with this many layers of genes, their notes and a colour bar."""
    return 2.6 + 1.3 * n_layers


def gene_colours(largest: float) -> ScalarMappable:
    """A diverging scale of colours for values of up to this absolute size."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    limit = largest or 1.0
    return ScalarMappable(Normalize(-limit, limit), DIVERGING)


def write_note(ax: Axes, row: int, n_layers: int, note: str) -> None:
    """Write beside a path, to the right of the last layer."""
    ax.text(n_layers - 0.55, row, note, va="center", fontsize=8, color=GREY)


def frame_paths(ax: Axes, n_paths: int, n_layers: int) -> None:
    """Fit the view to the paths and their notes, and hide the axes."""
    ax.set_xlim(-0.4, n_layers + 0.2)
    put_first_row_on_top(ax, n_paths)
    ax.set_axis_off()
