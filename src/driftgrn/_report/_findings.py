"""What the data support and what they do not, in plain sentences."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from .. import get
from .._data import keys
from .._data.cutoffs import SIGNIFICANT_P, SIGNIFICANT_Q, STABLE
from ._analysis import Analysis, Cohort


class Finding(NamedTuple):
    """A sentence about a cohort, or about both, and whether it reports support."""

    subject: str
    supported: bool
    text: str


def findings(analysis: Analysis) -> list[Finding]:
    """The findings for every cohort, and for the pair."""
    parts: list[tuple[str, Callable[[Cohort], Iterator[tuple[bool, str]]]]] = [
        (keys.DRIFT, _screen), (keys.REGULATORS, _regulators), (keys.PERTURBATION, _change),
        (keys.PERTURBATION, _noise), (keys.PATHWAYS, _pathways), (keys.KNOCKOUT, _knockout),
        (keys.EVALUATION, _regulons), (keys.DRIFT, _network), (keys.DRIFT, partial(_weak_data, named=analysis.values)),
    ]  # fmt: skip
    found = [
        Finding(cohort.name, *finding)
        for cohort in analysis.cohorts
        for tool, part in parts
        if tool in cohort.slots
        for finding in part(cohort)
    ]
    first = analysis.cohorts[0]
    if keys.SUBSETS in first.slots:
        both = first.record(keys.SUBSETS)["params"]["two_cohorts"]
        found.append(Finding("Both cohorts" if both else first.name, *_subsets(first)))
    if keys.BASKET in first.slots:
        found.append(Finding("Both cohorts", *_shared(first)))
    return found


def corrections(cohort: Cohort) -> list[str]:
    """What the fits allowed for, and what they could not."""
    nuisance = cohort.drift.selection.nuisance
    said = [f"Sequencing depth was {'' if cohort.fit.depth_removed else 'not '}regressed out."]
    if nuisance.covariates:
        said.append(f"These covariates were regressed out: {_few(nuisance.covariates)}.")
    if nuisance.donor is not None:
        said.append(f"Samples with the same {nuisance.donor} were resampled together.")
    if cohort.change is None:
        return said
    compared = cohort.change.summary
    matched = "were" if compared.levels_matched else "were not"
    said.append(f"Before the comparison, the genes' counts {matched} thinned to equal levels.")
    if compared.strata:
        said.append(f"Samples were compared within {_few(compared.strata)}.")
    if compared.uneven:
        said.append(f"Not allowed for, though unevenly spread over the groups: {_few(compared.uneven)}.")
    return said


def _few(names: Iterable[str], most: int = 8, separator: str = ", ") -> str:
    names = list(names)
    return separator.join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def _screen(cohort: Cohort) -> Iterator[tuple[bool, str]]:
    if cohort.drift.screen is not None:
        targets = cohort.drift.screen.targets
        active = targets[targets["n_effects"] > 0].sort_values("n_effects", ascending=False)["target"]
        claim = f"{len(active):,} of the screen's {len(targets):,} targets move another gene (q ≤ {SIGNIFICANT_Q})"
        yield len(active) > 0, f"{claim}: {_few(active)}." if len(active) else f"{claim}."


def _regulators(cohort: Cohort) -> Iterator[tuple[bool, str]]:
    table = get.regulators(cohort.adata, cohort.slots[keys.REGULATORS])
    if table["qvalue"].isna().all():
        yield False, f"Regulators: {cohort.record(keys.REGULATORS)['summary']}"
    elif (sure := table[table["qvalue"] <= SIGNIFICANT_Q]).empty:
        yield False, f"No regulator's targets move beyond chance (q ≤ {SIGNIFICANT_Q})."
    else:
        lists = (f"{_few(own['regulator'], 5)} in {name}" for name, own in sure.groupby("group", sort=False))
        yield (
            True,
            f"These regulators' targets move as if they were pushed (q ≤ {SIGNIFICANT_Q}): {_few(lists, 6, '; ')}.",
        )


def _knockout(cohort: Cohort) -> Iterator[tuple[bool, str]]:
    record = cohort.record(keys.KNOCKOUT)
    yield bool(record["beats_baseline"]), f"Predicted knockouts: {record['summary']}"


def _regulons(cohort: Cohort) -> Iterator[tuple[bool, str]]:
    table = get.evaluation(cohort.adata, cohort.slots[keys.EVALUATION], by_regulator=True)
    sure, against = table.loc[table["qvalue"] <= SIGNIFICANT_Q, "regulator"], cohort.record(keys.EVALUATION)["against"]
    if len(sure):
        yield True, f"These regulators' targets agree with {against} (q ≤ {SIGNIFICANT_Q}): {_few(sure)}."
    else:
        yield False, f"No single regulator's targets agree with {against} beyond chance."


def _change(cohort: Cohort) -> Iterator[tuple[bool, str]]:
    assert cohort.change is not None
    edges = cohort.edges[keys.PERTURBATION]
    pvalue = cohort.change.summary.pvalue
    smallest = cohort.change.summary.smallest_pvalue
    along = cohort.change.recipe.along
    differs = "differs between the groups" if along is None else f"changes along {along}"
    if smallest is not None and smallest > SIGNIFICANT_P:
        limit = f"There are too few donors for any test: no p-value can be below {smallest:.2g}."
        yield False, f"{limit} The {len(edges):,} candidate changes describe these donors only."
        return
    if pvalue is None:
        yield (False, f"No permutations were run, so none of the {len(edges):,} candidate changes has been tested.")
        return
    if pvalue <= SIGNIFICANT_P:
        vague = not (edges["qvalue"] <= SIGNIFICANT_Q).any()
        caveat = " The difference is spread thinly, as a different mix of subtypes or batches would make it."
        yield True, f"The network {differs} (p = {pvalue:.2g}).{caveat if vague else ''}"
    else:
        yield (False, f"There is no clear evidence that the network {differs} (p = {pvalue:.2g}).")
    sure = edges[edges["qvalue"] <= SIGNIFICANT_Q]
    if len(sure):
        pairs = _few(map(_pair, sure.itertuples()))
        yield True, f"The link changes in these gene pairs (q ≤ {SIGNIFICANT_Q}): {pairs}."
    else:
        yield (False, f"None of the {len(edges):,} candidate changes stands out from chance (q ≤ {SIGNIFICANT_Q}).")
    if "target_qvalue" in edges:
        targets = edges.loc[(edges["target_qvalue"] <= SIGNIFICANT_Q) & ~edges["target"].isin(sure["target"]), "target"]
        if len(targets):
            yield (
                True,
                f"These genes' regulation changes, but it is uncertain from which regulator: {_few(targets.unique())}.",
            )


def _pair(edge: Any) -> str:
    where = f" in {edge.group}" if hasattr(edge, "group") else ""
    return f"{edge.regulator} with {edge.target}{where}" + " (same locus)" * bool(getattr(edge, "same_locus", False))


def _noise(cohort: Cohort) -> Iterator[tuple[bool, str]]:
    assert cohort.change is not None
    noise = cohort.change.summary.noise
    if noise is not None and "qvalue" in noise:
        recipe = cohort.change.recipe
        where = "in some group" if recipe.groups else f"{'along' if recipe.along else 'in'} {recipe.name}"
        sure = get.diffusion_changes(cohort.adata, cohort.slots[keys.PERTURBATION]).query(f"qvalue <= {SIGNIFICANT_Q}")
        for word, genes in (("noisier", sure[sure["zscore"] > 0]), ("quieter", sure[sure["zscore"] < 0])):
            if len(genes):
                claim = f"Apart from any changed link, these genes are {word} {where}"
                yield True, f"{claim} (q ≤ {SIGNIFICANT_Q}): {_few(genes['gene'].unique())}."


def _subsets(cohort: Cohort) -> tuple[bool, str]:
    table = get.subsets(cohort.adata, cohort.slots[keys.SUBSETS])
    if "pvalue" not in table:
        return False, "No permutations were run, so the subsets of genes have not been tested."
    best = table.loc[table["pvalue"].idxmin()]
    if best["pvalue"] > SIGNIFICANT_P or not best["core"]:
        return False, f"No subset of genes stands out from chance (smallest adjusted p = {best['pvalue']:.2g})."
    return True, f"A subset of genes stands out (adjusted p = {best['pvalue']:.2g}). Its core is {_few(best['core'])}."


def _pathways(cohort: Cohort) -> Iterator[tuple[bool, str]]:
    paths, edges = get.pathways(cohort.adata, cohort.slots[keys.PATHWAYS]), cohort.edges[keys.PERTURBATION]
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


def _network(cohort: Cohort) -> Iterator[tuple[bool, str]]:
    edges = cohort.edges[keys.DRIFT]
    if cohort.fit.method == "paper":
        yield (
            False,
            "The paper's algorithm gives every pair of genes an edge, so its network does not tell links from noise.",
        )
    elif "stability" in edges:
        stable = int((edges["stability"] >= STABLE).sum())
        share = f"{stable:,} of the network's {len(edges):,} edges"
        yield stable > 0, f"{share} recur in at least {STABLE:.0%} of resamples."
    else:
        yield False, f"The network's {len(edges):,} edges have not been tested by resampling."
    if "same_locus" in edges:
        yield (
            False,
            f"{edges['same_locus'].sum():,} edges join neighbours on the genome, which may explain them.",
        )
    if "evidence" in edges:
        shown = int((edges["evidence"] == "experiment").sum())
        yield shown > 0, f"An experiment shows the direction of {shown:,} of the {len(edges):,} edges."
    elif cohort.fit.direction_trust == "high":
        yield True, "The clock shows a direction of time, which tells regulators from their targets."
    else:
        clock = "The clock gives no firm direction of time" if cohort.drift.selection.clock else "There is no clock"
        yield False, f"{clock}, so which gene of a pair regulates the other is uncertain."


def _weak_data(cohort: Cohort, *, named: bool) -> Iterator[tuple[bool, str]]:
    groups = [cohort.fit.weak] if cohort.change is None else [cohort.fit.weak, cohort.change.summary.weak]
    silent = sorted({name for group in groups for name in group.silent_genes})
    outlying = sorted({name for group in groups for name in group.outliers})
    if silent:
        yield False, f"These genes are nearly silent, so little can be said of their edges: {_few(silent, 12)}."
    if outlying:
        yield (
            False,
            f"Samples that lie far from all others were left out: {_few(outlying) if named else len(outlying)}.",
        )


def _shared(cohort: Cohort) -> tuple[bool, str]:
    genes = get.basket_genes(cohort.adata, cohort.slots[keys.BASKET])
    if "pvalue" not in genes:
        return False, "No permutations were run, so the ranking of shared genes has not been tested."
    sure = genes.loc[genes["pvalue"] <= SIGNIFICANT_P, "gene"]
    if len(sure):
        subject = "diseases" if cohort.change is not None and cohort.change.recipe.group == ("disease",) else "changes"
        return (True, f"Both {subject} bring these genes' wiring closer (adjusted p ≤ {SIGNIFICANT_P}): {_few(sure)}.")
    return False, f"No gene is shared beyond chance (smallest adjusted p = {genes['pvalue'].min():.2g})."
