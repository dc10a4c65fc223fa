"""Several groups, and trends along a column: planted ones, none at all, and tumour stage."""

import warnings

import numpy as np
import pandas as pd
from builders.changes import trend_run
from builders.real_data import factors_in, normalised, raw_counts, tumours
from joblib import Parallel, delayed
from publishing import publish
from timing import seconds

import driftgrn as dg


def stage(genes: str | None, *, shuffled: bool) -> dict:
    adata = tumours("coad", genes)
    stages = adata.obs["T_STAGE"].to_numpy()
    adata.obs["stage"] = pd.Categorical(
        np.random.default_rng(0).permutation(stages) if shuffled else stages, ["T1", "T2", "T3", "T4"], True
    )
    dg.tl.drift(adata, regulators=None if genes else factors_in(adata))
    dg.tl.perturbation(adata, along="stage", n_permutations=199)
    return {
        "genes": "48 receptors" if genes else "2,000, with the factors as regulators",
        "stage": "shuffled" if shuffled else "true",
        "p": adata.uns["perturbation"]["pvalue"],
        "pairs at q ≤ 0.1": len(dg.get.edges(adata, "perturbation").query("qvalue <= 0.1")),
    }


def several(count: int, runs: int = 10) -> dict:
    adata, alarms, times = normalised(raw_counts("monocytes")), [], []
    for seed in range(runs):
        adata.obs["side"] = np.random.default_rng(seed).integers(-4, count + 1, size=adata.n_obs).clip(0)
        dg.tl.drift(adata, regulators=factors_in(adata), groupby="side", reference=0)
        times.append(seconds(lambda seed=seed: dg.tl.perturbation(adata, groups="all", n_permutations=199, rng=seed)))
        alarms.append(
            [adata.uns["perturbation"]["pvalue"] <= 0.05, dg.get.edges(adata, "perturbation")["qvalue"].min() <= 0.1]
        )
    return {"groups": count, "seconds": np.median(times)} | dict(
        zip(("p ≤ 0.05", "any pair at q ≤ 0.1"), np.mean(alarms, axis=0), strict=True)
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rows = [
        {
            "case": case,
            "runs": runs,
            **pd.DataFrame(Parallel(-1)(delayed(trend_run)(seed, strength) for seed in range(runs))).mean(),
        }
        for case, strength, runs in (("8 edges change", 1, 40), ("only the means change", 0, 60))
    ]
    publish("groups_trend", rows, "Simulated: 30 genes and 1,200 samples. Pairs are at q ≤ 0.1.")
    publish(
        "groups_stage",
        [stage(genes, shuffled=own) for genes in ("nuclear_receptors", None) for own in (False, True)],
        "TCGA colon, along `T_STAGE`.",
    )
    publish("groups_null", [several(count) for count in (2, 8)], "Monocytes in random groups, 10 runs.")
