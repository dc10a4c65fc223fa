"""The test for changed edges on real tumours: true contrasts, random splits, and planted changes."""

import warnings

import numpy as np
import pandas as pd
from anndata import AnnData
from builders.changes import PERMUTATIONS
from builders.fits import fit
from common import publish, receptors
from evidence import NULL_PERMUTATIONS, repeat
from scipy.stats import false_discovery_control, norm
from sklearn.metrics import average_precision_score

import driftgrn as dg

PAIRS = np.triu_indices(48, 1)


def split(study: str, rng: np.random.Generator) -> AnnData:
    adata = receptors(study).copy()
    adata.obs["status"] = np.where(rng.permutation(adata.n_obs) % 2, "reference", "disease")
    return adata


def fisher(adata: AnnData) -> tuple[np.ndarray, np.ndarray]:
    """Each pair's z-score for a difference in correlation, and its q-value by Benjamini and Hochberg."""
    groups = [np.asarray(adata.X)[adata.obs["status"] == label] for label in ("reference", "disease")]
    first, second = (np.arctanh(np.nan_to_num(np.corrcoef(values.T))[PAIRS]) for values in groups)
    scores = np.abs(first - second) / np.sqrt(sum(1 / (len(values) - 3) for values in groups))
    return scores, false_discovery_control(2 * norm.sf(scores))


def ours(adata: AnnData, seed: int, n_permutations: int = PERMUTATIONS) -> tuple[np.ndarray, np.ndarray]:
    fit(adata, n_permutations=n_permutations, rng=seed)
    scores, qvalues = (dg.get.matrix(adata, f"perturbation_{kind}").to_numpy() for kind in ("score", "qvalue"))
    return np.maximum(scores, scores.T)[PAIRS], np.minimum(qvalues, qvalues.T)[PAIRS]


def subtypes() -> dict:
    adata = receptors("brca").copy()
    adata.obs["status"] = adata.obs["PAM50"].astype(str).map({"LumA": "reference", "Basal": "disease"})
    found = {"driftgrn": ours(adata, 0, 199), "Fisher's z": fisher(adata)}
    return {name: int(np.sum(qvalues <= 0.1)) for name, (_, qvalues) in found.items()}


def null_run(seed: int, study: str) -> dict:
    adata = split(study, np.random.default_rng(seed))
    reported = {"any q ≤ 0.1": ours(adata, seed, NULL_PERMUTATIONS), "any q ≤ 0.1 by Fisher's z": fisher(adata)}
    return {"p ≤ 0.05": adata.uns["perturbation"]["pvalue"] <= 0.05} | {
        name: (qvalues <= 0.1).any() for name, (_, qvalues) in reported.items()
    }


def planted_run(seed: int, study: str) -> dict:
    """In one random half, each of 8 genes gains 0.5 deviations for each deviation of another."""
    rng = np.random.default_rng(seed)
    adata, truth = split(study, rng), np.zeros((48, 48), dtype=bool)
    values, sick = np.asarray(adata.X), (adata.obs["status"] == "disease").to_numpy()
    scores = (values - values.mean(axis=0)) / values.std(axis=0)
    for target, regulator in rng.choice(np.flatnonzero(np.median(values, axis=0) > 1), (8, 2), replace=False):
        values[sick, target] += rng.choice([-0.5, 0.5]) * values[:, target].std() * scores[sick, regulator]
        truth[target, regulator] = truth[regulator, target] = True
    row = {}
    for name, (score, qvalues) in {"driftgrn": ours(adata, seed), "Fisher's z": fisher(adata)}.items():
        row[name, "true"], row[name, "false"] = (np.sum((qvalues <= 0.1) & (truth[PAIRS] == kind)) for kind in (1, 0))
        row[name, "AUPR"] = average_precision_score(truth[PAIRS], score)
    return row


def planted(count: int) -> list[dict]:
    rows = []
    for study in ("brca", "coad"):
        runs = repeat(planted_run, count, study).mean()
        for name in ("driftgrn", "Fisher's z"):
            true, false = runs[name, "true"], runs[name, "false"]
            figures = {"pairs found of 8": true, "reported pairs that are false": false / (true + false)}
            rows.append({"cohort": study, "method": name, **figures, "AUPR": runs[name, "AUPR"]})
    return rows


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    publish("cohorts_subtypes", [subtypes()], "Pairs with q ≤ 0.1, of 1,128, between luminal A and basal tumours.")
    rows = {study: repeat(null_run, 200, study).mean() for study in ("brca", "coad")}
    publish(
        "cohorts_null",
        pd.DataFrame(rows).T.reset_index(names="cohort"),
        f"200 random splits of each cohort, with {NULL_PERMUTATIONS} permutations.",
    )
    publish("cohorts_planted", planted(30), "30 random splits of each cohort. Pairs are reported at q ≤ 0.1.")
