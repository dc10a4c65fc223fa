"""What the data support and what they do not, in plain sentences."""

from collections.abc import Iterator
from typing import NamedTuple

from .._data import keys
from ._analysis import REPLICATION, Analysis, Cohort
from ._change_claims import on_basket_genes, on_changed_edges, on_noise, on_pathways, on_replication, on_subsets
from ._claims import Claim, first_few
from ._network_claims import on_edges, on_knockout, on_regulators, on_regulons, on_screen, on_weak_data

_BOTH = "Both cohorts"


class Finding(NamedTuple):
    """A claim and its subject, which is one cohort or both."""

    subject: str
    claim: Claim


def findings(analysis: Analysis) -> Iterator[Finding]:
    """The findings for every cohort, and then those for the pair, which the first cohort stores."""
    for cohort in analysis.cohorts:
        for claim in _claims_about(cohort, name_samples=analysis.values):
            yield Finding(cohort.name, claim)
    first = analysis.cohorts[0]
    if keys.SUBSETS in first.slots:
        is_of_both = first.record(keys.SUBSETS)["params"]["two_cohorts"]
        yield Finding(_BOTH if is_of_both else first.name, on_subsets(first))
    if keys.BASKET in first.slots:
        yield Finding(_BOTH, on_basket_genes(first))


def _claims_about(cohort: Cohort, *, name_samples: bool) -> Iterator[Claim]:
    """The claims for each result that the cohort has, in the order in which the page lists them."""
    if cohort.drift.screen is not None:
        yield on_screen(cohort)
    if keys.REGULATORS in cohort.slots:
        yield on_regulators(cohort)
    if cohort.change is not None:
        yield from on_changed_edges(cohort.change, cohort.edges[keys.PERTURBATION])
        if REPLICATION in cohort.slots:
            yield on_replication(cohort)
        yield from on_noise(cohort, cohort.change)
    if keys.PATHWAYS in cohort.slots:
        yield on_pathways(cohort)
    if keys.KNOCKOUT in cohort.slots:
        yield on_knockout(cohort)
    if keys.EVALUATION in cohort.slots:
        yield on_regulons(cohort)
    yield from on_edges(cohort)
    yield from on_weak_data(cohort, name_samples=name_samples)


def corrections(cohort: Cohort) -> Iterator[str]:
    """Sentences that say what the fits allowed for, and what they could not."""
    nuisance = cohort.drift.selection.nuisance
    was = "was" if cohort.fit.depth_removed else "was not"
    yield f"Sequencing depth {was} regressed out."
    if nuisance.covariates:
        yield f"These covariates were regressed out: {first_few(nuisance.covariates)}."
    if nuisance.donor is not None:
        yield f"Samples with the same {nuisance.donor} were resampled together."
    if cohort.change is None:
        return
    comparison = cohort.change.summary
    were = "were" if comparison.levels_matched else "were not"
    yield f"Before the comparison, the genes' counts {were} thinned to equal levels."
    if comparison.strata:
        yield f"Samples were compared within {first_few(comparison.strata)}."
    if comparison.uneven:
        yield f"Not allowed for, though unevenly spread over the groups: {first_few(comparison.uneven)}."
