"""Several groups, and trends along a column: planted ones, none at all, and tumour stage."""

import warnings

import numpy as np
import pandas as pd
from anndata import AnnData
from builders.real_data import factors_in, normalised, raw_counts, tumours
from common import publish, seconds
from joblib import Parallel, delayed
from scipy.linalg import solve_continuous_lyapunov

import driftgrn as dg


def with_trend(seed: int, strength: float = 1.0, n_obs: int = 1_200) -> AnnData:
    """Thirty genes, whose means follow ``age``. Eight edges change along it, by ``strength`` from end to end."""
    model, rng = dg.datasets.simulate(n_changes=8, rng=seed), np.random.default_rng(seed)
    drift, change, noise = (model.varp[f"true_{name}"].toarray() for name in ("drift", "perturbation", "diffusion"))
    place = rng.integers(41, size=n_obs)
    roots = np.array(
        [np.linalg.cholesky(solve_continuous_lyapunov(drift + strength * at / 40 * change, -noise)) for at in range(41)]
    )
    values = np.einsum("nij,nj->ni", roots[place], rng.normal(size=(n_obs, 30))) + np.outer(
        place / 40, rng.normal(size=30)
    )
    return AnnData(values, pd.DataFrame({"age": 30 + place}).rename(index=str), model.var, varp=dict(model.varp))


def trend(seed: int, strength: float, n_permutations: int = 99) -> dict:
    warnings.simplefilter("ignore")
    dg.tl.drift(adata := with_trend(seed, strength))
    dg.tl.perturbation(adata, along="age", n_permutations=n_permutations, rng=seed)
    truth, found = (
        dg.get.graph(adata, "true_perturbation").to_undirected(),
        dg.get.edges(adata, "perturbation").query("qvalue <= 0.1"),
    )
    right = sum(truth.has_edge(edge.regulator, edge.target) for edge in found.itertuples()) * (strength > 0)
    return {
        "p ≤ 0.05": adata.uns["perturbation"]["pvalue"] <= 0.05,
        "true pairs": right,
        "false pairs": len(found) - right,
    }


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
            **pd.DataFrame(Parallel(-1)(delayed(trend)(seed, strength) for seed in range(runs))).mean(),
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
