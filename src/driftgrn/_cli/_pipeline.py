"""The command's fit of one cohort: a thin sequence of public calls."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd
from anndata import AnnData

from .. import pp, tl
from .._data import keys
from .._data.genes.lookup import symbols_of
from .._data.genes.panels import PAPER_CLOCK
from .._data.messages import logger, warn
from ..exceptions import ClockWarning, ResultWarning
from ._comparison import stored_change, too_many
from ._genes import gene_option, modelled, shown
from ._groups import Grouping
from ._rules import labels_of


def fit_cohort(adata: AnnData, groups: Grouping, known: pd.DataFrame | None, options: Namespace) -> None:
    """The network, how far to trust it, and what differs between any groups."""
    clock = _network(adata, groups, options)
    resampling = {"rng": options.seed, "n_jobs": options.jobs}
    if known is not None:
        tl.evaluate(adata, known, rng=options.seed)
    else:
        with _optional("The network is not evaluated"):
            tl.evaluate(adata, rng=options.seed)
    if groups.contrast:
        _differences(adata, groups, options)
    if clock is not None and not too_many(adata):
        tl.validate_clock(adata, clock=clock, reference=None, missing=options.missing, **resampling)
    change = stored_change(adata)
    has_lone_donor = change is not None and 1 in change.summary.n_donors
    if options.resamples and not has_lone_donor:
        with _optional("Stability is left out"):
            for key in (keys.DRIFT, keys.PERTURBATION) if change else (keys.DRIFT,):
                tl.stability(adata, key=key, n_resamples=options.resamples, **resampling)
    groups.mark(adata)


@contextmanager
def _optional(consequence: str) -> Iterator[None]:
    """Go on without a step that the user did not ask for, if these data do not allow it."""
    try:
        yield
    except ValueError as error:
        warn(f"{consequence}. {error}", ResultWarning)


def _network(adata: AnnData, groups: Grouping, options: Namespace) -> str | None:
    """Fit the drift, and return its clock."""
    genes = gene_option(adata, modelled(options), "--genes", options.gene_symbols)
    regulators = options.regulators and gene_option(adata, options.regulators, "--regulators", options.gene_symbols)
    if isinstance(regulators, str) and regulators in adata.var:
        regulators = list(symbols_of(adata, options.gene_symbols)[adata.var[regulators]])
    pp.select_genes(adata, genes, regulators=regulators, gene_symbols=options.gene_symbols)
    if options.prior is not None:
        pp.regulator_activity(adata, options.prior, missing=options.missing)
    clock = _clock(adata, options)
    covariates = [name.strip() for name in options.covariates.split(",")] if options.covariates else []
    if options.hidden_factors:
        pp.hidden_factors(adata)
        covariates.append(keys.HIDDEN_FACTORS)
    method: dict[str, Any] = {"method": "paper"} if options.paper else {}
    control = options.control
    if control is not None and options.interventions is not None:
        control = labels_of(adata, options.interventions, control)
    tl.drift(
        adata, groupby=groups.groupby if groups.reference else None, reference=groups.reference, clock=clock,
        covariates=covariates, missing=options.missing, outliers=options.outliers, donor=options.donor,
        regulators=regulators, interventions=options.interventions, control=control,
        activity=None if options.prior is None else keys.ACTIVITY, n_jobs=options.jobs,
        scale=not options.paper, **method,
    )  # fmt: skip
    return clock


def _differences(adata: AnnData, groups: Grouping, options: Namespace) -> None:
    shared: dict[str, Any] = {"n_permutations": options.permutations, "rng": options.seed}
    own: dict[str, Any] = {"method": "paper" if options.paper else "lasso", **groups.contrast}
    if "groups" in own:
        own["groupby"] = groups.groupby
    tl.perturbation(adata, strata=options.strata, n_jobs=options.jobs, **own, **shared)
    if "along" not in own:
        with _optional("The regulators are not ranked"):
            tl.rank_regulators(adata, groups.groupby, group=own.get("group"), reference=groups.reference, **shared)


def describe(options: Namespace) -> dict[str, str]:
    """The settings, for the report."""
    chosen = {
        "Algorithms": "as printed in the paper" if options.paper else "driftgrn's defaults",
        "Genes": shown(modelled(options)),
        "Regulators": shown(options.regulators or "all genes"),
        "Activities from": options.prior.name if options.prior else "none",
        "Known edges": options.known.name if options.known else "none",
        "Interventions": options.interventions or "none",
        "Clock": "cyclins, if there are any" if options.clock == "auto" else options.clock,
        "Normalised by the command": "yes" if options.normalize else "no",
        "Covariates": options.covariates or "none",
        "Hidden factors removed": "yes" if options.hidden_factors else "no",
        "Donors": options.donor or "none",
        "Strata": options.strata or "none",
    }
    return chosen | {name.capitalize(): str(getattr(options, name)) for name in ("permutations", "resamples", "seed")}


def _clock(adata: AnnData, options: Namespace) -> str | None:
    if options.clock != "auto":
        return None if options.clock == "none" else str(options.clock)
    try:
        pp.cyclin_clock(adata, weights=PAPER_CLOCK if options.paper else None, missing=options.missing)
    except ValueError as error:
        if options.paper:
            raise
        logger.info("%s", error)
        warn(
            "No clock is used, because none could be built from the cyclins. "
            "Name one with --clock, or give --clock none.",
            ClockWarning,
        )
        return None
    return keys.CLOCK
