"""The result tables, for the page and as CSV files."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from .. import get
from .._data import keys
from .._data.cutoffs import SIGNIFICANT_Q
from ._analysis import Analysis, Cohort

_FORMULA_STARTS = ("=", "+", "-", "@")


def pathway_table(cohort: Cohort, words: tuple[str, str] = ("gain", "loss")) -> pd.DataFrame:
    """The pathways, with their lists as text."""
    table = get.pathways(cohort.adata, cohort.slots[keys.PATHWAYS])
    signs = [", ".join(words[sign < 0] for sign in own) for own in table["signs"]]
    return table.assign(genes=[" > ".join(genes) for genes in table["genes"]], signs=signs)


def regulator_table(cohort: Cohort, most: int | None = None) -> pd.DataFrame:
    """The ranked regulators, each with at most this many targets as text."""
    table = get.regulators(cohort.adata, cohort.slots[keys.REGULATORS])
    return table.assign(targets=[", ".join(targets[:most]) for targets in table["targets"]])


def regulon_table(cohort: Cohort, most: int) -> pd.DataFrame:
    """Each regulator with the number of its targets and the best of them, largest regulon first."""
    table = get.regulons(cohort.adata, cohort.slots[keys.DRIFT]).groupby("source")["target"]
    symbols = dict(zip(cohort.drift.genes.ids, cohort.drift.genes.symbols, strict=True))
    rows = [(name, len(own), ", ".join(own.head(most).map(symbols))) for name, own in table]
    found = pd.DataFrame(rows, columns=["regulator", "targets", "strongest"])
    return found.sort_values("targets", ascending=False, kind="stable")


def planted_table(cohort: Cohort) -> pd.DataFrame:
    """Each planted change beside the best match that was found, in either direction."""
    adata, found = cohort.adata, cohort.edges[keys.PERTURBATION]
    found = found.assign(rank=np.arange(1, len(found) + 1))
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
        tables |= {f"{cohort.name}_{name}": table for name, table in _cohort_tables(cohort)}
    for name, table in tables.items():
        table.map(_as_text).to_csv(folder / f"{name}.csv", index=False, encoding="utf-8-sig")


def _cohort_tables(cohort: Cohort) -> Iterator[tuple[str, pd.DataFrame]]:
    adata, slots = cohort.adata, cohort.slots
    yield from cohort.edges.items()
    yield "regulons", get.regulons(adata, slots[keys.DRIFT])
    if cohort.drift.screen is not None:
        yield "targets", cohort.drift.screen.targets
        yield "effects", get.effects(adata, slots[keys.DRIFT])
    if keys.EVALUATION in slots:
        yield keys.EVALUATION, get.evaluation(adata, slots[keys.EVALUATION]).reset_index()
        yield "evaluation_by_regulator", get.evaluation(adata, slots[keys.EVALUATION], by_regulator=True)
    if keys.REGULATORS in slots:
        yield "regulators", regulator_table(cohort)
    if cohort.change is not None and cohort.change.summary.noise is not None:
        yield "diffusion_changes", get.diffusion_changes(adata, slots[keys.PERTURBATION])
    if keys.PATHWAYS in slots:
        yield keys.PATHWAYS, pathway_table(cohort, ("activation", "inhibition"))  # programs read these words


def write_graphs(analysis: Analysis, folder: Path) -> None:
    """Write each network as GraphML, which Cytoscape opens, without the genes that have no edge."""
    import networkx as nx

    for cohort in analysis.cohorts:
        for tool in cohort.edges:
            graph = get.graph(cohort.adata, cohort.slots[tool])
            graph.remove_nodes_from(list(nx.isolates(graph)))
            for *_, attributes in graph.edges(data=True):
                attributes.update({name: _for_xml(own) for name, own in attributes.items() if isinstance(own, str)})
            nx.write_graphml(nx.relabel_nodes(graph, _for_xml), folder / f"{cohort.name}_{tool}.graphml")


def _for_xml(text: str) -> str:
    """Spell out the control characters that XML cannot hold."""
    return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", lambda found: f"\\x{ord(found[0]):02x}", text)


def _as_text(cell: object) -> object:
    """Keep a spreadsheet from running text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS) else cell
