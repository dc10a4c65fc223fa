"""What the data say of a cohort's network, and of the results that are built on it."""

from collections.abc import Iterator

import pandas as pd

from .. import get
from .._data import keys
from .._data.cutoffs import SIGNIFICANT_Q, STABLE
from ._analysis import Cohort
from ._claims import AT_Q, Claim, first_few, supported, unsupported


def on_screen(cohort: Cohort) -> Claim:
    """Which of a screen's targets move another gene."""
    targets = cohort.drift.require_screen().targets
    active = targets[targets["n_effects"] > 0].sort_values("n_effects", ascending=False)["target"]
    sentence = f"{len(active):,} of the screen's {len(targets):,} targets move another gene {AT_Q}"
    if active.empty:
        return unsupported(f"{sentence}.")
    return supported(f"{sentence}: {first_few(active)}.")


def on_regulators(cohort: Cohort) -> Claim:
    """Which regulators are behind the contrast."""
    table = get.regulators(cohort.adata, cohort.slots[keys.REGULATORS])
    if table["qvalue"].isna().all():
        return unsupported(f"Regulators: {cohort.record(keys.REGULATORS)['summary']}")
    significant = table[table["qvalue"] <= SIGNIFICANT_Q]
    if significant.empty:
        return unsupported(f"No regulator's targets move beyond chance {AT_Q}.")
    by_group = [
        f"{first_few(regulators, most=5)} in {group}"
        for group, regulators in significant.groupby("group", sort=False)["regulator"]
    ]
    names = first_few(by_group, most=6, separator="; ")
    return supported(f"These regulators' targets move as if they were pushed {AT_Q}: {names}.")


def on_knockout(cohort: Cohort) -> Claim:
    """Whether knockouts are predicted better than by a baseline."""
    record = cohort.record(keys.KNOCKOUT)
    return Claim(f"Predicted knockouts: {record['summary']}", supported=bool(record["beats_baseline"]))


def on_regulons(cohort: Cohort) -> Claim:
    """Which regulators' targets the evaluation confirms."""
    table = get.evaluation(cohort.adata, cohort.slots[keys.EVALUATION], by_regulator=True)
    significant = table.loc[table["qvalue"] <= SIGNIFICANT_Q, "regulator"]
    against = cohort.record(keys.EVALUATION)["against"]
    if significant.empty:
        return unsupported(f"No single regulator's targets agree with {against} beyond chance.")
    return supported(f"These regulators' targets agree with {against} {AT_Q}: {first_few(significant)}.")


def on_edges(cohort: Cohort) -> Iterator[Claim]:
    """Whether the edges recur, what else may explain them, and whether their direction is known."""
    edges = cohort.edges[keys.DRIFT]
    yield _on_stability(cohort, edges)
    if "same_locus" in edges:
        yield unsupported(f"{edges['same_locus'].sum():,} edges join neighbours on the genome, which may explain them.")
    yield _on_direction(cohort, edges)


def _on_stability(cohort: Cohort, edges: pd.DataFrame) -> Claim:
    if cohort.fit.method == "paper":
        return unsupported(
            "The paper's algorithm gives every pair of genes an edge, so its network does not tell links from noise."
        )
    if "stability" not in edges:
        return unsupported(f"The network's {len(edges):,} edges have not been tested by resampling.")
    n_stable = int((edges["stability"] >= STABLE).sum())
    return Claim(
        f"{n_stable:,} of the network's {len(edges):,} edges recur in at least {STABLE:.0%} of resamples.",
        supported=n_stable > 0,
    )


def _on_direction(cohort: Cohort, edges: pd.DataFrame) -> Claim:
    if "evidence" in edges:
        n_shown = int((edges["evidence"] == "experiment").sum())
        return Claim(
            f"An experiment shows the direction of {n_shown:,} of the {len(edges):,} edges.", supported=n_shown > 0
        )
    if cohort.fit.direction_trust == "high":
        return supported("The clock shows a direction of time, which tells regulators from their targets.")
    reason = "The clock gives no firm direction of time" if cohort.drift.selection.clock else "There is no clock"
    return unsupported(f"{reason}, so which gene of a pair regulates the other is uncertain.")


def on_weak_data(cohort: Cohort, *, name_samples: bool) -> Iterator[Claim]:
    """The nearly silent genes and the outlying samples, of the drift and of any perturbation."""
    silent_genes = set(cohort.fit.weak.silent_genes)
    outliers = set(cohort.fit.weak.outliers)
    if cohort.change is not None:
        silent_genes.update(cohort.change.summary.weak.silent_genes)
        outliers.update(cohort.change.summary.weak.outliers)
    if silent_genes:
        names = first_few(sorted(silent_genes), most=12)
        yield unsupported(f"These genes are nearly silent, so little can be said of their edges: {names}.")
    if outliers:
        names_or_count = first_few(sorted(outliers)) if name_samples else len(outliers)
        yield unsupported(f"Samples that lie far from all others were left out: {names_or_count}.")
