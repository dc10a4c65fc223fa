"""Pathways in layers."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from anndata import AnnData

from .. import get
from .._data import keys
from .._data.cutoffs import SIGNIFICANT_Q
from .._model.change.model import Change
from ..get._tables import step_qvalues
from ._arrows import draw_edge, draw_gene, explain_edges
from ._canvas import LITERAL, Save, axes_or_new, finish, say_empty, set_title

if TYPE_CHECKING:
    from matplotlib.axes import Axes
import pandas as pd

from .._data.results.store import Record
from ._chains import frame_paths, gene_colours, width_for, write_note

_LONGEST_GROUP_NAME = 40  # This many letters fit along the colour bar.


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
    table = get.pathways(adata, key)
    record = adata.uns[key]
    n_layers = max((len(genes) for genes in table["genes"]), default=2)
    axes = axes_or_new(ax, width=width_for(n_layers), height=1.4 + 0.5 * max(len(table), 2))
    set_title(axes, adata, "Pathways")
    if table.empty:
        say_empty(axes, "No chain of changed edges was found.")
        return finish(axes, "pathways", show, save, own_figure=ax is None)

    correlations = np.asarray(record.get("correlation", np.zeros(len(record["genes"]))))
    colours = gene_colours(float(np.abs(correlations).max()))
    fill_of_gene = dict(zip(record["genes"], colours.to_rgba(correlations), strict=True))
    required_genes = set(record.get("through", ()))
    changes = get.edges(adata, record["params"]["key"])
    steps = record["steps"]
    largest_contribution = steps["contribution"].max()
    for row, pathway in table.iterrows():
        genes = pathway["genes"]
        own_steps = steps[steps["path"] == row]
        if "group" in own_steps:  # Each pathway is coloured by its own group's label.
            in_group = [own_steps["regulator_correlation"].iloc[0], *own_steps["target_correlation"]]
            fill_of_gene |= dict(zip(genes, colours.to_rgba(np.array(in_group)), strict=True))
        boxes = [
            draw_gene(axes, layer, row, gene, fill_of_gene[gene], marked=gene in required_genes)
            for layer, gene in enumerate(genes)
        ]
        qvalues = step_qvalues(changes, pathway) if "qvalue" in changes else np.zeros(len(own_steps))
        for layer, step in enumerate(own_steps.itertuples()):
            draw_edge(
                axes,
                boxes[layer],
                boxes[layer + 1],
                sign=step.change,
                strength=step.contribution / largest_contribution,
                doubtful=qvalues[layer] > SIGNIFICANT_Q,
            )
        write_note(axes, row, n_layers, _note(pathway))
    frame_paths(axes, len(table), n_layers)

    if "correlation" in record:
        colour_bar = axes.figure.colorbar(colours, ax=axes, shrink=0.9)
        colour_bar.set_label(_colour_label(adata, record["params"]), fontsize=9, **LITERAL)
    faint = f"q > {SIGNIFICANT_Q}" if "qvalue" in changes else None
    marked = None
    if required_genes:  # The params name "through" only if it was "basket".
        marked = "top basket gene" if "through" in record["params"] else "required gene"
    explain_edges(axes, are_changes=True, faint=faint, marked=marked)
    return finish(axes, "pathways", show, save, own_figure=ax is None)


def _note(pathway: pd.Series) -> str:
    note = f"weight {pathway['weight']:.2g}"
    if "stability" in pathway:
        note += f", stability {pathway['stability']:.0%}"
    if "qvalue" not in pathway:
        note += "\nnot tested"
    else:
        note += f"\nq = {pathway['qvalue']:.2g}" + ("" if pathway["supported"] else ", not supported")
    return f"{pathway['group'][:_LONGEST_GROUP_NAME]}\n{note}" if "group" in pathway else note


def _colour_label(adata: AnnData, params: Record) -> str:
    """The user's column of correlations, or else the group that the genes were correlated with."""
    if params.get("correlation") is not None:
        return str(params["correlation"])
    recipe = Change.load(adata, params["key"]).recipe
    group = "the pathway's group" if recipe.groups else recipe.name
    return f"Correlation with\n{group[:_LONGEST_GROUP_NAME]}"
