"""A gene-by-gene matrix as a heatmap."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from .._core.arrays import Array, dense
from .._data import keys
from .._data.cutoffs import SIGNIFICANT_P, SIGNIFICANT_Q
from .._data.messages import check_number
from .._data.results.load import Network, as_qvalues, block, load_network, own_slot
from .._model.change.model import Change
from .._model.drift.model import Model
from ._canvas import LITERAL, Save, axes_or_new, finish, set_title, title_of_slot
from ._ordering import strongest_genes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
from typing import Literal

from ._matrices import draw_matrix

_OUTLIER = 4  # The colours stop at this many times the 95th percentile, so that the rest are not too pale to see.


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
    rows, columns = strongest_genes(_strengths(network), max_genes, few_regulators=_has_few_regulators(adata, network))
    values = dense(network.entries[rows][:, columns])
    if keys.holds_qvalues(key):
        values = as_qvalues(values)
    if diagonal is None:
        diagonal = network.tool == keys.DIFFUSION
    if not diagonal:
        values = np.where(rows[:, None] == columns, np.nan, values)

    axes = axes_or_new(ax, width=3.4 + 0.125 * max(len(columns), 14), height=2.2 + 0.115 * max(len(rows), 16))
    symbols = network.genes.symbols
    signed = bool((values < 0).any()) or network.fitted or key == keys.PERTURBATION
    limit = _colour_limit(values)
    image = draw_matrix(axes, values, symbols[rows], symbols[columns], limit=limit, signed=signed)
    colour_bar = axes.figure.colorbar(image, ax=axes, shrink=0.6, extend=_clipped_ends(values, limit, signed=signed))
    colour_bar.set_label(key.replace("_", " "), **LITERAL)
    if network.tool in (keys.DIFFUSION, keys.BASKET):  # These matrices are symmetric.
        axes.set(xlabel="Gene", ylabel="Gene")
    else:
        axes.set(xlabel="Regulator", ylabel="Target")

    title = title_of_slot(key)
    if not np.array_equal(rows, columns):
        title += f": {len(columns)} strongest regulators, {len(rows)} targets"
        axes.set_aspect("auto")
    elif len(rows) < len(symbols):
        title += f": the {len(rows)} strongest of {len(symbols):,} genes"
    explanation = _mark_evidence(axes, adata, network, rows, columns)
    if explanation is not None:
        title += f"\n{explanation}"
    set_title(axes, adata, title)
    return finish(axes, "heatmap", show, save, own_figure=ax is None)


def _strengths(network: Network) -> sparse.csr_matrix:
    """How much each entry off the diagonal deserves to be drawn: its absolute value, or one minus a q-value."""
    entries = network.entries.tocoo()
    values = 1 - entries.data if keys.holds_qvalues(network.key) else np.abs(entries.data)
    values[entries.row == entries.col] = 0
    strengths = sparse.csr_matrix((values, (entries.row, entries.col)), shape=entries.shape)
    strengths.eliminate_zeros()
    return strengths


def _has_few_regulators(adata: AnnData, network: Network) -> bool:
    """Whether only some genes regulate, so that the columns had better be other genes than the rows."""
    if network.tool == keys.PERTURBATION:
        return bool(Change.of(adata, network).recipe.selection.split)
    if network.tool != keys.DRIFT:
        return False
    recipe = Model.of(adata, network).recipe
    return recipe.options.regulators is not None or recipe.selection.interventions is not None


def _mark_evidence(ax: Axes, adata: AnnData, network: Network, targets: Array, regulators: Array) -> str | None:
    """Mark what is significant, if the result was tested, and return a line that explains the marks."""
    qvalue_slot = own_slot(network, keys.qvalue(network.key))
    if qvalue_slot is not None:
        qvalues = block(adata, qvalue_slot, network.genes)[targets][:, regulators]
        return _box_significant_changes(ax, as_qvalues(dense(qvalues)))
    basket_table = network.record.get("table")
    if basket_table is not None and "pvalue" in basket_table:
        return _embolden_significant_genes(ax, basket_table["pvalue"])
    return None


def _box_significant_changes(ax: Axes, qvalues: Array) -> str:
    rows, columns = np.nonzero(qvalues <= SIGNIFICANT_Q)
    ax.scatter(columns, rows, marker="s", s=70, facecolors="none", edgecolors="black")
    return f"boxed: q ≤ {SIGNIFICANT_Q}" if len(rows) else f"no change has q ≤ {SIGNIFICANT_Q}"


def _embolden_significant_genes(ax: Axes, pvalue_by_gene: pd.Series) -> str:
    significant = set(pvalue_by_gene.index[pvalue_by_gene <= SIGNIFICANT_P])
    for label in (*ax.get_xticklabels(), *ax.get_yticklabels()):
        label.set_fontweight("bold" if label.get_text() in significant else "normal")
    return f"bold: adjusted p ≤ {SIGNIFICANT_P}" if significant else f"no gene has adjusted p ≤ {SIGNIFICANT_P}"


def _colour_limit(values: Array) -> float:
    """The largest absolute value, unless that is an outlier."""
    sizes = np.abs(values[np.nan_to_num(values) != 0])
    if not len(sizes):
        return 1.0
    return float(min(sizes.max(), _OUTLIER * np.quantile(sizes, 0.95, method="lower")))


def _clipped_ends(values: Array, limit: float, *, signed: bool) -> Literal["neither", "both", "max"]:
    """The ends of the colour bar that get a point, to show that some values lie beyond the limit."""
    if np.nanmax(np.abs(values)) <= limit:
        return "neither"
    return "both" if signed else "max"
