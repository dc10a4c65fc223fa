"""Trends along a column: planted ones, and tumour stage."""

import warnings

import numpy as np
import pandas as pd
from builders.changes import trend_run
from builders.real_data import factors_in, tumours
from joblib import Parallel, delayed
from publishing import publish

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


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    runs = pd.DataFrame(Parallel(-1)(delayed(trend_run)(seed, 1) for seed in range(40)))
    publish(
        "groups_trend",
        [runs.drop(columns="pvalue").mean()],
        "40 simulations of 1,200 samples, in which 8 edges of 30 genes change. Pairs are at q ≤ 0.1.",
    )
    publish(
        "groups_stage",
        [stage(genes, shuffled=own) for genes in ("nuclear_receptors", None) for own in (False, True)],
        "TCGA colon, along `T_STAGE`.",
    )
