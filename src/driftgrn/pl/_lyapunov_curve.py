"""The subset objective against size."""

from __future__ import annotations

from typing import TYPE_CHECKING

from anndata import AnnData

from .. import get
from .._data import keys
from ._canvas import BLUE, GREY, Save, add_legend, axes_or_new, finish, remove_top_and_right, say_empty, set_title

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
    table = get.subsets(adata, key)
    record = adata.uns[key]
    axes = axes_or_new(ax, width=6, height=3.6)
    set_title(axes, adata, f"Most {record['params']['goal']} subset of each size")
    if table.empty:
        say_empty(axes, "Every draw was empty.")
        return finish(axes, "lyapunov_curve", show, save, own_figure=ax is None)

    axes.axhline(0, color=GREY, linewidth=0.6)
    axes.plot(table["size"], table["objective"], color=BLUE, linewidth=0.8)
    legend: dict[str, object] = {}
    if "pvalue" in table:
        lower, upper = record["null_band"]
        band = axes.fill_between(table["size"], lower, upper, color=GREY, alpha=0.3, linewidth=0)
        legend[f"permuted labels (smallest adjusted p = {table['pvalue'].min():.2g})"] = band
    inexact_label = "SDP draw" if record["params"]["method"] == "sdp" else "searched"
    for is_exact, subsets in table.groupby("exact"):
        label = "exact" if is_exact else inexact_label
        fill = BLUE if is_exact else "white"
        legend[label] = axes.scatter(
            subsets["size"], subsets["objective"], s=24, c=fill, edgecolors=BLUE, zorder=3, label=label
        )
    add_legend(axes, legend, loc="upper center", bbox_to_anchor=(0.5, -0.18), ncols=3)
    axes.locator_params(axis="x", integer=True)
    axes.set(xlabel="Genes in the subset", ylabel="Change in top eigenvalue (objective)")
    remove_top_and_right(axes)
    return finish(axes, "lyapunov_curve", show, save, own_figure=ax is None)
