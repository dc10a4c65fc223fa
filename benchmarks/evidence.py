"""Power and cost of the permutation tests, on simulations."""

import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from builders.changes import loop_run, power_run
from builders.fits import fit
from joblib import Parallel, delayed
from publishing import publish
from timing import hardware, seconds

import driftgrn as dg

FIRST_SEED = 1_000


def repeat(run: Callable[..., dict], count: int, *arguments: object) -> pd.DataFrame:
    return pd.DataFrame(Parallel(-1)(delayed(run)(FIRST_SEED + index, *arguments) for index in range(count)))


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
    row = repeat(loop_run, 50, True, 39).drop(columns="pvalue").mean()
    publish("evidence_subsets", [row], "50 runs of 16 genes, 1,000 and 500 samples, 39 permutations, all sizes.")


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
    power()
    basket()
    subsets()
