"""One regulator's targets."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from anndata import AnnData

from .. import get
from .._data import keys
from .._data.messages import check_number
from .._data.results.load import load_network
from ._arrows import doubts
from ._canvas import NEUTRAL, Save, add_legend, axes, draw_bars, finish, say_empty, set_title

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    from matplotlib.patches import Patch

    check_number("n_targets", n_targets, 1, whole=True)
    genes, every = load_network(adata, key).genes, get.edges(adata, key).query("weight != 0")
    name = next(iter(every["regulator"].mode()), "") if regulator is None else genes.symbols[genes.index(regulator)]
    every = every[every["regulator"] == name]
    edges = every.head(n_targets)
    canvas = axes(ax, 5, 1.4 + 0.22 * max(len(edges), 4))
    set_title(canvas, adata, f"{name}: {len(edges)} of {len(every):,} targets" if len(edges) < len(every) else name)
    if edges.empty:
        say_empty(canvas, "No target was selected.")
        return finish(canvas, "regulon", show, save, own_figure=ax is None)
    (faint, doubtful), known = doubts(edges), edges.get("in_prior", np.zeros(len(edges), dtype=bool))
    bars = draw_bars(canvas, edges["weight"], edges["target"], ec="white")
    for bar, doubt, held in zip(bars, doubtful, known, strict=True):
        bar.set(alpha=0.35 if doubt else 1, hatch="////" if held else None)
    canvas.set_xlabel("Weight")
    entries = {f"faint: {faint}": Patch(color=NEUTRAL, alpha=0.35)} if faint else {}
    if known.any():
        entries["in the prior"] = Patch(facecolor=NEUTRAL, edgecolor="white", hatch="////")
    if entries:
        add_legend(canvas, entries, loc="upper left", bbox_to_anchor=(1, 1))
    return finish(canvas, "regulon", show, save, own_figure=ax is None)
