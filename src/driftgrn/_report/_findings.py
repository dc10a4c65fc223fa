"""What the data support and what they do not, in plain sentences."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from anndata import AnnData

from .. import get
from .._data import keys
from .._data.cutoffs import SIGNIFICANT_P, SIGNIFICANT_Q, STABLE
from ._analysis import Analysis


class Finding(NamedTuple):
    """A sentence about a cohort, or about both, and whether it reports support."""

    subject: str
    supported: bool
    text: str


def findings(analysis: Analysis) -> list[Finding]:
    """The findings for every cohort, and for the pair."""
    parts = [
        (keys.PERTURBATION, _change), (keys.PERTURBATION, _noise), (keys.PATHWAYS, _pathways), (keys.DRIFT, _network),
        (keys.DRIFT, _weak_data),
    ]  # fmt: skip
    found = [
        Finding(cohort.name, *finding)
        for cohort in analysis.cohorts
        for key, part in parts
        if key in cohort.adata.uns
        for finding in part(cohort.adata)
    ]
    first = analysis.cohorts[0]
    if keys.SUBSETS in first.adata.uns:
        both = first.adata.uns[keys.SUBSETS]["params"]["two_cohorts"]
        found.append(Finding("Both cohorts" if both else first.name, *_subsets(first.adata)))
    if keys.BASKET in first.adata.uns:
        found.append(Finding("Both cohorts", *_shared(first.adata)))
    return found


def _few(names: Iterable[str], most: int = 8, separator: str = ", ") -> str:
    names = list(names)
    return separator.join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def _change(adata: AnnData) -> Iterator[tuple[bool, str]]:
    pvalue, edges = adata.uns[keys.PERTURBATION].get("pvalue"), get.edges(adata, keys.PERTURBATION)
    if (smallest := adata.uns[keys.PERTURBATION].get("smallest_pvalue", 0)) > SIGNIFICANT_P:
        limit = f"There are too few donors for any test: no p-value can be below {smallest:.2g}."
        yield False, f"{limit} The {len(edges):,} candidate changes describe these donors only."
        return
    if pvalue is None:
        yield (False, f"No permutations were run, so none of the {len(edges):,} candidate changes has been tested.")
        return
    if pvalue <= SIGNIFICANT_P:
        vague = not (edges["qvalue"] <= SIGNIFICANT_Q).any()
        caveat = " The difference is spread thinly, as a different mix of subtypes or batches would make it."
        yield True, f"The network differs between the groups (p = {pvalue:.2g}).{caveat if vague else ''}"
    else:
        yield (False, f"There is no clear evidence that the network differs between the groups (p = {pvalue:.2g}).")
    sure = edges[edges["qvalue"] <= SIGNIFICANT_Q]
    if len(sure):
        pairs = _few(f"{edge.regulator} with {edge.target}" for edge in sure.itertuples())
        yield True, f"The link changes in these gene pairs (q ≤ {SIGNIFICANT_Q}): {pairs}."
    else:
        yield (False, f"None of the {len(edges):,} candidate changes stands out from chance (q ≤ {SIGNIFICANT_Q}).")


def _noise(adata: AnnData) -> Iterator[tuple[bool, str]]:
    if "qvalue" in adata.uns[keys.PERTURBATION].get("diffusion", ()):
        sure = get.diffusion_changes(adata).query(f"qvalue <= {SIGNIFICANT_Q}")
        for word, genes in (("noisier", sure[sure["zscore"] > 0]), ("quieter", sure[sure["zscore"] < 0])):
            if len(genes):
                claim = f"Apart from any changed link, these genes are {word} in the disease group"
                yield True, f"{claim} (q ≤ {SIGNIFICANT_Q}): {_few(genes['gene'])}."


def _subsets(adata: AnnData) -> tuple[bool, str]:
    table = get.subsets(adata)
    if "pvalue" not in table:
        return False, "No permutations were run, so the subsets of genes have not been tested."
    best = table.loc[table["pvalue"].idxmin()]
    if best["pvalue"] > SIGNIFICANT_P or not best["core"]:
        return False, f"No subset of genes stands out from chance (smallest adjusted p = {best['pvalue']:.2g})."
    return True, f"A subset of genes stands out (adjusted p = {best['pvalue']:.2g}). Its core is {_few(best['core'])}."


def _pathways(adata: AnnData) -> Iterator[tuple[bool, str]]:
    paths, edges = get.pathways(adata), get.edges(adata, keys.PERTURBATION)
    if paths.empty:
        yield False, "The candidate changes form no pathway."
    elif "stability" not in paths or "qvalue" not in edges:
        yield False, "The pathways have not been tested by both resampling and permutations."
    else:
        qvalues = edges.set_index(["regulator", "target"])["qvalue"]
        stable = paths.loc[paths["stability"] >= STABLE, "genes"]
        sure = [genes for genes in stable if qvalues[list(pairwise(genes))].max() <= SIGNIFICANT_Q]
        if sure:
            chains = _few(map(" → ".join, sure), 3, "; ")
            yield True, f"These pathways are stable, and significant at every step: {chains}."
        else:
            best = paths["stability"].max()
            yield False, f"No pathway is both stable and significant. The best recurs in {best:.0%} of resamples."


def _network(adata: AnnData) -> Iterator[tuple[bool, str]]:
    edges = get.edges(adata)
    record = adata.uns[keys.DRIFT]
    if record["method"] == "paper":
        yield (
            False,
            "The paper's algorithm gives every pair of genes an edge, so its network does not tell links from noise.",
        )
    elif "stability" in edges:
        stable = int((edges["stability"] >= STABLE).sum())
        share = f"{stable:,} of the reference network's {len(edges):,} edges"
        yield stable > 0, f"{share} recur in at least {STABLE:.0%} of resamples."
    else:
        yield False, f"The reference network's {len(edges):,} edges have not been tested by resampling."
    if record["direction_trust"] == "high":
        yield True, "The clock shows a direction of time, which tells regulators from their targets."
    else:
        clock = "The clock gives no firm direction of time" if "clock" in record["params"] else "There is no clock"
        yield False, f"{clock}, so which gene of a pair regulates the other is uncertain."


def _weak_data(adata: AnnData) -> Iterator[tuple[bool, str]]:
    records = [adata.uns[key] for key in (keys.DRIFT, keys.PERTURBATION) if key in adata.uns]
    silent, outlying = (sorted({name for r in records for name in r.get(f, ())}) for f in ("silent_genes", "outliers"))
    if silent:
        yield False, f"These genes are nearly silent, so little can be said of their edges: {_few(silent, 20)}."
    if outlying:
        yield False, f"These samples lie far from all others, and were left out: {_few(outlying)}."


def _shared(adata: AnnData) -> tuple[bool, str]:
    genes = get.basket_genes(adata)
    if "pvalue" not in genes:
        return False, "No permutations were run, so the ranking of shared genes has not been tested."
    sure = genes.loc[genes["pvalue"] <= SIGNIFICANT_P, "gene"]
    if len(sure):
        return (True, f"Both diseases bring these genes' wiring closer (adjusted p ≤ {SIGNIFICANT_P}): {_few(sure)}.")
    return False, f"No gene is shared beyond chance (smallest adjusted p = {genes['pvalue'].min():.2g})."
