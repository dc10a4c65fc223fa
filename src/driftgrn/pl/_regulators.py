"""The regulators behind one contrast, or behind several."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd
from anndata import AnnData

from .. import get
from .._data import keys
from .._data.cutoffs import SIGNIFICANT_Q
from .._data.messages import check_number
from .._data.results.store import listed
from ._canvas import FAINT, GREY, LITERAL, Save, add_legend, axes_or_new, draw_bars, finish, set_title

if TYPE_CHECKING:
    from matplotlib.axes import Axes
from .._data.results.store import Record
from ._matrices import draw_by_group

_NAMED_TARGETS = 4  # This many names fit beside a bar.
_FEWEST_PER_GROUP = 2  # However many groups there are, this many regulators of each are drawn.
_SCORE_LABEL = "Score (positive: as if raised)"
_NOTE_COLOUR = "#555555"
_NOTE_X = 1.02  # The targets' names start at this share of the axes' width, just outside them.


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
    table = get.regulators(adata, key, group=group)
    group_names = table["group"].unique()
    if len(group_names) > 1:
        n_per_group = max(n_regulators // len(group_names), _FEWEST_PER_GROUP)
        axes = _draw_groups(ax, table, n_per_group)
    else:
        axes = _draw_one_group(ax, table.head(n_regulators))
    title = _title(adata.uns[key]["params"], list(group_names))
    if table["qvalue"].isna().all():
        title += "\nnot tested"
    set_title(axes, adata, title)
    return finish(axes, "regulators", show, save, own_figure=ax is None)


def _title(params: Record, group_names: list[str]) -> str:
    if len(group_names) > 1:
        return f"Regulators by {params['groupby']}"
    if "groupby" not in params:
        return "Regulators of the signature"
    reference = ", ".join(listed(params, "reference")) or "the rest"
    return f"Regulators of {group_names[0]} against {reference}"


def _draw_one_group(ax: Axes | None, table: pd.DataFrame) -> Axes:
    """A bar for each regulator's score, with its first few targets beside it."""
    from matplotlib.patches import Patch

    axes = axes_or_new(ax, width=7, height=1.6 + 0.24 * max(len(table), 4))
    bars = draw_bars(axes, table["score"], table["regulator"], fontsize=9)
    is_doubtful = table["qvalue"] > SIGNIFICANT_Q
    for bar, doubtful in zip(bars, is_doubtful, strict=True):
        bar.set_alpha(FAINT if doubtful else 1)
    beside_rows = axes.get_yaxis_transform()
    for row, targets in enumerate(table["targets"]):
        note = ", ".join(targets[:_NAMED_TARGETS])
        axes.text(_NOTE_X, row, note, transform=beside_rows, va="center", fontsize=8, color=_NOTE_COLOUR, **LITERAL)
    axes.text(_NOTE_X, 1, "through", transform=axes.transAxes, fontsize=8, color=_NOTE_COLOUR, style="italic")
    axes.set_xlabel(_SCORE_LABEL)
    if is_doubtful.any():
        legend = {f"faint: q > {SIGNIFICANT_Q}": Patch(color=GREY, alpha=FAINT)}
        add_legend(axes, legend, loc="upper left", bbox_to_anchor=(1, 0))
    return axes


def _draw_groups(ax: Axes | None, table: pd.DataFrame, n_per_group: int) -> Axes:
    """A heatmap of the scores, in every group, of the regulators that are among the best of any."""
    best = table.groupby("group").head(n_per_group)["regulator"].unique()
    group_names = table["group"].unique()
    scores = table.pivot(index="regulator", columns="group", values="score").loc[best, group_names]
    qvalues = table.pivot(index="regulator", columns="group", values="qvalue").loc[best, group_names]
    return draw_by_group(ax, scores, qvalues, _SCORE_LABEL)
