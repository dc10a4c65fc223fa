"""What a knockout does, and by which path."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import get
from .._core.screens.paths import strongest_paths
from .._data import keys
from .._data.genes.lookup import Genes
from .._data.messages import check_number
from .._data.results.load import record_genes
from .._data.results.store import Record, listed
from ._arrows import draw_edge, draw_gene, explain_edges
from ._canvas import (
    DIVERGING,
    NEUTRAL,
    Save,
    axes,
    draw_bars,
    finish,
    say_empty,
    set_caption,
    set_title,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PATHS = 3  # more are too weak to matter


def knockout(
    adata: AnnData,
    target: str | None = None,
    *,
    key: str = keys.KNOCKOUT,
    n_genes: int = 20,
    ax: Axes | None = None,
    show: bool | None = None,
    save: Save = None,
) -> Axes | None:
    """Draw a knockout's largest effects with their 95% intervals, or its strongest paths to one gene.

    Parameters
    ----------
    adata
        An object on which :func:`~driftgrn.tl.knockout` has run.
    target
        A gene. The plot is then the paths of direct edges that carry most of the effect to it.
    key
        The name of the result.
    n_genes
        The most effects to draw.
    ax, show
        Axes to draw on, and whether to show the figure. The axes are returned if it is not shown.
    save
        True, or an ending such as ``"_a.png"``, to save in scanpy's figure folder; or a path.

    Examples
    --------
    >>> adata = dg.datasets.simulate(n_genes=8, n_knockouts=6)
    >>> dg.tl.drift(adata, interventions="target", control="control")
    >>> dg.tl.knockout(adata, "G1")
    >>> dg.pl.knockout(adata, show=False).get_title()
    'Knockout of G1, measured (simulated data)'
    """
    check_number("n_genes", n_genes, 1, whole=True)
    table, record = get.knockout(adata, key), adata.uns[key]
    title = f"Knockout of {' and '.join(listed(record['params'], 'genes'))}"
    if target is None:
        canvas, title = _effects(table.head(n_genes), record, ax), f"{title}, {record['source']}"
    else:
        genes = record_genes(adata, key, record)
        row = table.set_index("gene").loc[genes.symbols[end := genes.index(target)]]
        canvas = _paths(table, record, genes, end, ax)
        title += f": {row.name} moves by {row['change']:.2g}, {record['source']}"
    set_title(canvas, adata, title)
    return finish(canvas, "knockout", show, save, own_figure=ax is None)


def _effects(table: pd.DataFrame, record: Record, ax: Axes | None) -> Axes:
    canvas, rows = axes(ax, 6, 2 + 0.22 * max(len(table), 4)), np.arange(len(table))
    draw_bars(canvas, table["change"], table["gene"])
    canvas.hlines(rows, table["lower"], table["upper"], color="black", linewidth=1)
    caption = "" if record["source"] == "measured" else record["summary"]
    set_caption(canvas, "Change in expression, with its 95% interval", caption)
    return canvas


def _paths(table: pd.DataFrame, record: Record, genes: Genes, end: int, ax: Axes | None) -> Axes:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    starts = [int(at) for at in genes.indices(listed(record["params"], "genes")) if at >= 0]
    paths = strongest_paths(record["system"], starts, end, _PATHS)
    layers = max((len(path) for path, _ in paths), default=2)
    canvas = axes(ax, max(2.6 + 1.3 * layers, 7), 1.6 + 0.5 * max(len(paths), 2))
    if not paths:
        say_empty(canvas, "No path of selected edges leads there.")
        return canvas
    changes = table.set_index("gene")["change"][genes.symbols].to_numpy()
    limit = max(np.abs(changes[path]).max() for path, _ in paths) or 1.0
    colours = ScalarMappable(Normalize(-limit, limit), DIVERGING)
    for row, (path, gains) in enumerate(paths):
        fills = colours.to_rgba(changes[path])
        boxes = [draw_gene(canvas, x, row, genes.symbols[gene], fills[x], marked=x == 0) for x, gene in enumerate(path)]
        for x, gain in enumerate(gains):
            draw_edge(canvas, boxes[x], boxes[x + 1], gain, min(abs(gain), 1), doubtful=False)
        canvas.text(layers - 0.55, row, f"passes on {np.prod(gains):+.2g}", va="center", fontsize=8, color=NEUTRAL)
    canvas.set(xlim=(-0.4, layers + 0.2), ylim=(len(paths) - 0.4, -0.6))
    canvas.set_axis_off()
    canvas.figure.colorbar(colours, ax=canvas, shrink=0.9).set_label("Change", fontsize=9)
    explain_edges(canvas, change=False, faint=None, marked="knocked out")
    return canvas
