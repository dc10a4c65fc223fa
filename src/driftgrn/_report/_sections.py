"""The figures and tables of each section of the page."""

import base64
from collections.abc import Callable
from functools import partial
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import get, pl
from .._data import keys
from .._data.cutoffs import SIGNIFICANT_Q
from .._model.plotted import reference_name
from ._analysis import Analysis, Cohort
from ._explorer import explorer
from ._findings import corrections
from ._tables import pathway_table, planted_table, regulator_table, regulon_table

_ROWS = 10  # fits beside a figure
_NAMED = 6  # targets in a cell of a table
_SQUARE = (7.4, 6.8)


def cohort_sections(cohort: Cohort, analysis: Analysis) -> dict[str, Any]:
    """One cohort's sections. Those with nothing to show are None."""
    adata = cohort.adata
    slots = cohort.slots
    validation = cohort.clock_validation
    sections = {
        "evaluation": (keys.EVALUATION, _evaluation), "regulators": (keys.REGULATORS, _regulators),
        "knockout": (keys.KNOCKOUT, _knockout), "change": (keys.PERTURBATION, _change),
        "pathways": (keys.PATHWAYS, _pathways),
    }  # fmt: skip
    return {
        name: section(cohort, slots[tool]) if tool in slots else None for name, (tool, section) in sections.items()
    } | {
        "name": cohort.name,
        "outdated": cohort.outdated,
        "n_genes": len(cohort.drift.genes),
        "fit": cohort.fit,
        "reference": reference_name(cohort.drift.selection),
        "corrections": corrections(cohort),
        "clock": None if validation is None else get.clock_validation(adata, validation).iloc[-1],
        "explorer": explorer(cohort, len(analysis.cohorts), values=analysis.values),
        "strongest": {tool: table.head(_ROWS) for tool, table in cohort.edges.items()},
        "regulons": regulon_table(cohort, _NAMED).head(_ROWS),
        "screen": None if cohort.drift.screen is None else _screen(cohort),
        "drift_figure": _figure(pl.heatmap, _SQUARE, adata, slots[keys.DRIFT]),
        "network_figure": _figure(pl.network, _SQUARE, adata, slots[keys.DRIFT]),
    }


def _evaluation(cohort: Cohort, key: str) -> dict[str, Any]:
    by_regulator = get.evaluation(cohort.adata, key, by_regulator=True)
    return {
        "record": cohort.adata.uns[key],
        "figure": _figure(pl.evaluation, (7, 3.6), cohort.adata, key),
        "regulators": by_regulator.filter(["regulator", "n_known", "auroc", "correlation_auroc", "qvalue"]).head(_ROWS),
    }


def _regulators(cohort: Cohort, key: str) -> dict[str, Any]:
    table = regulator_table(cohort, _NAMED // 2).dropna(axis=1, how="all")
    count = table["group"].nunique()
    return {
        "summary": cohort.adata.uns[key]["summary"],
        "figure": _figure(pl.regulators, (7.4, max(4.6, 2.4 + 0.3 * count)), cohort.adata, key),
        "table": table.groupby("group").head(max(_ROWS // count, 2)).drop(columns=["group"] * (count == 1)),
    }


def _screen(cohort: Cohort) -> dict[str, Any]:
    targets = cohort.drift.require_screen().targets
    return {
        "count": len(targets),
        "targets": targets.sort_values("n_effects", ascending=False, kind="stable").head(_ROWS),
        "effects": get.effects(cohort.adata, cohort.slots[keys.DRIFT]).head(_ROWS),
    }


def _knockout(cohort: Cohort, key: str) -> dict[str, Any]:
    figure = _figure(partial(pl.knockout, key=key, n_genes=_ROWS), (6.5, 4.4), cohort.adata)
    return {"figure": figure, "table": get.knockout(cohort.adata, key).head(_ROWS)}


def _change(cohort: Cohort, key: str) -> dict[str, Any]:
    assert cohort.change is not None
    adata = cohort.adata
    summary = cohort.change.summary
    changes = cohort.edges[keys.PERTURBATION]
    planted = adata.uns.get(keys.SIMULATED) and keys.TRUE_PERTURBATION in adata.varp
    groups = summary.groups
    return {
        "recipe": cohort.change.recipe,
        "summary": summary,
        "name": cohort.change.recipe.name,
        "groups": None if groups is None else groups.filter(["group", "n_group", "qvalue"]),
        "figure": _figure(pl.heatmap if groups is None else pl.groups, _SQUARE, adata, key),
        "noise": None if summary.noise is None else get.diffusion_changes(adata, key).head(_ROWS),
        "planted": planted_table(cohort) if planted else None,
        "n_false": _unplanted(adata, changes) if planted and "qvalue" in changes else None,
    }


def _pathways(cohort: Cohort, key: str) -> dict[str, Any] | None:
    if (table := pathway_table(cohort)).empty:
        return None
    return {"figure": _figure(pl.pathways, (7.6, 3.8), cohort.adata, key), "table": table}


def subset_section(cohort: Cohort) -> dict[str, Any]:
    """The subsets, most significant first."""
    table = get.subsets(adata := cohort.adata, key := cohort.slots[keys.SUBSETS])
    table = table.sort_values([name for name in ("pvalue", "objective") if name in table])
    names = "core" if "core" in table else "genes"
    table = table.assign(**{names: table[names].str.join(", ")}).drop_duplicates(names)
    return {
        "figure": _figure(pl.lyapunov_curve, (6.5, 3.4), adata, key),
        "table": table.filter(["size", names, "objective", "pvalue"]).head(_ROWS // 2),
        "params": adata.uns[key]["params"],
    }


def _unplanted(adata: AnnData, changes: pd.DataFrame) -> int:
    """The number of significant pairs in which nothing was planted."""
    planted = get.graph(adata, keys.TRUE_PERTURBATION).to_undirected()
    sure = changes[changes["qvalue"] <= SIGNIFICANT_Q]
    return sum(not planted.has_edge(edge.regulator, edge.target) for edge in sure.itertuples())


def basket_section(cohort: Cohort) -> dict[str, Any]:
    """The genes that two cohorts share."""
    genes, planted = get.basket_genes(adata := cohort.adata, key := cohort.slots[keys.BASKET]), None
    genes.insert(0, "rank", np.arange(1, len(genes) + 1))
    if keys.TRUE_BASKET in adata.var:
        planted = genes[genes["gene"].isin(adata.var_names[adata.var[keys.TRUE_BASKET]])]
    figure = _figure(pl.heatmap, _SQUARE, adata, keys.score(key))
    return {"genes": genes.head(_ROWS), "planted": planted, "figure": figure}


def _figure(plot: Callable[..., object], size: tuple[float, float], *arguments: object) -> str:
    from matplotlib.figure import Figure

    figure, buffer = Figure(size, layout="constrained"), BytesIO()
    plot(*arguments, ax=figure.add_subplot(), show=False, save=False)
    figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"
