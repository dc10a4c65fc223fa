"""Render the report as one HTML file."""

import base64
from collections.abc import Callable
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import get, pl
from .._data import keys
from .._data.cutoffs import SIGNIFICANT_Q
from .._version import __version__
from ._analysis import Analysis, Cohort
from ._findings import findings
from ._tables import pathway_table, planted_table

_ROWS = 10  # fits beside a figure


def write_report(analysis: Analysis, path: Path) -> None:
    """Write the page, with its figures inside it."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(loader=PackageLoader(__package__, "."), autoescape=True, undefined=StrictUndefined)
    environment.filters["cell"] = _cell
    first = analysis.cohorts[0].adata
    page = environment.get_template("report.html.j2").render(
        analysis=analysis,
        version=__version__,
        findings=findings(analysis),
        cohorts=[_cohort(cohort) for cohort in analysis.cohorts],
        basket=_basket(first) if keys.BASKET in first.uns else None,
        curve=_figure(pl.lyapunov_curve, (6.5, 3.4), first) if keys.SUBSETS in first.uns else None,
    )
    path.write_text(page, encoding="utf-8")


def _cohort(cohort: Cohort) -> dict[str, Any]:
    adata = cohort.adata
    changes = get.edges(adata, keys.PERTURBATION)
    planted = adata.uns.get(keys.SIMULATED) and keys.TRUE_PERTURBATION in adata.varp
    return {
        "about": cohort,
        "drift": adata.uns[keys.DRIFT],
        "change": adata.uns[keys.PERTURBATION],
        "clock": get.clock_validation(adata).iloc[-1] if keys.VALIDATION in adata.uns else None,
        "changes": changes.head(_ROWS),
        "n_changes": len(changes),
        "pathways": pathway_table(adata),
        "planted": planted_table(adata) if planted else None,
        "n_false": _unplanted(adata, changes) if planted and "qvalue" in changes else None,
        "drift_figure": _figure(pl.heatmap, (7.4, 6.8), adata, keys.DRIFT),
        "network_figure": _figure(pl.network, (7.4, 6.8), adata, keys.DRIFT),
        "change_figure": _figure(pl.heatmap, (7.4, 6.8), adata, keys.PERTURBATION),
        "pathway_figure": _figure(pl.pathways, (7.6, 3.8), adata),
    }


def _unplanted(adata: AnnData, changes: pd.DataFrame) -> int:
    """The number of significant pairs in which nothing was planted."""
    planted = get.graph(adata, keys.TRUE_PERTURBATION).to_undirected()
    sure = changes[changes["qvalue"] <= SIGNIFICANT_Q]
    return sum(not planted.has_edge(edge.regulator, edge.target) for edge in sure.itertuples())


def _basket(adata: AnnData) -> dict[str, Any]:
    genes, planted = get.basket_genes(adata), None
    genes.insert(0, "rank", np.arange(1, len(genes) + 1))
    if keys.TRUE_BASKET in adata.var:
        planted = genes[genes["gene"].isin(adata.var_names[adata.var[keys.TRUE_BASKET]])]
    figure = _figure(pl.heatmap, (7.4, 6.8), adata, keys.score(keys.BASKET))
    return {"genes": genes.head(_ROWS), "planted": planted, "figure": figure}


def _figure(plot: Callable[..., object], size: tuple[float, float], *arguments: object) -> str:
    from matplotlib.figure import Figure

    figure, buffer = Figure(size, layout="constrained"), BytesIO()
    plot(*arguments, ax=figure.add_subplot(), show=False)
    figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"


def _cell(value: object) -> object:
    if not isinstance(value, float):
        return value
    return "" if np.isnan(value) else f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
