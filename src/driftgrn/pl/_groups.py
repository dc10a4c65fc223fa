"""Changed edges, or regulators, by group."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from anndata import AnnData

from .. import get
from .._data import keys
from .._data.cutoffs import SIGNIFICANT_Q
from .._data.messages import check_number
from .._model.change.model import Change
from ._canvas import Save, axes_or_new, finish, say_empty, set_title

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._core.arrays import Array
import pandas as pd

from ._matrices import draw_by_group


def groups(
    adata: AnnData,
    key: str = keys.PERTURBATION,
    *,
    n_edges: int = 30,
    ax: Axes | None = None,
    show: bool | None = None,
    save: Save = None,
) -> Axes | None:
    """Draw the changed edges in rows and the groups in columns. Red is a gain of weight, and blue a loss.

    The groups take turns to name their best edges. A dot marks a q-value of at most 0.1.

    Parameters
    ----------
    adata
        An object on which :func:`~driftgrn.tl.perturbation` has run, usually with ``groups``.
    key
        The name of the result.
    n_edges
        The most edges to draw.
    ax, show
        Axes to draw on, and whether to show the figure. The axes are returned if it is not shown.
    save
        True, or an ending such as ``"_a.png"``, to save in scanpy's figure folder; or a path.

    Examples
    --------
    >>> adata = dg.datasets.simulate(n_changes=8)
    >>> dg.tl.drift(adata, groupby="status", reference="reference")
    >>> dg.tl.perturbation(adata, groups="all")
    >>> dg.pl.groups(adata, n_edges=5, show=False).images[0].get_array().shape
    (5, 1)
    """
    check_number("n_edges", n_edges, 1, whole=True)
    recipe = Change.load(adata, key).recipe
    changes = get.edges(adata, key)
    if changes.empty:
        axes = axes_or_new(ax, width=5, height=2)
        say_empty(axes, "No edge was selected.")
    else:
        group_names = list(recipe.groups) or [recipe.name]
        axes = _draw_changes(ax, changes, group_names, n_edges)
    if recipe.along:
        set_title(axes, adata, "Changes")
    else:
        reference = ", ".join(recipe.selection.reference) or "the rest"
        set_title(axes, adata, f"Changes from {reference}")
    return finish(axes, "groups", show, save, own_figure=ax is None)


def _draw_changes(ax: Axes | None, changes: pd.DataFrame, group_names: list[str], n_edges: int) -> Axes:
    # A comparison of one group has no column of groups, and one without permutations has none of q-values.
    changes = changes.assign(
        group=changes.get("group", group_names[0]),
        qvalue=changes.get("qvalue", np.nan),
        edge=changes["regulator"] + " → " + changes["target"],
    )
    edges = _edges_in_turns(changes, group_names, n_edges)
    weights = changes.pivot(index="edge", columns="group", values="weight").reindex(index=edges, columns=group_names)
    qvalues = changes.pivot(index="edge", columns="group", values="qvalue").reindex(index=edges, columns=group_names)
    return draw_by_group(ax, weights.fillna(0), qvalues, "Change in weight")


def _edges_in_turns(changes: pd.DataFrame, group_names: list[str], n_edges: int) -> Array:
    """The names of the edges to draw, listed by the group that chose each.

    The groups take turns to choose their next best edge, and all significant edges are chosen before any other.
    """
    ranked = changes.assign(is_doubtful=changes["qvalue"] > SIGNIFICANT_Q, turn=changes.groupby("group").cumcount())
    chosen = ranked.sort_values(["is_doubtful", "turn"], kind="stable").drop_duplicates("edge").head(n_edges)
    by_group = chosen.sort_values("group", key=lambda labels: labels.map(group_names.index), kind="stable")
    return np.asarray(by_group["edge"])
