"""The command's fit of one cohort: a thin sequence of public calls."""

from argparse import Namespace
from typing import Any

from anndata import AnnData

from .. import pp, tl
from .._data import keys
from .._data.genes import symbols_of
from .._data.messages import warn
from .._data.panels import PAPER_CLOCK
from ..exceptions import ClockWarning
from ._comparison import too_many
from ._genes import gene_option, shown
from ._loading import DISEASE, GROUPS, REFERENCE


def fit_cohort(adata: AnnData, options: Namespace) -> None:
    """Genes, clock, drift and perturbation, with their evidence."""
    genes = gene_option(adata, _gene_option(options), "--genes", options.gene_symbols)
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
    resampling = {"rng": options.seed, "n_jobs": options.jobs}
    tl.drift(
        adata, groupby=GROUPS, reference=REFERENCE, clock=clock, covariates=covariates, missing=options.missing,
        outliers=options.outliers, donor=options.donor, regulators=regulators,
        activity=None if options.prior is None else keys.ACTIVITY, n_jobs=options.jobs,
        scale=not options.paper, **method,
    )  # fmt: skip
    tl.perturbation(
        adata, group=DISEASE, n_permutations=options.permutations, strata=options.strata, **method, **resampling
    )
    if clock is not None and not too_many(adata):
        tl.validate_clock(adata, clock=clock, reference=None, missing=options.missing, **resampling)
    halvable = min(adata.uns[keys.PERTURBATION].get("n_donors", [2])) > 1
    for key in (keys.DRIFT, keys.PERTURBATION) if options.resamples and halvable else ():
        tl.stability(adata, key=key, n_resamples=options.resamples, **resampling)


def describe(options: Namespace) -> dict[str, str]:
    """The settings, for the report."""
    chosen = {
        "Algorithms": "as printed in the paper" if options.paper else "driftgrn's defaults",
        "Genes": shown(_gene_option(options)),
        "Regulators": shown(options.regulators or "all genes"),
        "Activities from": options.prior.name if options.prior else "none",
        "Clock": "cyclins" if options.clock == "auto" else options.clock,
        "Normalised by the command": "yes" if options.normalize else "no",
        "Covariates": options.covariates or "none",
        "Hidden factors removed": "yes" if options.hidden_factors else "no",
        "Donors": options.donor or "none",
        "Strata": options.strata or "none",
    }
    return chosen | {name.capitalize(): str(getattr(options, name)) for name in ("permutations", "resamples", "seed")}


def _gene_option(options: Namespace) -> str:
    return options.genes or ("all" if options.regulators else "paper" if options.paper else "nuclear_receptors")


def _clock(adata: AnnData, options: Namespace) -> str | None:
    if options.clock != "auto":
        return None if options.clock == "none" else str(options.clock)
    try:
        pp.cyclin_clock(adata, weights=PAPER_CLOCK if options.paper else None, missing=options.missing)
    except ValueError as error:
        if options.paper:
            raise
        warn(f"No clock is used, because none could be built from the cyclins. {error}", ClockWarning)
        return None
    return keys.CLOCK
