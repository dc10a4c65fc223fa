"""Results as tables of plain text and numbers, for the page and for the CSV files."""

from typing import Any

import numpy as np
import pandas as pd

from .. import get
from .._data import keys
from .._data.cutoffs import SIGNIFICANT_Q
from ._analysis import Cohort


def pathway_table(cohort: Cohort, *, positive: str, negative: str) -> pd.DataFrame:
    """The pathways, with their genes as text, and with these two words for the signs of their steps."""
    table = get.pathways(cohort.adata, cohort.slots[keys.PATHWAYS])

    def in_words(signs: list[int]) -> str:
        return ", ".join(negative if sign < 0 else positive for sign in signs)

    return table.assign(
        genes=[" > ".join(genes) for genes in table["genes"]],
        signs=[in_words(signs) for signs in table["signs"]],
    )


def regulator_table(cohort: Cohort, *, max_targets: int | None = None) -> pd.DataFrame:
    """The ranked regulators, each with its first targets as text."""
    table = get.regulators(cohort.adata, cohort.slots[keys.REGULATORS])
    return table.assign(targets=[", ".join(targets[:max_targets]) for targets in table["targets"]])


def regulon_table(cohort: Cohort, *, max_targets: int) -> pd.DataFrame:
    """Each regulator with the number of its targets and the best of them, largest regulon first."""
    edges = get.regulons(cohort.adata, cohort.slots[keys.DRIFT])
    symbol_of_id = dict(zip(cohort.drift.genes.ids, cohort.drift.genes.symbols, strict=True))
    rows = []
    for regulator, target_ids in edges.groupby("source")["target"]:
        strongest = target_ids.head(max_targets).map(symbol_of_id)
        rows.append((regulator, len(target_ids), ", ".join(strongest)))
    table = pd.DataFrame(rows, columns=["regulator", "targets", "strongest"])
    return table.sort_values("targets", ascending=False, kind="stable")


def planted_table(cohort: Cohort) -> pd.DataFrame:
    """Each planted change beside the best match that was found, in either direction."""
    changes = cohort.edges[keys.PERTURBATION]
    changes = changes.assign(rank=np.arange(1, len(changes) + 1))
    rows = []
    for planted in get.edges(cohort.adata, keys.TRUE_PERTURBATION).itertuples():
        row = {"regulator": planted.regulator, "target": planted.target, "planted": planted.weight}
        rows.append(row | _outcome(changes, planted.regulator, planted.target))
    return pd.DataFrame(rows)


def _outcome(changes: pd.DataFrame, regulator: str, target: str) -> dict[str, Any]:
    """Whether a planted edge is among the ranked changes, and if so its best row's numbers."""
    pair = [regulator, target]
    matches = changes[changes["regulator"].isin(pair) & changes["target"].isin(pair)]
    if matches.empty:
        return {"outcome": "missed"}
    best = matches.iloc[0]
    qvalue = best.get("qvalue", np.nan)
    outcome = "found" if best["target"] == target else "found, reversed"
    if qvalue > SIGNIFICANT_Q:
        outcome += ", not significant"
    return {"outcome": outcome, "estimate": best["weight"], "rank": best["rank"], "qvalue": qvalue}


def count_unplanted(cohort: Cohort) -> int:
    """The number of significant changes in pairs of genes in which nothing was planted."""
    planted = get.graph(cohort.adata, keys.TRUE_PERTURBATION).to_undirected()
    changes = cohort.edges[keys.PERTURBATION]
    significant = changes[changes["qvalue"] <= SIGNIFICANT_Q]
    return sum(not planted.has_edge(edge.regulator, edge.target) for edge in significant.itertuples())
