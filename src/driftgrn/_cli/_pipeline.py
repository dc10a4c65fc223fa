"""The command's fit of one cohort: a thin sequence of public calls."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd
from anndata import AnnData

from .. import pp, tl
from .._data import keys
from .._data.genes.lookup import symbols_of
from .._data.genes.panels import PAPER_CLOCK
from .._data.messages import logger, warn
from ..exceptions import ClockWarning, ResultWarning
from ._comparison import has_too_many_genes, stored_change
from ._genes import genes_or_default, read_gene_option, without_folder
from ._groups import Grouping
from ._rules import labels_of


def fit_cohort(adata: AnnData, grouping: Grouping, known_edges: pd.DataFrame | None, options: Namespace) -> None:
    """The network, how far to trust it, and what differs between any groups."""
    genes = read_gene_option(adata, genes_or_default(options), "--genes", options.gene_symbols)
    regulators = _regulators(adata, options)
    pp.select_genes(adata, genes, regulators=regulators, gene_symbols=options.gene_symbols)
    if options.prior is not None:
        pp.regulator_activity(adata, options.prior, missing=options.missing)
    clock = _prepare_clock(adata, options)
    _fit_drift(adata, grouping, regulators, clock, options)

    if known_edges is not None:
        tl.evaluate(adata, known_edges, rng=options.seed)
    else:
        with _optional("The network is not evaluated"):
            tl.evaluate(adata, rng=options.seed)
    if grouping.has_contrast:
        _compare_groups(adata, grouping, options)
    if clock is not None and not has_too_many_genes(adata):
        tl.validate_clock(
            adata, clock=clock, reference=None, missing=options.missing, rng=options.seed, n_jobs=options.jobs
        )
    if options.resamples:
        _resample(adata, options)
    grouping.mark(adata)


@contextmanager
def _optional(consequence: str) -> Iterator[None]:
    """Go on without a step that the user did not ask for, if these data do not allow it."""
    try:
        yield
    except ValueError as error:
        warn(f"{consequence}. {error}", ResultWarning)


def _regulators(adata: AnnData, options: Namespace) -> str | list[str] | None:
    """``--regulators`` as the name of a panel or a list of genes, which is what the tools take."""
    text: str | None = options.regulators
    if not text:
        return text
    regulators = read_gene_option(adata, text, "--regulators", options.gene_symbols)
    if isinstance(regulators, str) and regulators in adata.var:
        is_regulator = adata.var[regulators]
        return list(symbols_of(adata, options.gene_symbols)[is_regulator])
    return regulators


def _prepare_clock(adata: AnnData, options: Namespace) -> str | None:
    """The ``obs`` column of the clock, if there is one. By default it is built from the cyclins."""
    if options.clock == "none":
        return None
    if options.clock != "auto":
        return str(options.clock)
    try:
        pp.cyclin_clock(adata, weights=PAPER_CLOCK if options.paper else None, missing=options.missing)
    except ValueError as error:
        if options.paper:  # The paper's algorithm cannot do without a clock.
            raise
        logger.info("%s", error)
        warn(
            "No clock is used, because none could be built from the cyclins. "
            "Name one with --clock, or give --clock none.",
            ClockWarning,
        )
        return None
    return keys.CLOCK


def _fit_drift(
    adata: AnnData, grouping: Grouping, regulators: str | list[str] | None, clock: str | None, options: Namespace
) -> None:
    covariates = [name.strip() for name in options.covariates.split(",")] if options.covariates else []
    if options.hidden_factors:
        pp.hidden_factors(adata)
        covariates.append(keys.HIDDEN_FACTORS)
    control = options.control
    if control is not None and options.interventions is not None:
        control = labels_of(adata, options.interventions, control)
    tl.drift(
        adata,
        method="paper" if options.paper else "auto",
        scale=not options.paper,
        groupby=grouping.groupby if grouping.reference else None,
        reference=grouping.reference,
        clock=clock,
        covariates=covariates,
        donor=options.donor,
        regulators=regulators,
        activity=None if options.prior is None else keys.ACTIVITY,
        interventions=options.interventions,
        control=control,
        missing=options.missing,
        outliers=options.outliers,
        n_jobs=options.jobs,
    )


def _compare_groups(adata: AnnData, grouping: Grouping, options: Namespace) -> None:
    """Fit the perturbation and, unless it is a trend, rank the regulators behind it."""
    tl.perturbation(
        adata,
        method="paper" if options.paper else "lasso",
        group=grouping.group,
        groups=grouping.groups,
        along=grouping.along,
        groupby=None if grouping.groups is None else grouping.groupby,  # Otherwise the drift's column is used.
        strata=options.strata,
        n_permutations=options.permutations,
        rng=options.seed,
        n_jobs=options.jobs,
    )
    if options.permutations and not options.paper:
        with _optional("The changes are not repeated in halves"):
            tl.evaluate(adata, key=keys.PERTURBATION, rng=options.seed, key_added="replication")
    if grouping.along is not None:
        return
    with _optional("The regulators are not ranked"):
        tl.rank_regulators(
            adata,
            grouping.groupby,
            group=grouping.group,
            reference=grouping.reference,
            n_permutations=options.permutations,
            rng=options.seed,
        )


def _resample(adata: AnnData, options: Namespace) -> None:
    """Find the stability of the drift and of any perturbation."""
    change = stored_change(adata)
    if change is not None and 1 in change.summary.n_donors:  # A group with one donor cannot be halved.
        return
    resampled_keys = [keys.DRIFT] if change is None else [keys.DRIFT, keys.PERTURBATION]
    with _optional("Stability is left out"):
        for key in resampled_keys:
            tl.stability(adata, key=key, n_resamples=options.resamples, rng=options.seed, n_jobs=options.jobs)


def describe_settings(options: Namespace) -> dict[str, str]:
    """The settings, for the report."""
    return {
        "Algorithms": "as printed in the paper" if options.paper else "driftgrn's defaults",
        "Genes": without_folder(genes_or_default(options)),
        "Regulators": without_folder(options.regulators or "all genes"),
        "Activities from": options.prior.name if options.prior else "none",
        "Known edges": options.known.name if options.known else "none",
        "Interventions": options.interventions or "none",
        "Clock": "cyclins, if there are any" if options.clock == "auto" else options.clock,
        "Normalised by the command": "yes" if options.normalize else "no",
        "Covariates": options.covariates or "none",
        "Hidden factors removed": "yes" if options.hidden_factors else "no",
        "Donors": options.donor or "none",
        "Strata": options.strata or "none",
        "Permutations": str(options.permutations),
        "Resamples": str(options.resamples),
        "Seed": str(options.seed),
    }
