"""What the data say of a cohort's perturbation, and of the results that are built on it."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from .. import get
from .._data import keys
from .._data.cutoffs import SIGNIFICANT_P, SIGNIFICANT_Q, STABLE
from .._model.change.model import Change
from .._model.change.wording import outcome
from ._analysis import REPLICATION, Cohort
from ._claims import AT_Q, Claim, first_few, supported, unsupported


def on_changed_edges(change: Change, edges: pd.DataFrame) -> Iterator[Claim]:
    """Whether the network differs at all, in which pairs of genes, and at which further targets."""
    smallest_pvalue = change.summary.smallest_pvalue
    if smallest_pvalue is not None and smallest_pvalue > SIGNIFICANT_P:
        yield unsupported(
            f"There are too few donors for any test: no p-value can be below {smallest_pvalue:.2g}. "
            f"The {len(edges):,} candidate changes describe these donors only."
        )
        return
    pvalue = change.summary.pvalue
    if pvalue is None:
        yield unsupported(f"No permutations were run, so none of the {len(edges):,} candidate changes has been tested.")
        return

    significant = edges[edges["qvalue"] <= SIGNIFICANT_Q]
    yield _on_whole_network(pvalue, change.recipe.along, has_significant_edge=not significant.empty)
    if change.summary.doubt:
        yield unsupported(change.summary.doubt)
    if significant.empty:
        yield unsupported(f"None of the {len(edges):,} candidate changes stands out from chance {AT_Q}.")
        if change.summary.sensitivity:
            yield unsupported(change.summary.sensitivity)
    else:
        pairs = first_few(_describe_pair(edge) for edge in significant.itertuples())
        yield supported(f"The link changes in these gene pairs {AT_Q}: {pairs}.")
    if "target_qvalue" in edges:
        of_changed_targets = edges[edges["target_qvalue"] <= SIGNIFICANT_Q]
        unexplained = of_changed_targets[~of_changed_targets["target"].isin(significant["target"])]
        if len(unexplained):
            genes = first_few(map(_describe_target, unexplained.drop_duplicates("target").itertuples()), separator="; ")
            yield supported(f"These genes' regulation changes, but it is uncertain from which regulator: {genes}.")


def _on_whole_network(pvalue: float, along: str | None, *, has_significant_edge: bool) -> Claim:
    text = outcome(pvalue, along)
    if pvalue > SIGNIFICANT_P:
        return unsupported(text)
    if not has_significant_edge:
        text += " The difference is spread thinly, as a different mix of subtypes or batches would make it."
    return supported(text)


def _describe_target(edge: Any) -> str:
    likely = getattr(edge, "likely_regulators", "")
    return f"{edge.target} (most likely {likely})" if likely else str(edge.target)


def _describe_pair(edge: Any) -> str:
    """A row of the edge list in words."""
    text = f"{edge.regulator} with {edge.target}"
    if hasattr(edge, "group"):
        text += f" in {edge.group}"
    if getattr(edge, "same_locus", False):
        text += " (same locus)"
    return text


def on_noise(cohort: Cohort, change: Change) -> Iterator[Claim]:
    """Which genes are noisier or quieter, if that was tested."""
    noise = change.summary.noise
    if noise is None or "qvalue" not in noise:
        return
    if change.recipe.groups:
        where = "in some group"
    elif change.recipe.along:
        where = f"along {change.recipe.name}"
    else:
        where = f"in {change.recipe.name}"
    table = get.diffusion_changes(cohort.adata, cohort.slots[keys.PERTURBATION])
    significant = table[table["qvalue"] <= SIGNIFICANT_Q]
    genes_by_direction = {
        "noisier": significant.loc[significant["zscore"] > 0, "gene"].unique(),
        "quieter": significant.loc[significant["zscore"] < 0, "gene"].unique(),
    }
    for direction, genes in genes_by_direction.items():
        if len(genes):
            yield supported(
                f"Apart from any changed link, these genes are {direction} {where} {AT_Q}: {first_few(genes)}."
            )


def on_pathways(cohort: Cohort) -> Claim:
    """Which pathways are both stable and significant."""
    pathways = get.pathways(cohort.adata, cohort.slots[keys.PATHWAYS])
    if pathways.empty:
        return unsupported("The candidate changes form no pathway.")
    if "qvalue" in pathways and not pathways["supported"].any():
        best = pathways["qvalue"].min()
        return unsupported(f"No pathway is both stable and significant. The smallest q-value is {best:.2g}.")
    if "stability" not in pathways or "qvalue" not in pathways:
        return unsupported("The pathways have not been tested by both resampling and permutations.")
    credible = pathways.loc[pathways["supported"] & (pathways["stability"] >= STABLE), "genes"]
    if credible.empty:
        best = pathways["stability"].max()
        return unsupported(f"No pathway is both stable and significant. The best recurs in {best:.0%} of resamples.")
    chains = first_few([" → ".join(genes) for genes in credible], most=3, separator="; ")
    return supported(f"These pathways are stable, and significant at every step: {chains}.")


def on_replication(cohort: Cohort) -> Claim:
    """Whether the changes recur in other samples."""
    record = cohort.record(REPLICATION)
    return Claim(record["verdict"], supported=bool(record["beats_chance"]))


def on_subsets(cohort: Cohort) -> Claim:
    """Whether any subset of genes stands out."""
    table = get.subsets(cohort.adata, cohort.slots[keys.SUBSETS])
    if "pvalue" not in table:
        return unsupported("No permutations were run, so the subsets of genes have not been tested.")
    caveat = f" {cohort.record(keys.SUBSETS).get('caveat', '')}".rstrip()
    best = table.loc[table["pvalue"].idxmin()]
    pvalue = best["pvalue"]
    if pvalue > SIGNIFICANT_P or not best["core"]:
        return unsupported(f"No subset of genes stands out from chance (smallest adjusted p = {pvalue:.2g}).")
    return supported(
        f"A subset of genes stands out (adjusted p = {pvalue:.2g}). Its core is {first_few(best['core'])}.{caveat}"
    )


def on_basket_genes(cohort: Cohort) -> Claim:
    """Which genes two cohorts share."""
    table = get.basket_genes(cohort.adata, cohort.slots[keys.BASKET])
    if "pvalue" not in table:
        return unsupported("No permutations were run, so the ranking of shared genes has not been tested.")
    significant = table.loc[table["pvalue"] <= SIGNIFICANT_P, "gene"]
    if significant.empty:
        return unsupported(f"No gene is shared beyond chance (smallest adjusted p = {table['pvalue'].min():.2g}).")
    compares_disease = cohort.change is not None and cohort.change.recipe.group == ("disease",)
    causes = "diseases" if compares_disease else "changes"
    return supported(
        f"Both {causes} bring these genes' wiring closer (adjusted p ≤ {SIGNIFICANT_P}): {first_few(significant)}."
    )
