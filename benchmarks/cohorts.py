"""The test for changed edges on real tumours: true contrasts, random splits, and planted changes."""

import warnings

import numpy as np
import pandas as pd
from builders.cohorts import (
    pairs_between_subtypes,
    pairs_by_driftgrn,
    pairs_by_fisher,
    planted_tumours_run,
    random_halves,
)
from evidence import NULL_PERMUTATIONS, repeat
from publishing import publish


def null_run(seed: int, study: str) -> dict:
    adata = random_halves(study, np.random.default_rng(seed))
    reported = {
        "any q ≤ 0.1": pairs_by_driftgrn(adata, seed, NULL_PERMUTATIONS),
        "any q ≤ 0.1 by Fisher's z": pairs_by_fisher(adata),
    }
    return {"p ≤ 0.05": adata.uns["perturbation"]["pvalue"] <= 0.05} | {
        name: (qvalues <= 0.1).any() for name, (_, qvalues) in reported.items()
    }


def planted(count: int) -> list[dict]:
    rows = []
    for study in ("brca", "coad"):
        runs = repeat(planted_tumours_run, count, study).mean()
        for name in ("driftgrn", "Fisher's z"):
            true, false = runs[name, "true"], runs[name, "false"]
            figures = {"pairs found of 8": true, "reported pairs that are false": false / (true + false)}
            rows.append({"cohort": study, "method": name, **figures, "AUPR": runs[name, "AUPR"]})
    return rows


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    publish(
        "cohorts_subtypes",
        [pairs_between_subtypes()],
        "Pairs with q ≤ 0.1, of 1,128, between luminal A and basal tumours.",
    )
    rows = {study: repeat(null_run, 200, study).mean() for study in ("brca", "coad")}
    publish(
        "cohorts_null",
        pd.DataFrame(rows).T.reset_index(names="cohort"),
        f"200 random splits of each cohort, with {NULL_PERMUTATIONS} permutations.",
    )
    publish("cohorts_planted", planted(30), "30 random splits of each cohort. Pairs are reported at q ≤ 0.1.")
