"""Screens, whose ``obs["target"]`` names the gene that was knocked out, and their scores beside a plain z-score."""

from pathlib import Path

import numpy as np
import pandas as pd
from anndata import AnnData, read_h5ad
from sklearn.metrics import average_precision_score

import driftgrn as dg

from .real_data import data_folder, normalised

_STORED_AS_COUNTS = ("thp1", "worm")


def _folder(name: str) -> Path:
    parent = "measured" if name == "ipsc" else "screens"
    return data_folder() / parent / name


def read_screen(name: str) -> AnnData:
    """Read a screen's normalised expression."""
    adata = read_h5ad(_folder(name) / "data.h5ad")
    if name in _STORED_AS_COUNTS:
        return normalised(adata)
    return adata


def fit_screen(adata: AnnData, **options: object) -> AnnData:
    """Return a copy with its drift, fitted with the screen's controls and batches if it has controls."""
    has_controls = (adata.obs["target"] == "control").any()
    control = "control" if has_controls else None
    covariates = "batch" if has_controls and "batch" in adata.obs else ()
    return dg.tl.drift(adata, interventions="target", control=control, covariates=covariates, copy=True, **options)


def _zscores(adata: AnnData) -> pd.Series:
    return _signed_zscores(adata).abs()


def _signed_zscores(adata: AnnData) -> pd.Series:
    """Return how far each knockout moves each other gene, in standard errors.

    A knockout is compared with the controls or, if there are under three, with all other samples.
    """
    values = adata.to_df().astype(float)
    labels = adata.obs["target"].astype(str)
    is_control = labels == "control"
    by_knockout = {}
    for knockout, samples in values.groupby(labels):
        if knockout == "control":
            continue
        baseline = values[is_control] if is_control.sum() > 2 else values[labels != knockout]
        standard_error = np.sqrt(baseline.var() * (1 / len(samples) + 1 / len(baseline)))
        distance = ((samples.mean() - baseline.mean()) / standard_error).fillna(0)
        by_knockout[knockout] = distance.drop(knockout, errors="ignore")
    return pd.concat(by_knockout, names=["regulator", "target"])


def _scores_of(table: pd.DataFrame, pairs: pd.Index) -> pd.Series:
    return table.set_index(["regulator", "target"])["score"].reindex(pairs, fill_value=0)


def direct_edge_accuracy(name: str) -> dict:
    """Score a screen's direct edges against the known ones: with its labels, without them, and by z-score."""
    adata = read_screen(name)
    truth = pd.read_csv(_folder(name) / "truth.tsv", sep="\t")
    zscores = _zscores(adata)
    is_yeast = name == "yeast_deletions"
    if is_yeast:
        known_regulators = set(truth["regulator"]) & set(adata.var_names)
        zscores = zscores[zscores.index.get_level_values("regulator").isin(known_regulators)]
    pairs = zscores.index
    is_known = pairs.isin(list(zip(truth["regulator"], truth["target"], strict=True)))

    regulators = pairs.get_level_values("regulator").unique()
    with_labels = fit_screen(adata, regulators=regulators)
    without_labels = dg.tl.drift(adata, regulators=regulators, copy=True)
    scores_by_method = {
        "driftgrn": _scores_of(dg.get.edges(with_labels, selected=False), pairs),
        "without the labels": _scores_of(dg.get.edges(without_labels, selected=False), pairs),
        "z-score": zscores,
    }
    figures = {"screen": name, "measure": "lift" if is_yeast else "AUPR"}
    unit = is_known.mean() if is_yeast else 1
    for method, scores in scores_by_method.items():
        figures[method] = average_precision_score(is_known, scores) / unit
    return figures


def other_half_run(name: str, seed: int) -> dict:
    """Fit a random half of a screen, and score its effects and edges against the other half's z-scores."""
    adata = read_screen(name)
    in_training = np.random.default_rng(seed).random(adata.n_obs) < 0.5
    fitted = fit_screen(adata[in_training].copy())
    held_out_zscores = _zscores(adata[~in_training])
    pairs = held_out_zscores.index
    is_effect = held_out_zscores > 4

    effect_scores = _scores_of(dg.get.effects(fitted, selected=False), pairs)
    training_zscores = _zscores(adata[in_training])[pairs]
    best_edges = dg.get.edges(fitted).set_index(["regulator", "target"]).index[:50]
    is_confirmed = held_out_zscores.reindex(best_edges, fill_value=0) > 3
    # A knockout lowers the targets that its gene activates.
    weights = dg.get.edges(fitted).set_index(["regulator", "target"])["weight"]
    held_out_effects = _signed_zscores(adata[~in_training]).reindex(weights.index, fill_value=0)
    has_right_sign = (weights * held_out_effects < 0)[held_out_effects.abs() > 3]
    best_by_zscore = training_zscores.nlargest(50).index
    return {
        "effects, AUPR": average_precision_score(is_effect, effect_scores),
        "z-score, AUPR": average_precision_score(is_effect, training_zscores),
        "top 50 edges confirmed": is_confirmed.sum() / 50,
        "signs confirmed": has_right_sign.mean(),
        "top 50 z-scores confirmed": (held_out_zscores[best_by_zscore] > 3).mean(),
    }


def unseen_knockouts_run(seed: int) -> dict:
    """Simulate a screen of 20 genes out of 30, and score the predicted knockouts of the other ten."""
    adata = dg.datasets.simulate(n_knockouts=20, rng=seed)
    response = np.linalg.inv(adata.varp["true_drift"].toarray())
    fits = {
        "with the screen": fit_screen(adata),
        "from the controls alone": dg.tl.drift(adata[adata.obs["target"] == "control"], copy=True),
    }
    return {label: _mean_correlation(fitted, response, range(20, 30)) for label, fitted in fits.items()}


def _mean_correlation(fitted: AnnData, response: np.ndarray, knockouts: range) -> float:
    """Correlate predicted and true changes in the other genes, and average over the knockouts that have an effect."""
    correlations = []
    for gene in knockouts:
        dg.tl.knockout(fitted, fitted.var_names[gene])
        changes = dg.get.knockout(fitted).set_index("gene")["change"][fitted.var_names]
        predicted = np.delete(changes.to_numpy(), gene)
        truth = np.delete(-response[:, gene] / response[gene, gene], gene)
        if np.abs(truth).max() > 1e-9:
            correlations.append(np.corrcoef(predicted, truth)[0, 1] if predicted.any() else 0)
    return np.mean(correlations)


def hidden_signatures(name: str) -> tuple[AnnData, dict[str, pd.Series]]:
    """Fit half of each target's samples, and return that fit with each target's signature in the other half.

    A signature leaves out the target's own gene, which would give it away.
    """
    adata = read_screen(name)
    in_training = (adata.obs.groupby("target", observed=True).cumcount() % 2 == 0).to_numpy()
    held_out = adata[~in_training]
    means = held_out.to_df().groupby(held_out.obs["target"].astype(str)).mean()
    baseline = means.loc["control"] if "control" in means.index else means.mean()
    changes = (means - baseline).drop("control", errors="ignore")
    signatures = {target: change.drop(target, errors="ignore") for target, change in changes.iterrows()}
    return fit_screen(adata[in_training].copy()), signatures


def ranked_regulators(fitted: AnnData, signature: pd.Series) -> list[str]:
    """Return the regulators in the order that ``tl.rank_regulators`` gives them for a signature."""
    dg.tl.rank_regulators(fitted, signature=signature)
    return list(dg.get.regulators(fitted)["regulator"])
