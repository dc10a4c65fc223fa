"""Whole analyses of simulated data, one for each road through the package.

Each returns its object with every result stored. ``slots.py`` says how they are pinned and compared.
"""

import anndata as ad
import numpy as np
import pandas as pd
from scipy import sparse

import driftgrn as dg

GROUPS = {"groupby": "status", "reference": "reference"}


def cohort(n_genes=10, **options):
    return dg.datasets.simulate(300, n_genes, n_changes=3, n_disease=200, **options)


def as_cells(adata):
    """Draw counts at uneven depths from the simulated rates, and then normalise and log them."""
    rng = np.random.default_rng(1)
    rates = np.exp((adata.X - adata.X.mean()) / 1.5)
    depth = rng.lognormal(0.5, 0.4, (adata.n_obs, 1))
    counts = rng.poisson(rates * depth)
    totals = counts.sum(axis=1, keepdims=True)
    adata.X = sparse.csr_matrix(np.log1p(counts / totals * np.median(totals)))
    return adata


def with_batches(adata):
    """Add a categorical and a numeric covariate, each of which moves the genes."""
    rng = np.random.default_rng(2)
    batch = rng.integers(3, size=adata.n_obs)
    adata.obs["batch"] = batch
    adata.obs["age"] = rng.normal(60, 10, adata.n_obs)
    adata.X = adata.X + 0.3 * rng.normal(size=(3, adata.n_vars))[batch] + 0.01 * adata.obs[["age"]].to_numpy()
    return adata


def planted_edges(adata):
    return dg.get.edges(adata, "true_drift").rename(columns={"regulator": "source"})


def compare(adata, **contrast):
    """Test a change, and resample both it and the drift."""
    dg.tl.perturbation(adata, n_permutations=19, **contrast)
    dg.tl.stability(adata, n_resamples=4)
    dg.tl.stability(adata, key="perturbation", n_resamples=4)
    dg.tl.pathways(adata)
    return adata


def by_method(method, change_method="lasso", **options):
    adata = cohort(step=0.3)
    dg.tl.drift(adata, method=method, clock="clock", **GROUPS, **options)
    dg.tl.evaluate(adata)
    return compare(adata, group="disease", method=change_method)


def default():
    adata = with_batches(cohort())
    dg.tl.drift(adata, covariates=["batch", "age"], **GROUPS)
    dg.tl.evaluate(adata)
    dg.tl.evaluate(adata, planted_edges(adata), key_added="known")
    dg.tl.evaluate(adata, other=cohort()[100:, :1:-1].copy(), key_added="elsewhere")
    dg.tl.rank_regulators(adata, n_permutations=99)
    dg.tl.knockout(adata, "G01")
    compare(adata, group="disease")
    dg.tl.lyapunov_subsets(adata, sizes=[2, 3], n_permutations=4)
    return adata


def two_cohorts():
    first = cohort()
    second = cohort(rng=1)
    for adata in (first, second):
        dg.tl.drift(adata, **GROUPS)
        dg.tl.perturbation(adata, group="disease")
    dg.tl.evaluate(first, other=second)
    dg.tl.basket_genes(first, second, max_size=3, n_permutations=4)
    dg.tl.lyapunov_subsets(first, second, sizes=[2, 3], n_permutations=4)
    dg.tl.pathways(first, through="basket")
    return first


def clocks():
    adata = cohort(step=0.1, clock_noise=2)
    dg.tl.diffusion(adata, clock="clock", **GROUPS)
    dg.tl.validate_clock(adata, clock="clock", reference="time", n_permutations=19)
    dg.tl.drift(adata, clock="clock", scale=False, diffusion=dg.get.matrix(adata, "diffusion"), **GROUPS)
    return compare(adata, group="disease")


def own_matrix():
    adata = cohort()
    adata.varp["drift"] = adata.varp["true_drift"]
    dg.tl.perturbation(adata, group="disease", n_permutations=19, **GROUPS)
    dg.tl.rank_regulators(adata, "status", n_permutations=19)
    dg.tl.knockout(adata, "G01")
    dg.tl.evaluate(adata, planted_edges(adata))
    return adata


def many_targets():
    adata = cohort(40)
    dg.tl.drift(adata, regulators=adata.var_names[:12], prior=planted_edges(adata)[:20], **GROUPS)
    dg.tl.evaluate(adata)
    dg.tl.evaluate(adata, planted_edges(adata), key_added="known")
    dg.tl.rank_regulators(adata, signature=pd.Series(adata.X[0], adata.var_names))
    dg.tl.knockout(adata, "G01")
    return compare(adata, group="disease")


def activities():
    adata = cohort(30)
    dg.pp.regulator_activity(adata, planted_edges(adata), min_targets=2)
    dg.tl.drift(adata, activity="activity", **GROUPS)
    dg.tl.evaluate(adata)
    dg.tl.rank_regulators(adata, n_permutations=19)
    return compare(adata, group="disease")


def donors(n_regulators=None, *, paired=False):
    """Cells of two types from twelve donors, or from six who are in both groups."""
    adata = as_cells(cohort(30))
    donor = (np.arange(adata.n_obs) % 6).astype(str)
    adata.obs["donor"] = donor if paired else adata.obs["status"].astype(str) + donor
    adata.obs["cell_type"] = np.random.default_rng(3).choice(["B", "T"], adata.n_obs)
    regulators = adata.var_names[:n_regulators] if n_regulators else None
    dg.tl.drift(adata, donor="donor", covariates="cell_type", regulators=regulators, **GROUPS)
    dg.tl.evaluate(adata)
    dg.tl.rank_regulators(adata, n_permutations=19)
    return compare(adata, group="disease")


def repeated_patients():
    adata = cohort()
    adata.obs["patient"] = (np.arange(adata.n_obs) // 2).astype(str)
    dg.tl.drift(adata, donor="patient", **GROUPS)
    dg.tl.rank_regulators(adata, n_permutations=19)
    return compare(adata, group="disease")


def analyse_screen(adata, **options):
    dg.tl.drift(adata, interventions="target", **options)
    dg.tl.stability(adata, n_resamples=3)
    dg.tl.knockout(adata, ["G02", "G11"])
    dg.tl.rank_regulators(adata, signature=adata.to_df().iloc[-1] - adata.to_df().mean())
    return adata


def screen(**options):
    adata = with_batches(dg.datasets.simulate(200, 14, n_knockouts=8))
    analyse_screen(adata, control="control", covariates="batch", **options)
    dg.tl.evaluate(adata)
    return adata


def screen_of_cells():
    adata = as_cells(dg.datasets.simulate(200, 30, n_knockouts=16, n_changes=2))
    adata.obs["donor"] = (np.arange(adata.n_obs) % 4).astype(str)
    return analyse_screen(adata, control="control", donor="donor", regulators=adata.var_names[:20], **GROUPS)


def screen_of_means():
    cells = dg.datasets.simulate(100, 30, n_knockouts=24)
    means = cells.to_df().groupby(cells.obs["target"].astype(str)).mean().drop("control")
    samples = pd.DataFrame({"target": means.index}).rename(index=str)
    return analyse_screen(ad.AnnData(means.to_numpy(), samples, cells.var))


def groups(n_regulators=None, **reference):
    adata = cohort()
    adata.obs["subtype"] = np.repeat(["normal", "a", "b"], [300, 100, 100])
    regulators = adata.var_names[:n_regulators] if n_regulators else None
    dg.tl.drift(adata, regulators=regulators, **reference)
    dg.tl.rank_regulators(adata, "subtype", n_permutations=19)
    return compare(adata, groups="all", groupby="subtype")


def trend(n_regulators=None):
    adata = as_cells(with_batches(cohort(30)))
    adata.obs["stage"] = np.repeat([1, 2, 3, 4], [150, 150, 100, 100])
    adata.obs["site"] = adata.obs["batch"].astype(str)
    regulators = adata.var_names[:n_regulators] if n_regulators else None
    dg.tl.drift(adata, regulators=regulators)
    dg.tl.perturbation(adata, along="age", key_added="ageing")
    return compare(adata, along="stage", strata="site")


ANALYSES = {
    "default": default,
    "lyapunov": lambda: by_method("lyapunov"),
    "pure_lyapunov": lambda: by_method("pure_lyapunov", penalty=0.2),
    "ridge": lambda: by_method("ridge", favour_abundant=False),
    "lagged": lambda: by_method("lagged", lag=2),
    "blend": lambda: by_method("blend"),
    "basis_pursuit": lambda: by_method("basis_pursuit"),
    "paper": lambda: by_method("paper", "paper", scale=False),
    "two_cohorts": two_cohorts,
    "clocks": clocks,
    "own_matrix": own_matrix,
    "many_targets": many_targets,
    "activities": activities,
    "donors": donors,
    "paired_donors": lambda: donors(10, paired=True),
    "repeated_patients": repeated_patients,
    "screen": screen,
    "screen_in_own_units": lambda: screen(scale=False),
    "screen_of_cells": screen_of_cells,
    "screen_of_means": screen_of_means,
    "groups": lambda: groups(groupby="subtype", reference="normal"),
    "groups_against_the_rest": groups,
    "groups_by_target": lambda: groups(5),
    "trend": trend,
    "trend_by_target": lambda: trend(10),
}
