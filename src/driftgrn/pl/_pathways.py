"""Pathways in layers."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from anndata import AnnData

from .. import get
from .._data import keys
from .._data.cutoffs import SIGNIFICANT_Q
from .._model.change.model import Change
from ._arrows import draw_edge, draw_gene, explain_edges
from ._canvas import DIVERGING, LITERAL, NEUTRAL, Save, axes, finish, say_empty, set_title

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def pathways(
    adata: AnnData, key: str = keys.PATHWAYS, *, ax: Axes | None = None, show: bool | None = None, save: Save = None
) -> Axes | None:
    """Draw each pathway as a row, with one layer of genes for each step.

    An arrowhead is a gain of weight in the group and a bar a loss. Genes are coloured by their
    correlation with the group's label. After permutations, edges with a q-value above 0.1 are faint.

    Parameters
    ----------
    adata
        An object on which :func:`~driftgrn.tl.pathways` has run.
    key
        The name of the result.
    ax, show
        Axes to draw on, and whether to show the figure. The axes are returned if it is not shown.
    save
        True, or an ending such as ``"_a.png"``, to save in scanpy's figure folder; or a path.

    Examples
    --------
    >>> adata, _ = dg.datasets.toy_cohorts()
    >>> dg.tl.drift(adata, groupby="status", reference="reference")
    >>> dg.tl.perturbation(adata, group="disease")
    >>> dg.tl.pathways(adata)
    >>> dg.pl.pathways(adata, show=False).get_title()
    'Pathways (simulated data)'
    """
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    table, record = get.pathways(adata, key), adata.uns[key]
    layers = max(map(len, table["genes"]), default=2)
    canvas = axes(ax, 2.6 + 1.3 * layers, 1.4 + 0.5 * max(len(table), 2))
    set_title(canvas, adata, "Pathways")
    if table.empty:
        say_empty(canvas, "No chain of changed edges was found.")
        return finish(canvas, "pathways", show, save, own_figure=ax is None)

    steps, symbols, through = record["steps"], record["genes"], set(record.get("through", ()))
    correlation = np.asarray(record.get("correlation", np.zeros(len(symbols))))
    limit = float(np.abs(correlation).max()) or 1.0
    colours = ScalarMappable(Normalize(-limit, limit), DIVERGING)
    fills = dict(zip(symbols, colours.to_rgba(correlation), strict=True))
    edges = get.edges(adata, record["params"]["key"]).groupby(["regulator", "target"]).first()
    for row, path in table.iterrows():
        boxes = [
            draw_gene(canvas, x, row, gene, fills[gene], marked=gene in through) for x, gene in enumerate(path["genes"])
        ]
        for x, step in enumerate(steps[steps["path"] == row].itertuples()):
            doubtful = edges.loc[tuple(path["genes"][x : x + 2])].get("qvalue", 0) > SIGNIFICANT_Q
            strength = step.contribution / steps["contribution"].max()
            draw_edge(canvas, boxes[x], boxes[x + 1], step.change, strength, doubtful=doubtful)
        note = f"weight {path['weight']:.2g}" + (f"\nstability {path['stability']:.0%}" if "stability" in path else "")
        canvas.text(layers - 0.55, row, note, va="center", fontsize=8, color=NEUTRAL)
    canvas.set(xlim=(-0.4, layers + 0.2), ylim=(len(table) - 0.4, -0.6))
    canvas.set_axis_off()
    if "correlation" in record:
        label = record["params"].get("correlation")
        if label is None:
            label = "Correlation with\n" + Change.load(adata, record["params"]["key"]).recipe.name[:40]
        canvas.figure.colorbar(colours, ax=canvas, shrink=0.9).set_label(label, fontsize=9, **LITERAL)
    marked = ("top basket gene" if "through" in record["params"] else "required gene") if through else None
    explain_edges(canvas, change=True, faint=f"q > {SIGNIFICANT_Q}" if "qvalue" in edges else None, marked=marked)
    return finish(canvas, "pathways", show, save, own_figure=ax is None)
