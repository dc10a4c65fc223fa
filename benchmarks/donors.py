"""Comparisons of real cells that come from a few donors."""

import warnings
from itertools import combinations

import numpy as np
from anndata import AnnData
from builders.changes import PERMUTATIONS
from common import cells, publish
from evidence import repeat

import driftgrn as dg

TYPES = ("CD14+ Monocytes", "B cells")


def compare(adata: AnnData, groupby: str, reference: object, group: object, donor: str | None = "donor") -> dict:
    with warnings.catch_warnings(action="ignore"):
        adata = dg.tl.drift(adata, groupby=groupby, reference=reference, donor=donor, copy=True)
        dg.tl.perturbation(adata, group=group, n_permutations=PERMUTATIONS if donor else 19)
    return adata.uns["perturbation"] | {"pairs": int((dg.get.edges(adata, "perturbation")["qvalue"] <= 0.1).sum())}


def false_alarms(cell_type: str, donor: str | None) -> int:
    adata = cells("pbmc_8_donors", cell_type).copy()
    first, *others = adata.obs["donor"].cat.categories
    count = 0
    for chosen in combinations(others, 3):
        adata.obs["side"] = adata.obs["donor"].isin([first, *chosen])
        count += compare(adata, "side", True, False, donor)["pvalue"] <= 0.05
    return count


def planted_run(seed: int, cell_type: str, n_donors: int) -> dict:
    """In half of the donors, each of 4 genes gains 0.7 deviations for each deviation of another."""
    rng, adata = np.random.default_rng(seed), cells("pbmc_8_donors", cell_type)
    donors = rng.permutation(adata.obs["donor"].cat.categories)[:n_donors]
    adata = adata[adata.obs["donor"].isin(donors)].copy()
    adata.obs["side"] = sick = adata.obs["donor"].isin(donors[::2]).to_numpy()
    scores = (adata.X - adata.X.mean(axis=0)) / adata.X.std(axis=0)
    for target, regulator in rng.choice(adata.n_vars, (4, 2), replace=False):
        adata.X[sick, target] += rng.choice([-0.7, 0.7]) * adata.X[:, target].std() * scores[sick, regulator]
    record = compare(adata, "side", False, True)
    return {"smallest p allowed": record["smallest_pvalue"], "p ≤ 0.05": record["pvalue"] <= 0.05}


def paired(name: str, cell_type: str | None, treatment: str) -> dict:
    record = compare(cells(name, cell_type), "condition", "ctrl", treatment)
    figures = {"pairs of samples": record["n_pairs"], "smallest p allowed": record["smallest_pvalue"]}
    return {"data": name, **figures, "p": record["pvalue"], "gene pairs at q ≤ 0.1": record["pairs"]}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rows = [
        {"cells": kind, "with `donor=`": false_alarms(kind, "donor"), "without": false_alarms(kind, None)}
        for kind in TYPES
    ]
    publish("donors_null", rows, "Of the 35 splits of 8 untreated donors into two fours, those with p ≤ 0.05.")
    rows = [
        {"cells": kind, "donors": n, **repeat(planted_run, 20, kind, n).mean()} for kind in TYPES for n in (4, 6, 7, 8)
    ]
    publish("donors_power", rows, "20 runs each.")
    rows = [paired("glioblastoma_paired", None, "panobinostat"), paired("pbmc_interferon", TYPES[0], "stim")]
    publish("donors_paired", rows)
