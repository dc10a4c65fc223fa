"""Simulated comparisons, with and without a change of network, and one run of the permutation test on each."""

import warnings

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy.linalg import solve_continuous_lyapunov

import driftgrn as dg
from driftgrn._core.simulation import draw, is_stable, random_drift
from driftgrn.datasets._simulate import cohort

from .fits import fit
from .scores import aupr

PERMUTATIONS = 99

# These cases do not have the usual 1,000 reference samples and 200 of the disease.
_GROUP_SIZES = {
    "equal groups": (300, 300),
    "tiny group": (1_000, 40),
    "diffusion doubled, large groups": (1_000, 1_000),
}


def unchanged(seed: int, case: str) -> AnnData:
    """Simulate two groups with the same network. The case names what else is awkward about them."""
    n_reference, n_disease = _GROUP_SIZES.get(case, (1_000, 200))
    step = 0.3 if case == "one path" else None
    adata = dg.datasets.simulate(n_reference, n_disease=n_disease, step=step, rng=seed)
    rng = np.random.default_rng(seed)
    is_disease = (adata.obs["status"] == "disease").to_numpy()
    if case == "heavy tails":
        adata.X = (adata.X - adata.X.mean()) / np.sqrt(rng.chisquare(4, (adata.n_obs, 1)) / 4)
    elif case == "shifted means":
        adata.X[is_disease] += rng.normal(0, 2, adata.n_vars)
    elif case.startswith("subtypes"):
        in_subtype = rng.random(adata.n_obs) < np.where(is_disease, 0.5, 0.1)
        adata.X += np.outer(in_subtype, rng.normal(0, 1, adata.n_vars))
        adata.obs["subtype"] = pd.Categorical(in_subtype.astype(str))
    elif case == "one gene noisier":
        adata.X[is_disease, 0] += rng.normal(0, adata.X[:, 0].std(), n_disease)
    elif case.startswith("diffusion"):
        drift = adata.varp["true_drift"].toarray()
        diffusion = adata.varp["true_diffusion"].toarray()
        diffusion[:3] *= 2
        adata.X[is_disease] = 8 + draw(drift, diffusion, n_disease, None, rng)
    return adata


def null_run(seed: int, case: str, n_permutations: int = PERMUTATIONS) -> dict:
    """Test two groups with the same network, and return the p-value and the smallest q-value."""
    adata = unchanged(seed, case)
    clock = "clock" if case == "one path" else None
    covariates = "subtype" if case == "subtypes, as a covariate" else ()
    strata = "subtype" if case == "subtypes, as strata" else None
    dg.tl.drift(adata, groupby="status", reference="reference", clock=clock, covariates=covariates)
    dg.tl.perturbation(adata, group="disease", n_permutations=n_permutations, strata=strata, rng=seed)
    qvalues = dg.get.edges(adata, "perturbation")["qvalue"]
    return {"pvalue": adata.uns["perturbation"]["pvalue"], "qvalue": qvalues.to_numpy().min(initial=1)}


def power_run(seed: int, change_size: float, group_sizes: tuple[int, int]) -> dict:
    """Test two groups that differ in eight edges, and count the reported edges that are right, reversed and false."""
    n_reference, n_disease = group_sizes
    adata = dg.datasets.simulate(n_reference, n_changes=8, change_size=change_size, n_disease=n_disease, rng=seed)
    fit(adata, n_permutations=PERMUTATIONS, rng=seed)
    planted = dg.get.matrix(adata, "true_perturbation").to_numpy() != 0
    reported = dg.get.matrix(adata, "perturbation_qvalue").to_numpy() <= 0.1
    return {
        "found": adata.uns["perturbation"]["pvalue"] <= 0.05,
        "right": np.sum(reported & planted),
        "reversed": np.sum(reported & planted.T),
        "false": np.sum(reported & ~planted & ~planted.T),
        "aupr": aupr(adata, "perturbation"),
    }


def with_loop(seed: int, *, broken: bool) -> AnnData:
    """Simulate 16 genes, of which the first two activate each other.

    If the loop is ``broken``, the second no longer acts on the first in the disease.
    """
    rng = np.random.default_rng(seed)
    change = np.zeros((16, 16))
    if broken:
        change[0, 1] = -0.8
    while True:
        drift = random_drift(16, 2, rng)
        drift[0, 1] = 0.8
        drift[1, 0] = 0.8
        if is_stable(drift) and is_stable(drift + change):
            break
    diffusion = np.diag(rng.uniform(0.5, 2, 16))
    names = [f"G{gene}" for gene in range(16)]
    return cohort(drift, change, diffusion, (1_000, 500), None, names, rng)


def loop_run(seed: int, broken: bool, n_permutations: int = PERMUTATIONS) -> dict:
    """Test the Lyapunov subsets of a network with a loop, and say whether the best one holds the loop."""
    adata = fit(with_loop(seed, broken=broken))
    dg.tl.lyapunov_subsets(adata, n_permutations=n_permutations, n_restarts=3, rng=seed, n_jobs=1)
    best = dg.get.subsets(adata).sort_values(["pvalue", "objective"]).iloc[0]
    significant = best["pvalue"] <= 0.05
    return {
        "pvalue": best["pvalue"],
        "p ≤ 0.05": significant,
        "and both genes in `core`": significant and {"G0", "G1"} <= set(best["core"]),
    }


def with_trend(seed: int, strength: float) -> AnnData:
    """Simulate 30 genes whose means follow ``age``. Eight edges change along it, by ``strength`` from end to end."""
    n_obs = 1_200
    span = 40  # in years, from the youngest sample to the oldest
    model = dg.datasets.simulate(n_changes=8, rng=seed)
    drift = model.varp["true_drift"].toarray()
    change = model.varp["true_perturbation"].toarray()
    diffusion = model.varp["true_diffusion"].toarray()
    covariances = [
        solve_continuous_lyapunov(drift + strength * year / span * change, -diffusion) for year in range(span + 1)
    ]
    cholesky_factors = np.linalg.cholesky(covariances)

    rng = np.random.default_rng(seed)
    years = rng.integers(span + 1, size=n_obs)
    deviations = np.einsum("nij,nj->ni", cholesky_factors[years], rng.normal(size=(n_obs, model.n_vars)))
    means = np.outer(years / span, rng.normal(size=model.n_vars))
    obs = pd.DataFrame({"age": 30 + years}).rename(index=str)
    return AnnData(deviations + means, obs, model.var, varp=dict(model.varp))


def trend_run(seed: int, strength: float, n_permutations: int = PERMUTATIONS) -> dict:
    """Test for a trend along age, and count the reported pairs that are true and false."""
    with warnings.catch_warnings(action="ignore"):
        adata = with_trend(seed, strength)
        dg.tl.drift(adata)
        dg.tl.perturbation(adata, along="age", n_permutations=n_permutations, rng=seed)
    reported = dg.get.edges(adata, "perturbation").query("qvalue <= 0.1")
    n_true = 0
    if strength > 0:
        planted = dg.get.graph(adata, "true_perturbation").to_undirected()
        n_true = sum(planted.has_edge(edge.regulator, edge.target) for edge in reported.itertuples())
    return {
        "pvalue": adata.uns["perturbation"]["pvalue"],
        "p ≤ 0.05": adata.uns["perturbation"]["pvalue"] <= 0.05,
        "true pairs": n_true,
        "false pairs": len(reported) - n_true,
    }
