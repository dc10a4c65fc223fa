"""The samples behind one edge."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from anndata import AnnData

from .. import get
from .._data import keys
from .._data.results.load import load_network
from .._model.plotted import change_shown_with, group_values
from ._canvas import BLUE, LITERAL, RED, Save, add_legend, axes_or_new, finish, remove_top_and_right, set_title

if TYPE_CHECKING:
    from matplotlib.axes import Axes
from .._core.arrays import Array
from .._data.results.load import Network

_MOST_POINTS = 50_000  # More points than this in a group would only cover each other.
_CROWDED = 2_000  # From this many points, a group is drawn paler.


def edge(
    adata: AnnData,
    regulator: str | None = None,
    target: str | None = None,
    *,
    key: str = keys.DRIFT,
    ax: Axes | None = None,
    show: bool | None = None,
    save: Save = None,
) -> Axes | None:
    """Draw a target against its regulator in each group, so that an edge made by a few samples is seen as that.

    The values are those that were fitted: without covariates and left-out samples, and with the regulator's
    activity if it has one. The line is a plain regression, which ignores all other genes.

    Parameters
    ----------
    adata
        An object with a drift. If it has a perturbation too, its groups are drawn beside the reference.
    regulator, target
        Two modelled genes. For one that is not given, the best edge decides.
    key
        The name of a drift or a perturbation.
    ax, show
        Axes to draw on, and whether to show the figure. The axes are returned if it is not shown.
    save
        True, or an ending such as ``"_a.png"``, to save in scanpy's figure folder; or a path.

    Examples
    --------
    >>> adata = dg.datasets.simulate(n_genes=8)
    >>> dg.tl.drift(adata)
    >>> dg.pl.edge(adata, "G1", "G2", show=False).get_ylabel()
    'G2'
    """
    network = load_network(adata, key)
    regulator, target = _choose_edge(adata, network, regulator, target)
    gene_indices = network.genes.indices([regulator, target])
    shown = group_values(adata, network, change_shown_with(adata, network), gene_indices, _MOST_POINTS)
    # The values have the regulator in column 0 and the target in column 1, followed by any activities.
    regulator_column = shown.regulator_columns[0]
    is_activity = regulator_column != 0

    axes = axes_or_new(ax, width=5, height=4.2)
    legend: dict[str, object] = {}
    for number, (label, values) in enumerate(shown.by_group.items()):
        colour = (BLUE, RED)[number] if len(shown.by_group) <= 2 else f"C{number}"
        legend |= _draw_group(axes, values[:, regulator_column], values[:, 1], label, colour)
    axes.set_xlabel(f"{regulator} activity" if is_activity else regulator, **LITERAL)
    axes.set_ylabel(target, **LITERAL)
    title = f"{regulator} → {target}"
    if shown.sampled:
        title += ", in a random part of the samples"
    set_title(axes, adata, title)
    add_legend(axes, legend, loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=2, markerscale=2)
    remove_top_and_right(axes)
    return finish(axes, "edge", show, save, own_figure=ax is None)


def _choose_edge(adata: AnnData, network: Network, regulator: str | None, target: str | None) -> tuple[str, str]:
    """The symbols of the regulator and the target. The best selected edge supplies any that was not given."""
    genes = network.genes
    if regulator is not None:
        regulator = genes.symbols[genes.index(regulator)]
    if target is not None:
        target = genes.symbols[genes.index(target)]
    if regulator is not None and target is not None:
        return regulator, target
    edges = get.edges(adata, network.key)
    if regulator is not None:
        edges = edges[edges["regulator"] == regulator]
    if target is not None:
        edges = edges[edges["target"] == target]
    if edges.empty:
        raise ValueError("No such edge was selected. Name both the regulator and the target.")
    best = edges.iloc[0]
    return best["regulator"], best["target"]


def _draw_group(ax: Axes, x: Array, y: Array, label: str, colour: str) -> dict[str, object]:
    """Draw one group's samples with their regression line, and return the entry for the legend."""
    opacity = 0.5 if len(x) < _CROWDED else 0.15
    points = ax.scatter(x, y, s=10, c=colour, alpha=opacity, linewidths=0, rasterized=True)
    both_vary = np.ptp(x) > 0 and np.ptp(y) > 0
    if both_vary:
        slope, intercept = np.polyfit(x, y, 1)
        line_ends = np.array([x.min(), x.max()])
        ax.plot(line_ends, slope * line_ends + intercept, color=colour)
        label += f": r = {np.corrcoef(x, y)[0, 1]:.2f}"
    return {f"{label} (n = {len(x):,})": points}
