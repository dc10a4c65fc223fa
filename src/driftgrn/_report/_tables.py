"""The result tables, for the page and as CSV files."""

from pathlib import Path

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import get
from .._data import keys
from .._data.cutoffs import SIGNIFICANT_Q
from ._analysis import Analysis

_FORMULA_STARTS = ("=", "+", "-", "@")


def pathway_table(adata: AnnData) -> pd.DataFrame:
    """The pathways, with their lists as text."""
    table = get.pathways(adata)
    words = [", ".join("activation" if sign > 0 else "inhibition" for sign in signs) for signs in table["signs"]]
    return table.assign(genes=[" > ".join(genes) for genes in table["genes"]], signs=words)


def planted_table(adata: AnnData) -> pd.DataFrame:
    """Each planted change beside the best match that was found, in either direction."""
    found = get.edges(adata, keys.PERTURBATION)
    found["rank"] = np.arange(1, len(found) + 1)
    rows = []
    for edge in get.edges(adata, keys.TRUE_PERTURBATION).itertuples():
        pair = [edge.regulator, edge.target]
        row = {"regulator": edge.regulator, "target": edge.target, "planted": edge.weight, "outcome": "missed"}
        for best in found[found["regulator"].isin(pair) & found["target"].isin(pair)].head(1).to_dict("records"):
            row["outcome"] = "found" if best["target"] == edge.target else "found, reversed"
            row["outcome"] += ", not significant" if best.get("qvalue", 0) > SIGNIFICANT_Q else ""
            row |= {"estimate": best["weight"], "rank": best["rank"], "qvalue": best.get("qvalue", np.nan)}
        rows.append(row)
    return pd.DataFrame(rows)


def write_tables(analysis: Analysis, folder: Path) -> None:
    """Write every table as CSV, with a byte-order mark so that spreadsheets read it as UTF-8."""
    first = analysis.cohorts[0].adata
    tables = {}
    if keys.SUBSETS in first.uns:
        subsets = get.subsets(first)
        tables[keys.SUBSETS] = subsets.assign(**{name: subsets[name].str.join(", ") for name in ("genes", "core")})
    if keys.BASKET in first.uns:
        tables[keys.BASKET] = get.basket_genes(first)
    for cohort in analysis.cohorts:
        for key in (keys.DRIFT, keys.PERTURBATION):
            tables[f"{cohort.name}_{key}"] = get.edges(cohort.adata, key)
        if "diffusion" in cohort.adata.uns[keys.PERTURBATION]:
            tables[f"{cohort.name}_diffusion_changes"] = get.diffusion_changes(cohort.adata)
        tables[f"{cohort.name}_{keys.PATHWAYS}"] = pathway_table(cohort.adata)
    for name, table in tables.items():
        table.map(_as_text).to_csv(folder / f"{name}.csv", index=False, encoding="utf-8-sig")


def write_graphs(analysis: Analysis, folder: Path) -> None:
    """Write each network as GraphML, which Cytoscape opens."""
    import networkx as nx

    for cohort in analysis.cohorts:
        for key in (keys.DRIFT, keys.PERTURBATION):
            nx.write_graphml(get.graph(cohort.adata, key), folder / f"{cohort.name}_{key}.graphml")


def _as_text(cell: object) -> object:
    """Keep a spreadsheet from running text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS) else cell
