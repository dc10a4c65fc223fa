"""The subset objective against size."""

from __future__ import annotations

from typing import TYPE_CHECKING

from anndata import AnnData

from .. import get
from .._data import keys
from ._canvas import DOWN, NEUTRAL, Save, add_legend, axes, finish, say_empty, set_title

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def lyapunov_curve(
    adata: AnnData, key: str = keys.SUBSETS, *, ax: Axes | None = None, show: bool | None = None, save: Save = None
) -> Axes | None:
    """Draw the best objective at each subset size. Exact optima are filled, and the others hollow.

    After permutations, a grey band shows what permuted labels give. A point beyond it has an adjusted p ≤ 0.05.

    Parameters
    ----------
    adata
        An object on which :func:`~driftgrn.tl.lyapunov_subsets` has run.
    key
        The name of the result.
    ax, show
        Axes to draw on, and whether to show the figure. The axes are returned if it is not shown.
    save
        True, or an ending such as ``"_a.png"``, to save in scanpy's figure folder; or a path.

    Examples
    --------
    >>> adata = dg.datasets.simulate(n_genes=8, n_changes=2)
    >>> dg.tl.drift(adata, groupby="status", reference="reference")
    >>> dg.tl.perturbation(adata, group="disease")
    >>> dg.tl.lyapunov_subsets(adata)
    >>> dg.pl.lyapunov_curve(adata, show=False).get_xlabel()
    'Genes in the subset'
    """
    table, params = get.subsets(adata, key), adata.uns[key]["params"]
    canvas = axes(ax, 6, 3.6)
    set_title(canvas, adata, f"Most {params['goal']} subset of each size")
    if table.empty:
        say_empty(canvas, "Every draw was empty.")
        return finish(canvas, "lyapunov_curve", show, save, own_figure=ax is None)
    canvas.axhline(0, color=NEUTRAL, linewidth=0.6)
    canvas.plot(table["size"], table["objective"], color=DOWN, linewidth=0.8)
    entries: dict[str, object] = {}
    if "pvalue" in table:
        band = canvas.fill_between(table["size"], *adata.uns[key]["null_band"], color=NEUTRAL, alpha=0.3, linewidth=0)
        entries[f"permuted labels (smallest adjusted p = {table['pvalue'].min():.2g})"] = band
    for exact, points in table.groupby("exact"):
        label = "exact" if exact else "SDP draw" if params["method"] == "sdp" else "searched"
        fill = DOWN if exact else "white"
        entries[label] = canvas.scatter(
            points["size"], points["objective"], 24, fill, edgecolors=DOWN, zorder=3, label=label
        )
    add_legend(canvas, entries, loc="upper center", bbox_to_anchor=(0.5, -0.18), ncols=3)
    canvas.locator_params(axis="x", integer=True)
    canvas.set(xlabel="Genes in the subset", ylabel="Change in top eigenvalue (objective)")
    canvas.spines[["top", "right"]].set_visible(False)
    return finish(canvas, "lyapunov_curve", show, save, own_figure=ax is None)
