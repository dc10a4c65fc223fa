"""Edge recovery on networks with known edges: driftgrn, GENIE3, the graphical lasso and correlation.

GENIE3 takes about a quarter of an hour, so its rankings are cached by their input in ``.benchmark_cache``.
"""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from anndata import AnnData
from baselines import correlation, genie3, partial_correlation
from builders.known_networks import FAMILIES, fit_in_order, known_network, read_family
from builders.real_data import data_folder, tumours
from builders.scores import aupr, off_diagonal, shared_pairs
from joblib import Memory
from publishing import RESULTS, publish
from sklearn.metrics import average_precision_score, roc_auc_score

import driftgrn as dg

TREES = 200
SEEDS = range(100, 110)
# Each simulated row has a step between its samples, and an error of the clock in steps.
SIMULATIONS = {
    "30 genes, 1,000 independent samples": (None, 0),
    "one path, exact clock": (0.3, 0),
    "clock off by 2 steps": (0.3, 2),
    "clock off by 10 steps": (0.3, 10),
}
forest = Memory(RESULTS.parents[1] / ".benchmark_cache", verbose=0).cache(genie3)


def cases() -> Iterator[tuple[str, AnnData]]:
    for row, (step, noise) in SIMULATIONS.items():
        for seed in SEEDS:
            yield row, dg.datasets.simulate(step=step, clock_noise=noise, rng=seed)
    for family in FAMILIES:
        for adata in read_family(family):
            yield family, adata


def ours(adata: AnnData, method: str) -> tuple[np.ndarray, np.ndarray]:
    has_clock = "clock" in adata.obs
    if not has_clock and method == "lagged":
        return np.full((2, adata.n_vars, adata.n_vars), np.nan)
    if not has_clock and method in ("paper", "basis_pursuit"):  # for independent samples any order will do
        adata = adata.copy()
        adata.obs["clock"] = np.arange(adata.n_obs)
    fit_in_order(adata, method)
    return dg.get.matrix(adata, "drift_score").to_numpy(), dg.get.matrix(adata).to_numpy()


def measure(truth: np.ndarray, score: np.ndarray, weight: np.ndarray) -> dict[str, float]:
    if np.isnan(score).any():
        return {}
    one_way = (truth != 0) & (truth.T == 0)
    direction = np.mean((np.sign(np.round(score - score.T, 12))[one_way] + 1) / 2) if one_way.any() else np.nan
    truth, score, weight = map(off_diagonal, (truth, score, weight))
    found = (truth != 0) & (weight != 0)
    return {
        "AUPR": average_precision_score(truth != 0, score),
        "AUROC": roc_auc_score(truth != 0, score),
        "sign": np.mean(np.sign(weight[found]) == np.sign(truth[found])) if found.any() else np.nan,
        "direction": direction,
        "density": np.count_nonzero(weight) / np.count_nonzero(truth),
        "precision": found.sum() / max(np.count_nonzero(weight), 1),
    }


def recovery() -> None:
    rows = []
    for network, (row, adata) in enumerate(cases()):
        values, truth = np.asarray(adata.X), adata.varp["true_drift"].toarray()
        results = {"GENIE3": (forest(values, TREES), np.zeros_like(truth))}
        for name, baseline in {"graphical lasso": partial_correlation, "correlation": correlation}.items():
            results[name] = (np.abs(signed := baseline(values)), signed)
        results |= {method: ours(adata, method) for method in ("paper", "basis_pursuit", "lyapunov", "lagged")}
        results = {"default": ours(adata, "auto")} | results
        case = {"data": row, "network": network, "chosen": adata.uns["drift"]["method"]}
        rows += [case | {"method": name} | measure(truth, *pair) for name, pair in results.items()]
    table = pd.DataFrame(rows)
    for metric in ("AUPR", "AUROC", "sign"):
        wide, note = table.pivot_table(metric, "data", "method", sort=False).round(3), ""
        if metric == "AUPR":
            note = f"GENIE3 has {TREES} trees. The first four rows are means over {len(SEEDS)} simulated networks."
        publish(f"accuracy_{metric.lower()}", wide.reset_index(), note)
    default = table[table["method"] == "default"].groupby("data", sort=False)
    summary = default[["direction", "density", "precision"]].mean().round(2)
    summary.columns = ["directions right", "edges selected / true edges", "selected edges that are true"]
    chosen = default["chosen"].agg(lambda used: ", ".join(f"{m} {k}" for m, k in used.value_counts().items()))
    scores = table.pivot_table("AUPR", ["data", "network"], "method")
    lost = (scores["GENIE3"] > scores["default"]).groupby("data")
    summary["networks where GENIE3 wins"] = lost.agg(lambda wins: f"{wins.sum()} of {len(wins)}")
    publish("accuracy_default", pd.concat([chosen, summary], axis=1).reset_index())


def noisy_pseudotime() -> None:
    folders = [path for name in ("LI", "CY", "BF", "TF") for path in (data_folder() / "networks").glob(f"*_{name}_*")]
    row = {"clock error / its range": "AUPR"}
    for share in (0.05, 0.1, 0.2, 0.4):
        fits = list(map(known_network, folders))
        for adata in fits:
            adata.obs["clock"] += np.random.default_rng(0).normal(0, share * np.ptp(adata.obs["clock"]), adata.n_obs)
            ours(adata, "auto")
        row[f"{share:.0%}"] = np.mean([aupr(adata) for adata in fits])
    publish("accuracy_pseudotime", [row])


def reproducibility() -> None:
    rows = []
    for study in ("brca", "coad"):
        adata = tumours(study)
        dg.pp.cyclin_clock(adata)
        adata = adata[adata.obs["status"] == "reference", adata.var["modelled"]].copy()
        for method in ("auto", "paper"):
            counts = [shared_pairs(adata, method, seed) for seed in range(100, 130)]
            rows.append((study, method, np.mean(counts), min(counts), max(counts)))
    table = pd.DataFrame(rows, columns=["cohort", "method", "mean", "lowest", "highest"])
    publish(
        "accuracy_halves",
        table,
        "Over 30 random splits of each reference group.",
    )


def other_shapes() -> None:
    rows = []
    for shape in ((100, 30), (200, 100), (1_000, 100), (300, 400), (2_000, 400)):
        fits = [dg.tl.drift(dg.datasets.simulate(*shape, rng=seed), copy=True) for seed in SEEDS[:3]]
        noise = (AnnData(np.random.default_rng(seed).normal(size=shape)) for seed in SEEDS[:3])
        density = np.mean([len(dg.get.edges(adata)) for adata in fits]) / (2 * shape[1])
        spurious = np.mean([len(dg.get.edges(dg.tl.drift(adata, copy=True))) for adata in noise])
        rows.append((*shape, np.mean([aupr(adata) for adata in fits]), density, spurious))
    columns = ["samples", "genes", "AUPR", "edges selected / true edges", "edges selected in pure noise"]
    publish(
        "accuracy_shapes",
        pd.DataFrame(rows, columns=columns),
        "Means over 3 simulations of independent samples.",
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    recovery()
    noisy_pseudotime()
    reproducibility()
    other_shapes()
