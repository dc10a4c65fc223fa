"""Render the report as one HTML file."""

import base64
from collections.abc import Callable
from importlib.resources import files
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
from ._explorer import explorer
from ._findings import findings
from ._tables import pathway_table, planted_table

_ROWS = 10  # fits beside a figure


def write_report(analysis: Analysis, path: Path) -> None:
    """Write the page, with its figures inside it."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(loader=PackageLoader(__package__, "."), autoescape=True, undefined=StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters["cell"] = _cell
    first = analysis.cohorts[0].adata
    page = environment.get_template("report.html.j2").render(
        analysis=analysis,
        version=__version__,
        findings=findings(analysis),
        cohorts=[_cohort(cohort, len(analysis.cohorts)) for cohort in analysis.cohorts],
        basket=_basket(first) if keys.BASKET in first.uns else None,
        subsets=_subsets(first) if keys.SUBSETS in first.uns else None,
        script=files(__package__).joinpath("explorer.js").read_text(encoding="utf-8"),
    )
    path.write_text(page, encoding="utf-8")


def _cohort(cohort: Cohort, n_cohorts: int) -> dict[str, Any]:
    adata = cohort.adata
    tables = {key: get.edges(adata, key) for key in (keys.DRIFT, keys.PERTURBATION) if key in adata.uns}
    data, changes = explorer(adata, tables, n_cohorts), tables.get(keys.PERTURBATION)
    for group, name in zip(
        data["plots"]["groups"] if data["plots"] else (), (cohort.reference, cohort.group), strict=False
    ):
        group[0] = name
    planted = changes is not None and adata.uns.get(keys.SIMULATED) and keys.TRUE_PERTURBATION in adata.varp
    change, paths = adata.uns.get(keys.PERTURBATION), keys.PATHWAYS in adata.uns
    return {
        "about": cohort,
        "drift": adata.uns[keys.DRIFT],
        "change": change,
        "clock": get.clock_validation(adata).iloc[-1] if keys.VALIDATION in adata.uns else None,
        "explorer": data,
        "strongest": {key: table.head(_ROWS) for key, table in tables.items()},
        "noise": get.diffusion_changes(adata).head(_ROWS) if change and "diffusion" in change else None,
        "pathways": pathway_table(adata) if paths else None,
        "planted": planted_table(adata) if planted else None,
        "n_false": _unplanted(adata, changes) if planted and changes is not None and "qvalue" in changes else None,
        "drift_figure": _figure(pl.heatmap, (7.4, 6.8), adata, keys.DRIFT),
        "network_figure": _figure(pl.network, (7.4, 6.8), adata, keys.DRIFT),
        "change_figure": change and _figure(pl.heatmap, (7.4, 6.8), adata, keys.PERTURBATION),
        "pathway_figure": paths and _figure(pl.pathways, (7.6, 3.8), adata),
    }


def _subsets(adata: AnnData) -> dict[str, Any]:
    table = get.subsets(adata)
    table = table.sort_values([name for name in ("pvalue", "objective") if name in table])
    names = "core" if "core" in table else "genes"
    table = table.assign(**{names: table[names].str.join(", ")}).drop_duplicates(names)
    return {
        "figure": _figure(pl.lyapunov_curve, (6.5, 3.4), adata),
        "table": table.filter(["size", names, "objective", "pvalue"]).head(_ROWS // 2),
        "params": adata.uns[keys.SUBSETS]["params"],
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
    plot(*arguments, ax=figure.add_subplot(), show=False, save=False)
    figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return value
    return "" if np.isnan(value) else f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
