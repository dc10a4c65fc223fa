"""Clock validation on simulations and on real cells, and the paper's inversion experiment."""

import warnings

import numpy as np
import pandas as pd
import scanpy as sc
from anndata import AnnData
from builders.real_data import data_folder, tumours
from builders.scores import relative_error
from common import publish

import driftgrn as dg


def inverted_path(n_swaps: int, seed: int) -> AnnData:
    """The paper's set-up: 10 genes, B = -I + G, A = I, and 1,000 steps of 1e-4, with some samples swapped."""
    rng, step = np.random.default_rng(seed), 1e-4
    drift, values = rng.normal(size=(10, 10)) - np.eye(10), np.zeros((1_000, 10))
    for row in range(1, len(values)):
        values[row] = values[row - 1] + step * drift @ values[row - 1] + np.sqrt(step) * rng.normal(size=10)
    clock, pairs = np.arange(len(values)), rng.choice(len(values), (2, n_swaps), replace=False)
    clock[pairs] = clock[pairs[::-1]]
    adata = AnnData(values / np.sqrt(step))  # in these units the diffusion of one step is the identity
    adata.obs["clock"] = clock
    return adata


def inversion_error(n_swaps: int, seed: int, robust: bool) -> float:
    adata = dg.tl.diffusion(inverted_path(n_swaps, seed), clock="clock", robust=robust, copy=True)
    return relative_error(adata.varp["diffusion"].toarray(), np.eye(10))


def inversions() -> None:
    rows = [
        {"swapped pairs": swaps}
        | {
            name: np.mean([inversion_error(swaps, seed, name == "robust") for seed in range(20)])
            for name in ("plain", "robust")
        }
        for swaps in (0, 1, 10, 50, 100, 200)
    ]
    publish(
        "clock_inversions",
        rows,
        "Relative Frobenius error of the diffusion, as a mean over 20 simulated paths.",
    )


def calibration() -> None:
    rows = []
    for name, count in (("off by 2 steps", 50), ("off by 10 steps", 50), ("backwards", 50), ("random", 400)):
        verdicts = {"time": [], None: []}
        for seed in range(count):
            adata = dg.datasets.simulate(300, 10, step=0.1, clock_noise=10 if "10" in name else 2, rng=seed)
            clock = adata.obs["clock"].to_numpy()
            adata.obs["clock"] = {
                "backwards": -clock,
                "random": np.random.default_rng(seed).permutation(clock),
            }.get(name, clock)
            for reference, found in verdicts.items():
                dg.tl.validate_clock(adata, clock="clock", reference=reference, n_permutations=99, rng=seed + count)
                found.append(dg.get.clock_validation(adata))
        known, blind = (pd.concat(found) for found in verdicts.values())
        shares = {verdict: (known["verdict"] == verdict).mean() for verdict in ("informative", "reversed")}
        shares["informative with no reference"] = (blind["verdict"] == "informative").mean()
        rows.append({"clock": name, "runs": count, "p ≤ 0.05": (known["pvalue"] <= 0.05).mean(), **shares})
    publish("clock_calibration", rows, "Shares of simulated paths: 10 genes, 300 steps of 0.1.")


def cells(name: str) -> AnnData:
    """Normalised cells, modelling the 50 most variable genes that are not cyclins."""
    adata = sc.read_h5ad(data_folder() / "single_cell" / f"{name}.h5ad")
    if "spliced" in adata.layers:
        if "latent_time" not in adata.obs:
            dg.pp.latent_time(adata, n_top_genes=600)
        sc.pp.normalize_total(adata, target_sum=1e4)
        sc.pp.log1p(adata)
    variance = adata.to_df().var()
    dg.pp.select_genes(adata, variance[~variance.index.str.upper().str.startswith("CCN")].nlargest(50).index)
    return adata


def verdicts(adata: AnnData, **options: object) -> pd.DataFrame:
    dg.tl.validate_clock(adata, n_permutations=999, **options)
    table = dg.get.clock_validation(adata)
    columns = ["group", "n_obs", "spearman", "error", "shuffled_error", "pvalue", "verdict"]
    return table[columns].round(3)


def real_cells() -> None:
    pancreas, gyrus, sorted_cells = map(cells, ("pancreas_739", "dentategyrus_100", "mcdavid2014_facs"))
    dg.pp.cyclin_clock(pancreas, weights={"Ccni": 1, "Ccnd2": -1})
    publish("clock_pancreas", verdicts(pancreas, groupby="clusters"))
    receptors = dg.pp.select_genes(pancreas, "paper", copy=True)
    publish("clock_pancreas_receptors", verdicts(receptors, groupby="clusters"))
    dg.pp.cyclin_clock(gyrus, weights={"Ccni": 1, "Ccnd2": -1})  # no cyclin A is expressed
    publish("clock_gyrus", verdicts(gyrus))
    sorted_cells.obs["phase"] = sorted_cells.obs["phase"].cat.reorder_categories(["G1", "S", "G2M"], ordered=True)
    dg.pp.cyclin_clock(sorted_cells, weights={"CCNA2": 1})
    publish("clock_sorted", verdicts(sorted_cells, reference="phase", groupby="cell_line"))

    rows = []
    for name, adata, reference in (
        ("pancreas", pancreas, "latent_time"),
        ("dentate gyrus", gyrus, "latent_time"),
        ("sorted cells", sorted_cells, "phase"),
    ):
        scores = {}
        for method in ("combination", "pair"):
            dg.pp.fit_clock(adata, reference, method=method)
            scores[method] = round(adata.uns["fitted_clock"]["score"], 2)
        pair = adata.uns["fitted_clock"]["weights"]["weight"]
        rows.append({"cells": name, **scores, "best pair": f"{pair.idxmax()} minus {pair.idxmin()}"})
    publish("clock_fitted", rows, "Rank correlation with the reference on held-out cells.")


def bulk() -> None:
    rows = []
    for study in ("brca", "coad"):
        adata = dg.pp.cyclin_clock(tumours(study), copy=True)
        dg.tl.validate_clock(adata, reference=None, groupby="status", n_permutations=999)
        rows.append(dg.get.clock_validation(adata).assign(cohort=study))
    publish(
        "clock_bulk",
        pd.concat(rows)[["cohort", "group", "n_obs", "arrow_pvalue", "smoothness_pvalue", "verdict"]],
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    inversions()
    calibration()
    real_cells()
    bulk()
