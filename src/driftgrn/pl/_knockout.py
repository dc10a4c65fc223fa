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
from ._canvas import Save, axes_or_new, draw_bars, finish, say_empty, set_caption, set_title

if TYPE_CHECKING:
    from matplotlib.axes import Axes
from ._chains import frame_paths, gene_colours, width_for, write_note

_N_PATHS = 3  # Paths after the first few are too weak to matter.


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
    table = get.knockout(adata, key)
    record = adata.uns[key]
    knocked_out = " and ".join(listed(record["params"], "genes"))
    if target is None:
        axes = _draw_effects(ax, table.head(n_genes), record)
        title = f"Knockout of {knocked_out}, {record['source']}"
    else:
        genes = record_genes(adata, key, record)
        target_index = genes.index(target)
        symbol = genes.symbols[target_index]
        change_by_gene = table.set_index("gene")["change"]
        axes = _draw_paths(ax, change_by_gene, record, genes, target_index)
        title = f"Knockout of {knocked_out}: {symbol} moves by {change_by_gene[symbol]:.2g}, {record['source']}"
    set_title(axes, adata, title)
    return finish(axes, "knockout", show, save, own_figure=ax is None)


def _draw_effects(ax: Axes | None, table: pd.DataFrame, record: Record) -> Axes:
    axes = axes_or_new(ax, width=6, height=2 + 0.22 * max(len(table), 4))
    draw_bars(axes, table["change"], table["gene"])
    axes.hlines(np.arange(len(table)), table["lower"], table["upper"], color="black", linewidth=1)
    caption = "" if record["source"] == "measured" else record["summary"]
    set_caption(axes, "Change in expression, with its 95% interval", caption)
    return axes


def _draw_paths(ax: Axes | None, change_by_gene: pd.Series, record: Record, genes: Genes, target_index: int) -> Axes:
    """The strongest paths from the knocked-out genes to one gene. A step's gain is what it passes on of a push."""
    knocked_out = genes.indices(listed(record["params"], "genes"))
    starts = knocked_out[knocked_out >= 0].tolist()
    paths = strongest_paths(record["system"], starts, target_index, _N_PATHS)
    n_layers = max((len(path) for path, _ in paths), default=2)
    axes = axes_or_new(ax, width=max(width_for(n_layers), 7), height=1.6 + 0.5 * max(len(paths), 2))
    if not paths:
        say_empty(axes, "No path of selected edges leads there.")
        return axes

    changes = change_by_gene[genes.symbols].to_numpy()
    colours = gene_colours(max(np.abs(changes[path]).max() for path, _ in paths))
    for row, (path, gains) in enumerate(paths):
        fills = colours.to_rgba(changes[path])
        boxes = [
            draw_gene(axes, layer, row, genes.symbols[gene], fills[layer], marked=layer == 0)
            for layer, gene in enumerate(path)
        ]
        for layer, gain in enumerate(gains):
            draw_edge(axes, boxes[layer], boxes[layer + 1], sign=gain, strength=min(abs(gain), 1), doubtful=False)
        write_note(axes, row, n_layers, f"passes on {np.prod(gains):+.2g}")
    frame_paths(axes, len(paths), n_layers)
    axes.figure.colorbar(colours, ax=axes, shrink=0.9).set_label("Change", fontsize=9)
    explain_edges(axes, are_changes=False, faint=None, marked="knocked out")
    return axes
