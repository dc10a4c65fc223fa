"""The regulators behind one contrast, or behind several."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd
from anndata import AnnData

from .. import get
from .._data import keys
from .._data.cutoffs import SIGNIFICANT_Q
from .._data.messages import check_number
from .._data.results.store import listed
from ._canvas import (
    LITERAL,
    NEUTRAL,
    Save,
    add_legend,
    axes,
    draw_bars,
    finish,
    set_title,
)
from ._groups import draw_by_group

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAMED_TARGETS = 4  # fit beside a bar
_FEWEST_EACH = 2  # regulators of a group, however many groups there are


def regulators(
    adata: AnnData,
    key: str = keys.REGULATORS,
    *,
    group: str | None = None,
    n_regulators: int = 15,
    ax: Axes | None = None,
    show: bool | None = None,
    save: Save = None,
) -> Axes | None:
    """Draw the best regulators' scores, with the targets that carry each. Several groups are drawn as a heatmap.

    Parameters
    ----------
    adata
        An object on which :func:`~driftgrn.tl.rank_regulators` has run.
    key
        The name of the result.
    group
        Draw only this group's.
    n_regulators
        The most regulators to draw. Several groups share this number, but each gets at least two.
    ax, show
        Axes to draw on, and whether to show the figure. The axes are returned if it is not shown.
    save
        True, or an ending such as ``"_a.png"``, to save in scanpy's figure folder; or a path.

    Examples
    --------
    >>> adata = dg.datasets.simulate(n_knockouts=1)
    >>> dg.tl.drift(adata, groupby="target", reference="control")
    >>> dg.tl.rank_regulators(adata)
    >>> dg.pl.regulators(adata, show=False).get_yticklabels()[0].get_text()
    'G01'
    """
    check_number("n_regulators", n_regulators, 1, whole=True)
    table, params = get.regulators(adata, key, group=group), adata.uns[key]["params"]
    if len(names := table["group"].unique()) > 1:
        canvas, title = _by_group(table, max(n_regulators // len(names), _FEWEST_EACH), ax), f"by {params['groupby']}"
    else:
        canvas, title = _bars(table.head(n_regulators), ax), "of the signature"
        if "groupby" in params:
            title = f"of {names[0]} against {', '.join(listed(params, 'reference')) or 'the rest'}"
    set_title(canvas, adata, f"Regulators {title}" + "\nnot tested" * bool(table["qvalue"].isna().all()))
    return finish(canvas, "regulators", show, save, own_figure=ax is None)


def _bars(table: pd.DataFrame, ax: Axes | None) -> Axes:
    from matplotlib.patches import Patch

    canvas = axes(ax, 7, 1.6 + 0.24 * max(len(table), 4))
    bars = draw_bars(canvas, table["score"], table["regulator"], 9)
    for at, (bar, row) in enumerate(zip(bars, table.itertuples(), strict=True)):
        bar.set_alpha(0.35 if row.qvalue > SIGNIFICANT_Q else 1)
        place: dict[str, Any] = {"transform": canvas.get_yaxis_transform(), "va": "center"}
        canvas.text(1.02, at, ", ".join(row.targets[:_NAMED_TARGETS]), fontsize=8, color="#555555", **place, **LITERAL)
    canvas.set_xlabel("Score (positive: as if raised)")
    canvas.text(1.02, 1, "through", transform=canvas.transAxes, fontsize=8, color="#555555", style="italic")
    if (table["qvalue"] > SIGNIFICANT_Q).any():
        faint = {f"faint: q > {SIGNIFICANT_Q}": Patch(color=NEUTRAL, alpha=0.35)}
        add_legend(canvas, faint, loc="upper left", bbox_to_anchor=(1, 0))
    return canvas


def _by_group(table: pd.DataFrame, each: int, ax: Axes | None) -> Axes:
    rows, groups = table.groupby("group").head(each)["regulator"].unique(), table["group"].unique()
    scores, qvalues = (
        table.pivot(index="regulator", columns="group", values=name).loc[rows, groups].to_numpy()
        for name in ("score", "qvalue")
    )
    return draw_by_group(ax, scores, qvalues, rows, groups, "Score (positive: as if raised)")
