"""Calibration, power and cost of the permutation tests, on simulations."""

import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from anndata import AnnData
from builders.fits import fit
from builders.scores import aupr
from common import hardware, publish, seconds
from joblib import Parallel, delayed

import driftgrn as dg
from driftgrn._core.simulation import draw, is_stable, random_drift
from driftgrn.datasets._simulate import cohort

PERMUTATIONS = 99
NULL_PERMUTATIONS = 39
FIRST_SEED = 1_000


def repeat(run: Callable[..., dict], count: int, *arguments: object) -> pd.DataFrame:
    return pd.DataFrame(Parallel(-1)(delayed(run)(FIRST_SEED + index, *arguments) for index in range(count)))


def unchanged(seed: int, case: str) -> AnnData:
    """Two groups with the same network."""
    sizes = (300, 300) if case == "equal groups" else (1_000, 40) if case == "tiny group" else (1_000, 200)
    sizes = (1_000, 1_000) if case.endswith("large groups") else sizes
    adata = dg.datasets.simulate(sizes[0], n_disease=sizes[1], step=0.3 if case == "one path" else None, rng=seed)
    rng, sick = np.random.default_rng(seed), (adata.obs["status"] == "disease").to_numpy()
    if case == "heavy tails":
        adata.X = (adata.X - adata.X.mean()) / np.sqrt(rng.chisquare(4, (adata.n_obs, 1)) / 4)
    if case == "shifted means":
        adata.X[sick] += rng.normal(0, 2, adata.n_vars)
    if "subtypes" in case:
        subtype = rng.random(adata.n_obs) < np.where(sick, 0.5, 0.1)
        adata.X += np.outer(subtype, rng.normal(0, 1, adata.n_vars))
        adata.obs["subtype"] = pd.Categorical(subtype.astype(str))
    if case == "one gene noisier":
        noise = rng.normal(0, adata.X[:, 0].std(), sick.sum())
        adata.X[sick, 0] += noise
    if case.startswith("diffusion"):
        drift, diffusion = (adata.varp[f"true_{key}"].toarray() for key in ("drift", "diffusion"))
        diffusion[:3] *= 2
        adata.X[sick] = 8 + draw(drift, diffusion, sick.sum(), None, rng)
    return adata


def null_run(seed: int, case: str, n_permutations: int = PERMUTATIONS) -> dict:
    adata = unchanged(seed, case)
    covariates = "subtype" if case.endswith("covariate") else ()
    clock = "clock" if case == "one path" else None
    dg.tl.drift(adata, groupby="status", reference="reference", clock=clock, covariates=covariates)
    strata = "subtype" if case.endswith("strata") else None
    dg.tl.perturbation(adata, group="disease", n_permutations=n_permutations, strata=strata, rng=seed)
    reported = dg.get.edges(adata, "perturbation")["qvalue"] <= 0.1
    return {"p ≤ 0.05": adata.uns["perturbation"]["pvalue"] <= 0.05, "any q ≤ 0.1": reported.any()}


def calibration() -> None:
    cases = dict.fromkeys(["equal groups", "unequal groups", "tiny group", "heavy tails", "shifted means"], 200)
    cases |= dict.fromkeys(["one path", "subtypes, as a covariate", "subtypes, as strata"], 200)
    cases |= dict.fromkeys(["diffusion of 3 genes doubled", "diffusion doubled, large groups", "one gene noisier"], 200)
    cases["subtypes, ignored"] = 50
    rows = [
        {"no change of network": case, "runs": runs, **repeat(null_run, runs, case, NULL_PERMUTATIONS).mean()}
        for case, runs in cases.items()
    ]
    note = (
        "30 genes; 1,000 and 200 samples, or 300 and 300 when equal and 1,000 and 40 when tiny. Heavy tails are "
        f"Student's t with 4 degrees of freedom. {NULL_PERMUTATIONS} permutations. "
        "A 5% rate varies by ±3 points in 200 runs."
    )
    publish("evidence_null", rows, note)


def precise_calibration() -> None:
    runs = repeat(null_run, 2_000, "equal groups", 19)
    rate = runs["p ≤ 0.05"].mean()
    row = {"runs": len(runs), "p ≤ 0.05": rate, "standard error": np.sqrt(rate * (1 - rate) / len(runs))}
    publish("evidence_null_precise", [row], "Equal groups again, with many more runs of 19 permutations.")


def power_run(seed: int, size: float, counts: tuple[int, int]) -> dict:
    adata = dg.datasets.simulate(counts[0], n_changes=8, change_size=size, n_disease=counts[1], rng=seed)
    fit(adata, n_permutations=PERMUTATIONS, rng=seed)
    truth = dg.get.matrix(adata, "true_perturbation").to_numpy() != 0
    reported = dg.get.matrix(adata, "perturbation_qvalue").to_numpy() <= 0.1
    return {
        "found": adata.uns["perturbation"]["pvalue"] <= 0.05,
        "right": np.sum(reported & truth),
        "reversed": np.sum(reported & truth.T),
        "false": np.sum(reported & ~truth & ~truth.T),
        "aupr": aupr(adata, "perturbation"),
    }


def power() -> None:
    rows = []
    for size, counts, count in (
        (1.0, (1_000, 200), 200),
        (0.7, (1_000, 200), 100),
        (0.4, (1_000, 200), 100),
        (1.0, (3_000, 3_000), 50),
    ):
        runs = repeat(power_run, count, size, counts).mean()
        true = runs["right"] + runs["reversed"]
        rows.append(
            {
                "size of change": size,
                "samples": f"{counts[0]:,} and {counts[1]:,}",
                "runs": count,
                "p ≤ 0.05": runs["found"],
                "pairs found of 8": true,
                "reported pairs that are false": runs["false"] / (true + runs["false"]),
                "true pairs with the wrong direction": runs["reversed"] / true,
                "AUPR of the score": runs["aupr"],
            }
        )
    publish("evidence_power", rows, "8 changed edges among 30 genes. Pairs are reported at q ≤ 0.1.")


def basket_run(seed: int, shared: bool, n_obs: int) -> dict:
    first, second = map(fit, dg.datasets.toy_cohorts(n_obs=n_obs, shared=shared, rng=seed))
    dg.tl.basket_genes(first, second, n_permutations=39, rng=seed, n_jobs=1)
    table = dg.get.basket_genes(first)
    planted, significant = first.var["true_basket"][table["gene"]].to_numpy(), table["pvalue"] <= 0.05
    return {
        "runs with the planted four on top": planted[:4].all() if shared else np.nan,
        "planted genes significant": significant[planted].mean(),
        "runs with another gene significant": significant[~planted].any(),
    }


def basket() -> None:
    cases = ((True, 3_000), (True, 500), (False, 3_000))
    rows = [{"shared": shared, "samples a group": n, **repeat(basket_run, 40, shared, n).mean()} for shared, n in cases]
    publish("evidence_basket", rows, "40 seeds of `toy_cohorts`, with 39 permutations of each cohort.")


def with_loop(seed: int, *, broken: bool) -> AnnData:
    """The first two of 16 genes activate each other. In the disease, the second may no longer act on the first."""
    rng = np.random.default_rng(seed)
    while True:
        drift, change = random_drift(16, 2, rng), np.zeros((16, 16))
        drift[0, 1] = drift[1, 0] = 0.8
        change[0, 1] = -0.8 * broken
        if is_stable(drift) and is_stable(drift + change):
            names = [f"G{gene}" for gene in range(16)]
            return cohort(drift, change, np.diag(rng.uniform(0.5, 2, 16)), (1_000, 500), None, names, rng)


def subset_run(seed: int, broken: bool, n_permutations: int = PERMUTATIONS) -> dict:
    adata = fit(with_loop(seed, broken=broken))
    dg.tl.lyapunov_subsets(adata, n_permutations=n_permutations, n_restarts=3, rng=seed, n_jobs=1)
    best = dg.get.subsets(adata).sort_values(["pvalue", "objective"]).iloc[0]
    found = best["pvalue"] <= 0.05
    return {"p ≤ 0.05": found, "and both genes in `core`": found and {"G0", "G1"} <= set(best["core"])}


def subsets() -> None:
    cases = {"broken": (True, 50), "intact": (False, 200)}
    rows = [
        {"loop": name, "runs": n, **repeat(subset_run, n, broken, 39).mean()} for name, (broken, n) in cases.items()
    ]
    publish("evidence_subsets", rows, "16 genes, 1,000 and 500 samples, 39 permutations, all sizes.")


def cost() -> None:
    adata = fit(dg.datasets.simulate(n_genes=48, n_changes=8))
    one = seconds(lambda: dg.tl.drift(adata, groupby="status", reference="reference"), 50)
    test = seconds(lambda: dg.tl.perturbation(adata, group="disease", n_permutations=200), 5)
    row = {
        "default drift (s)": one,
        "perturbation with 200 permutations (s)": test,
        "in drift fits": test / one,
    }
    publish(
        "evidence_cost",
        [row],
        f"48 genes, 1,000 and 200 samples, one worker. {hardware()}",
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    cost()
    calibration()
    precise_calibration()
    power()
    basket()
    subsets()
