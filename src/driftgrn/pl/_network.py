"""The strongest edges as a graph."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import get
from .._data import keys
from .._data.cutoffs import SIGNIFICANT_Q, STABLE
from .._data.messages import check_number
from .._data.results import load_network
from ._arrows import draw_edge, draw_gene, explain_edges
from ._canvas import axes, finish, say_empty, set_title

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def network(
    adata: AnnData,
    key: str = keys.DRIFT,
    *,
    n_edges: int = 30,
    ax: Axes | None = None,
    show: bool | None = None,
) -> Axes | None:
    """Draw the highest-scoring edges, with an arrowhead for activation and a bar for inhibition.

    Edges are faint if their q-value is above 0.1 or, where there is none, their stability is below 0.8.

    Parameters
    ----------
    adata
        An object with the result.
    key
        The name of a drift or a perturbation.
    n_edges
        The most edges to draw.
    ax, show
        Axes to draw on, and whether to show the figure. The axes are returned if it is not shown.

    Examples
    --------
    >>> len(dg.pl.network(dg.datasets.simulate(n_genes=8), "true_drift", n_edges=5, show=False).patches)
    5
    """
    check_number("n_edges", n_edges, 1, whole=True)
    every = get.edges(adata, key).query("weight != 0")
    edges, canvas = every.head(n_edges), axes(ax, 7.5, 6.5)
    title = key.replace("_", " ").capitalize()
    set_title(
        canvas,
        adata,
        f"{title}: the top {len(edges)} of {len(every):,} edges" if len(edges) < len(every) else title,
    )
    if edges.empty:
        say_empty(canvas, "No edge was selected.")
        return finish(canvas, show, own_figure=ax is None)
    faint, doubtful = None, np.zeros(len(edges), dtype=bool)
    if "qvalue" in edges:
        faint, doubtful = f"q > {SIGNIFICANT_Q}", edges["qvalue"] > SIGNIFICANT_Q
    elif "stability" in edges:
        faint, doubtful = f"stability < {STABLE}", edges["stability"] < STABLE
    boxes = {gene: draw_gene(canvas, x, y, gene, size=8) for gene, (x, y) in _layout(edges).items()}
    for edge, doubt in zip(edges.itertuples(), doubtful, strict=True):
        strength = abs(edge.weight) / edges["weight"].abs().max()
        draw_edge(
            canvas,
            boxes[edge.regulator],
            boxes[edge.target],
            edge.weight,
            strength,
            doubtful=doubt,
            bend=0.15,
        )
    canvas.margins(0.08)
    canvas.update_datalim([box.get_position() for box in boxes.values()])
    canvas.autoscale_view()
    canvas.set_axis_off()
    explain_edges(canvas, change=load_network(adata, key).record.get("tool") == keys.PERTURBATION, faint=faint)
    return finish(canvas, show, own_figure=ax is None)


def _layout(edges: pd.DataFrame) -> dict[str, tuple[float, float]]:
    """Keep linked genes close, and snap them to a staggered grid so that no two labels overlap."""
    import networkx as nx
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial.distance import cdist

    graph = nx.from_pandas_edgelist(edges, "regulator", "target")
    distances = nx.floyd_warshall_numpy(graph)
    distances[np.isinf(distances)] = distances[np.isfinite(distances)].max() / 2 + 2
    wanted = {gene: dict(zip(graph, row, strict=True)) for gene, row in zip(graph, distances, strict=True)}
    points = np.array(list(nx.kamada_kawai_layout(graph, dist=wanted).values()))
    columns = int(np.ceil(np.sqrt(0.8 * len(points))))  # fewer than the rows, because labels are wide
    rows = int(np.ceil(1.5 * len(points) / columns))
    grid = np.array([(x + (y % 2) / 2, y) for x in range(columns) for y in range(rows)])
    grid = 2 * grid / grid.max(axis=0) - 1
    cells = linear_sum_assignment(cdist(points, grid, "sqeuclidean"))[1]
    return {gene: (float(x), float(y)) for gene, (x, y) in zip(graph, grid[cells], strict=True)}
