"""Screens: direct edges, total effects, shuffled labels and predictions, each beside a plain z-score or the mean."""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from anndata import AnnData, read_h5ad
from builders.real_data import data_folder, normalised
from common import isolated, publish, seconds
from sklearn.metrics import average_precision_score

import driftgrn as dg

CELLS = ("melanoma_interferon", "melanoma_untreated", "thp1", "ipsc")
BULK = ("yeast_deletions", "worm", "trophoblast", "k562", "dream4_1")


def folder(name: str) -> Path:
    return data_folder() / ("measured" if name == "ipsc" else "screens") / name


def load(name: str) -> AnnData:
    adata = read_h5ad(folder(name) / "data.h5ad")
    return normalised(adata) if name in ("thp1", "worm") else adata


def fitted(adata: AnnData, **options: object) -> AnnData:
    control = "control" if (adata.obs["target"] == "control").any() else None
    batches = "batch" if control and "batch" in adata.obs else ()
    return dg.tl.drift(adata, interventions="target", control=control, covariates=batches, copy=True, **options)


def zscores(adata: AnnData) -> pd.Series:
    """Each target's mean against the controls or the rest, in standard errors of the samples without it."""
    values, labels, found = adata.to_df().astype(float), adata.obs["target"].astype(str), {}
    for name, own in values.groupby(labels):
        rest = values[labels == "control"] if (labels == "control").sum() > 2 else values[labels != name]
        variance = rest.var() * (1 / len(own) + 1 / len(rest))
        found[name] = ((own.mean() - rest.mean()) / np.sqrt(variance)).abs().fillna(0).drop(name, errors="ignore")
    found.pop("control", None)
    return pd.concat(found, names=["regulator", "target"])


def scores(table: pd.DataFrame, pairs: pd.Index) -> pd.Series:
    return table.set_index(["regulator", "target"])["score"].reindex(pairs, fill_value=0)


def direct(name: str) -> dict:
    adata, truth = load(name), pd.read_csv(folder(name) / "truth.tsv", sep="\t")
    plain = zscores(adata)
    if name == "yeast_deletions":
        plain = plain[plain.index.get_level_values(0).isin(set(truth["regulator"]) & set(adata.var_names))]
    known, options = plain.index.isin(list(zip(truth["regulator"], truth["target"], strict=True))), {}
    options["regulators"] = plain.index.get_level_values(0).unique()
    found = {
        "driftgrn": scores(dg.get.edges(fitted(adata, **options), selected=False), plain.index),
        "without the labels": scores(
            dg.get.edges(dg.tl.drift(adata, copy=True, **options), selected=False), plain.index
        ),
        "z-score": plain,
    }
    measure, unit = ("lift", known.mean()) if name == "yeast_deletions" else ("AUPR", 1)
    return {"screen": name, "measure": measure} | {
        key: average_precision_score(known, own) / unit for key, own in found.items()
    }


def other_half(name: str, seed: int) -> dict:
    adata = load(name)
    first = np.random.default_rng(seed).random(adata.n_obs) < 0.5
    fit, later = fitted(adata[first].copy()), zscores(adata[~first])
    top = dg.get.edges(fit).set_index(["regulator", "target"]).index
    return {
        "effects, AUPR": average_precision_score(later > 4, scores(dg.get.effects(fit, selected=False), later.index)),
        "z-score, AUPR": average_precision_score(later > 4, zscores(adata[first])[later.index]),
        "top 50 edges confirmed": (later.reindex(top[:50], fill_value=0) > 3).sum() / 50,
    }


def shuffled_and_predicted(name: str, runs: int = 20) -> dict:
    adata, alarms = load(name), []
    fit = fitted(adata)
    dg.tl.knockout(fit, fit.uns["drift"]["targets"]["target"].iloc[0])
    adata = adata[:, :1_000].copy()
    for seed in range(runs):
        adata.obs["target"] = np.random.default_rng(seed).permutation(adata.obs["target"])
        alarms.append(len(dg.get.effects(fitted(adata, regulators=adata.var_names[:10]))) > 0)
    record = fit.uns["knockout"]
    return {
        "screen": name, "effects at q ≤ 0.1": len(dg.get.effects(fit)), "shuffled runs with any": np.mean(alarms),
        "prediction's error over the mean response's": record["error"] / record["baseline_error"],
        "`beats_baseline`": record["beats_baseline"],
    }  # fmt: skip


def unseen(seed: int) -> dict:
    """The correlation of predicted and true changes in the other genes, over the ten genes that were never hit."""
    adata = dg.datasets.simulate(n_knockouts=20, rng=seed)
    response, found = np.linalg.inv(adata.varp["true_drift"].toarray()), {}
    controls = dg.tl.drift(adata[adata.obs["target"] == "control"], copy=True)
    for label, fit in (("with the screen", fitted(adata)), ("from the controls alone", controls)):
        correlations = []
        for gene in range(20, 30):
            dg.tl.knockout(fit, adata.var_names[gene])
            ours = np.delete(dg.get.knockout(fit).set_index("gene")["change"][adata.var_names].to_numpy(), gene)
            if np.abs(truth := np.delete(-response[:, gene] / response[gene, gene], gene)).max() > 1e-9:
                correlations.append(np.corrcoef(ours, truth)[0, 1] if ours.any() else 0)
        found[label] = np.mean(correlations)
    return found


def _large(path: Path, labelled: bool) -> float:
    adata = read_h5ad(path, backed="r")
    adata.obs["target"] = np.random.default_rng(0).choice([*adata.var_names[:1_000], *["control"] * 50], adata.n_obs)
    options = {"interventions": "target", "control": "control"} if labelled else {}
    return seconds(lambda: dg.tl.drift(adata, regulators=adata.var_names[:1_000], **options))


def cost() -> None:
    from waiting import write_cells

    with tempfile.TemporaryDirectory() as scratch:
        isolated(write_cells, path := Path(scratch, "screen.h5ad"), 200, 8_000)
        (base, _), (ours, peak) = (isolated(_large, path, labelled) for labelled in (False, True))
    row = {"with labels (s)": ours, "without (s)": base, "ratio": ours / base, "peak (GB)": peak / 1e9}
    publish("screens_cost", [row], "200,000 simulated sparse cells, backed, with 8,000 genes and 1,000 random targets.")


def accuracy() -> None:
    rows = [direct(name) for name in ("dream4_1", "dream4_2", "dream4_3", "yeast_deletions")]
    publish("screens_direct", rows, "DREAM4 is simulated. The yeast edges are from binding.")
    rows = [{"screen": name, **pd.DataFrame([other_half(name, seed) for seed in range(4)]).mean()} for name in CELLS]
    publish(
        "screens_halves",
        rows,
        "Fitted on half of the cells, as the mean of 4 splits. An effect is true if |z| > 4 in the other half, and an "
        "edge is confirmed if |z| > 3 there.",
    )


def predictions() -> None:
    publish(
        "screens_unseen", [pd.DataFrame(map(unseen, range(10))).mean()], "Pearson's r, as the mean of 10 simulations."
    )
    publish(
        "screens_nulls",
        list(map(shuffled_and_predicted, CELLS + BULK)),
        "Labels are shuffled 20 times, on at most 1,000 genes.",
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ("accuracy", "predictions", "cost"):
        globals()[part]()
