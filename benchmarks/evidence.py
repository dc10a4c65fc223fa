"""Calibration, power and cost of the permutation tests, on simulations."""

import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from builders.changes import loop_run, null_run, power_run
from builders.fits import fit
from joblib import Parallel, delayed
from publishing import publish
from timing import hardware, seconds

import driftgrn as dg

NULL_PERMUTATIONS = 39
FIRST_SEED = 1_000


def repeat(run: Callable[..., dict], count: int, *arguments: object) -> pd.DataFrame:
    return pd.DataFrame(Parallel(-1)(delayed(run)(FIRST_SEED + index, *arguments) for index in range(count)))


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


def subsets() -> None:
    cases = {"broken": (True, 50), "intact": (False, 200)}
    rows = [{"loop": name, "runs": n, **repeat(loop_run, n, broken, 39).mean()} for name, (broken, n) in cases.items()]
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
