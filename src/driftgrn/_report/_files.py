"""Write the result tables as CSV, and the networks as GraphML."""

import re
from pathlib import Path

import pandas as pd

from .. import get
from .._data import keys
from ._analysis import REPLICATION, Analysis, Cohort
from ._tables import pathway_table, regulator_table

_FORMULA_STARTS = ("=", "+", "-", "@")
_FORBIDDEN_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def write_tables(analysis: Analysis, folder: Path) -> None:
    """Write every table as CSV, with a byte-order mark so that spreadsheets read it as UTF-8."""
    first = analysis.cohorts[0].adata
    tables = {}
    if keys.SUBSETS in first.uns:
        subsets = get.subsets(first)
        gene_lists = subsets.filter(["genes", "core", "padding"])
        tables[keys.SUBSETS] = subsets.assign(**{name: genes.str.join(", ") for name, genes in gene_lists.items()})
    if keys.BASKET in first.uns:
        tables[keys.BASKET] = get.basket_genes(first)
    for cohort in analysis.cohorts:
        for name, table in _tables_of(cohort).items():
            tables[f"{cohort.name}_{name}"] = table
    for name, table in tables.items():
        table.map(_escape_formula).to_csv(folder / f"{name}.csv", index=False, encoding="utf-8-sig")


def _tables_of(cohort: Cohort) -> dict[str, pd.DataFrame]:
    """A cohort's tables, by the ends of their files' names."""
    adata = cohort.adata
    slots = cohort.slots
    tables = dict(cohort.edges)
    tables["regulons"] = get.regulons(adata, slots[keys.DRIFT])
    if cohort.drift.screen is not None:
        tables["targets"] = cohort.drift.screen.targets
        tables["effects"] = get.effects(adata, slots[keys.DRIFT])
    if keys.EVALUATION in slots:
        tables[keys.EVALUATION] = get.evaluation(adata, slots[keys.EVALUATION]).reset_index()
        tables["evaluation_by_regulator"] = get.evaluation(adata, slots[keys.EVALUATION], by_regulator=True)
    if REPLICATION in slots:
        tables[REPLICATION] = get.evaluation(adata, slots[REPLICATION], by_edge=True)
    if keys.REGULATORS in slots:
        tables["regulators"] = regulator_table(cohort)
    if cohort.change is not None and cohort.change.summary.noise is not None:
        tables["diffusion_changes"] = get.diffusion_changes(adata, slots[keys.PERTURBATION])
    if keys.PATHWAYS in slots:
        # Programs read these words, so they stay, though the page says "gain" and "loss".
        tables[keys.PATHWAYS] = pathway_table(cohort, positive="activation", negative="inhibition")
    return tables


def _escape_formula(cell: object) -> object:
    """Keep a spreadsheet from running text as a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS):
        return f"'{cell}"
    return cell


def write_graphs(analysis: Analysis, folder: Path) -> None:
    """Write each network as GraphML, which Cytoscape opens, without the genes that have no edge."""
    import networkx as nx

    for cohort in analysis.cohorts:
        for tool in cohort.edges:
            graph = get.graph(cohort.adata, cohort.slots[tool])
            graph.remove_nodes_from(list(nx.isolates(graph)))
            for _, _, attributes in graph.edges(data=True):
                for name, value in attributes.items():
                    if isinstance(value, str):
                        attributes[name] = _escape_for_xml(value)
            nx.write_graphml(nx.relabel_nodes(graph, _escape_for_xml), folder / f"{cohort.name}_{tool}.graphml")


def _escape_for_xml(text: str) -> str:
    """Spell out the control characters that XML cannot hold."""
    return _FORBIDDEN_IN_XML.sub(lambda character: f"\\x{ord(character[0]):02x}", text)
