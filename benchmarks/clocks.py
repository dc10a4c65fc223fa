"""Clock validation on simulations and on real cells, and the paper's inversion experiment."""

import warnings

import numpy as np
import pandas as pd
from anndata import AnnData
from builders.clocks import inversion_error, timed_cells
from builders.real_data import tumours
from publishing import publish

import driftgrn as dg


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


def verdicts(adata: AnnData, **options: object) -> pd.DataFrame:
    dg.tl.validate_clock(adata, n_permutations=999, **options)
    table = dg.get.clock_validation(adata)
    columns = ["group", "n_obs", "spearman", "error", "shuffled_error", "pvalue", "verdict"]
    return table[columns].round(3)


def real_cells() -> None:
    pancreas, gyrus, sorted_cells = map(timed_cells, ("pancreas_739", "dentategyrus_100", "mcdavid2014_facs"))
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
