"""One regulator's targets."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from anndata import AnnData

from .. import get
from .._data import keys
from .._data.messages import check_number
from .._data.results.load import load_network
from ._canvas import FAINT, GREY, Save, add_legend, axes_or_new, draw_bars, finish, say_empty, set_title

if TYPE_CHECKING:
    from matplotlib.axes import Axes
import pandas as pd

from ._arrows import Doubts

_HATCH = "////"


def regulon(
    adata: AnnData,
    regulator: str | None = None,
    *,
    key: str = keys.DRIFT,
    n_targets: int = 20,
    ax: Axes | None = None,
    show: bool | None = None,
    save: Save = None,
) -> Axes | None:
    """Draw the weights of a regulator's highest-scoring targets, best at the top.

    Doubtful edges are faint, as in :func:`network`, and those that a prior already held are hatched.

    Parameters
    ----------
    adata
        An object with the result.
    regulator
        A modelled gene. The default is the one with the most targets.
    key
        The name of a drift or a perturbation.
    n_targets
        The most targets to draw.
    ax, show
        Axes to draw on, and whether to show the figure. The axes are returned if it is not shown.
    save
        True, or an ending such as ``"_a.png"``, to save in scanpy's figure folder; or a path.

    Examples
    --------
    >>> len(dg.pl.regulon(dg.datasets.simulate(n_genes=8), key="true_drift", n_targets=2, show=False).patches)
    2
    """
    check_number("n_targets", n_targets, 1, whole=True)
    genes = load_network(adata, key).genes
    network_edges = get.edges(adata, key).query("weight != 0")
    symbol = _with_most_targets(network_edges) if regulator is None else genes.symbols[genes.index(regulator)]
    regulon_edges = network_edges[network_edges["regulator"] == symbol]
    edges = regulon_edges.head(n_targets)

    axes = axes_or_new(ax, width=5, height=1.4 + 0.22 * max(len(edges), 4))
    title = symbol
    if len(edges) < len(regulon_edges):
        title += f": {len(edges)} of {len(regulon_edges):,} targets"
    set_title(axes, adata, title)
    if edges.empty:
        say_empty(axes, "No target was selected.")
    else:
        _draw_targets(axes, edges)
    return finish(axes, "regulon", show, save, own_figure=ax is None)


def _with_most_targets(edges: pd.DataFrame) -> str:
    """The regulator with the most edges, or no name if there are none."""
    return "" if edges.empty else str(edges["regulator"].mode().iloc[0])


def _draw_targets(ax: Axes, edges: pd.DataFrame) -> None:
    from matplotlib.patches import Patch

    doubts = Doubts.about(edges)
    in_prior = edges.get("in_prior", np.zeros(len(edges), dtype=bool))
    bars = draw_bars(ax, edges["weight"], edges["target"], edgecolor="white")  # Hatching takes the edge's colour.
    for bar, doubtful, known in zip(bars, doubts.is_doubtful, in_prior, strict=True):
        bar.set(alpha=FAINT if doubtful else 1, hatch=_HATCH if known else None)
    ax.set_xlabel("Weight")
    legend = {}
    if doubts.rule is not None:
        legend[f"faint: {doubts.rule}"] = Patch(color=GREY, alpha=FAINT)
    if in_prior.any():
        legend["in the prior"] = Patch(facecolor=GREY, edgecolor="white", hatch=_HATCH)
    if legend:
        add_legend(ax, legend, loc="upper left", bbox_to_anchor=(1, 1))
