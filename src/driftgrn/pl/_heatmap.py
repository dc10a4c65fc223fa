"""A gene-by-gene matrix as a heatmap."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from anndata import AnnData
from scipy import sparse

from .._core.arrays import Array, dense
from .._data import keys
from .._data.cutoffs import SIGNIFICANT_P, SIGNIFICANT_Q
from .._data.messages import check_number
from .._data.results.load import Network, as_qvalues, block, load_network, own_slot
from .._model.change.model import Change
from .._model.drift.model import Model
from ._canvas import DIVERGING, LITERAL, Save, axes, finish, set_ticks, set_title
from ._ordering import strongest_genes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.image import AxesImage


def heatmap(
    adata: AnnData,
    key: str = keys.DRIFT,
    *,
    max_genes: int = 50,
    diagonal: bool | None = None,
    ax: Axes | None = None,
    show: bool | None = None,
    save: Save = None,
) -> Axes | None:
    """Draw a ``varp`` entry, with regulators in columns and targets in rows.

    Signed matrices get a diverging map centred on zero. Changes with a q-value of at most 0.1 are boxed,
    and significant basket genes are in bold.

    Parameters
    ----------
    adata
        An object with the result.
    key
        Any ``varp`` entry, such as ``"perturbation"``, ``"basket_score"`` or ``"drift_stability"``.
    max_genes
        With more genes than this, those with the strongest entries are drawn, clustered. After a fit with
        ``regulators``, that is up to this many targets of the strongest regulators.
    diagonal
        Colour the diagonal. By default it is grey, since self-decay would swamp the edges, except for a diffusion.
    ax, show
        Axes to draw on, and whether to show the figure. The axes are returned if it is not shown.
    save
        True, or an ending such as ``"_a.png"``, to save in scanpy's figure folder; or a path.

    Examples
    --------
    >>> dg.pl.heatmap(dg.datasets.simulate(n_genes=8), "true_drift", show=False).get_xlabel()
    'Regulator'
    """
    check_number("max_genes", max_genes, 2, whole=True)
    network = load_network(adata, key)
    tool, entries, qvalues = network.tool, network.entries.tocoo(), key.endswith(keys.qvalue(""))
    sizes = (1 - entries.data if qvalues else np.abs(entries.data)) * (entries.row != entries.col)
    strengths = sparse.csr_matrix((sizes, (entries.row, entries.col)), entries.shape)
    strengths.eliminate_zeros()
    rows, columns = strongest_genes(strengths, max_genes, apart=_has_few_regulators(adata, network))
    values, names = dense(network.entries[rows][:, columns]), network.genes.symbols
    if qvalues:
        values = as_qvalues(values)
    if not (tool == keys.DIFFUSION if diagonal is None else diagonal):
        values = np.where(rows[:, None] == columns, np.nan, values)
    canvas = axes(ax, 3.4 + 0.125 * max(len(columns), 14), 2.2 + 0.115 * max(len(rows), 16))
    signed = (values < 0).any() or network.fitted or key == keys.PERTURBATION
    limit = _colour_limit(values)
    image = draw_matrix(canvas, values, names[rows], limit, signed=bool(signed), columns=names[columns])
    extend = "neither" if np.nanmax(np.abs(values)) <= limit else "both" if signed else "max"
    canvas.figure.colorbar(image, ax=canvas, shrink=0.6, extend=extend).set_label(key.replace("_", " "), **LITERAL)
    directed = tool not in (keys.DIFFUSION, keys.BASKET)
    canvas.set(xlabel="Regulator" if directed else "Gene", ylabel="Target" if directed else "Gene")
    title = key.replace("_", " ").capitalize()
    if not np.array_equal(rows, columns):
        title += f": {len(columns)} strongest regulators, {len(rows)} targets"
        canvas.set_aspect("auto")
    elif len(rows) < len(names):
        title += f": the {len(rows)} strongest of {len(names):,} genes"
    set_title(canvas, adata, title + _mark_evidence(canvas, adata, network, rows, columns))
    return finish(canvas, "heatmap", show, save, own_figure=ax is None)


def _has_few_regulators(adata: AnnData, network: Network) -> bool:
    """Whether only some genes regulate, so that the columns had better be other genes than the rows."""
    if network.tool == keys.PERTURBATION:
        return bool(Change.of(adata, network).recipe.selection.split)
    if network.tool != keys.DRIFT:
        return False
    recipe = Model.of(adata, network).recipe
    return recipe.options.regulators is not None or recipe.selection.interventions is not None


def _mark_evidence(ax: Axes, adata: AnnData, network: Network, targets: Array, regulators: Array) -> str:
    """Box significant changes or embolden significant basket genes, and return a line for the title."""
    if slot := own_slot(network, keys.qvalue(network.key)):
        qvalues = as_qvalues(dense(block(adata, slot, network.genes)[targets][:, regulators]))
        rows, columns = np.nonzero(qvalues <= SIGNIFICANT_Q)
        ax.scatter(columns, rows, marker="s", s=70, facecolors="none", edgecolors="black")
        return f"\nboxed: q ≤ {SIGNIFICANT_Q}" if len(rows) else f"\nno change has q ≤ {SIGNIFICANT_Q}"
    if "pvalue" in (table := network.record.get("table", ())):
        sure = set(table.index[table["pvalue"] <= SIGNIFICANT_P])
        for label in (*ax.get_xticklabels(), *ax.get_yticklabels()):
            label.set_fontweight("bold" if label.get_text() in sure else "normal")
        return f"\n{'bold:' if sure else 'no gene has'} adjusted p ≤ {SIGNIFICANT_P}"
    return ""


def _colour_limit(values: Array) -> float:
    """The largest size, unless an outlier would leave the rest too pale to see."""
    sizes = np.abs(values[np.nan_to_num(values) != 0])
    return float(min(sizes.max(), 4 * np.quantile(sizes, 0.95, method="lower"))) if len(sizes) else 1.0


def draw_matrix(
    ax: Axes, values: Array, names: Array, limit: float, *, signed: bool, size: float = 7, columns: Array | None = None
) -> AxesImage:
    """A labelled matrix, with NaN in grey. The columns have the rows' ``names`` unless they are given their own."""
    from matplotlib import colormaps

    colours = colormaps[DIVERGING if signed else "Purples"].with_extremes(bad="#d9d9d9")
    image = ax.imshow(values, cmap=colours, vmin=-limit if signed else 0, vmax=limit, interpolation="nearest")
    set_ticks(ax.xaxis, names if columns is None else columns, rotation=90, fontsize=size)
    set_ticks(ax.yaxis, names, fontsize=size)
    ax.tick_params(length=2)
    ax.grid(False)
    return image
