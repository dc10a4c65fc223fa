"""Measured expression with edges known from experiments. Scores are arrays of all genes by the regulators."""

import numpy as np
import pandas as pd
from anndata import AnnData, read_h5ad
from sklearn.metrics import roc_auc_score

import driftgrn as dg
from driftgrn._core.validation.baselines import baselines
from driftgrn._core.validation.edges import Truth

from .real_data import data_folder

BULK_SETS = ("bsubtilis", "ecoli", "colon")
CELL_SETS = ("hesc", "mdc", "mhsc", "ipsc", "sachs")


def read_measured(name: str, *, every_gene: bool = False) -> AnnData:
    """Read a set's expression, by default of the genes that are scored. ``var["is_tf"]`` marks the regulators."""
    adata = read_h5ad(data_folder() / "measured" / name / "data.h5ad")
    if every_gene:
        return adata
    return adata[:, adata.var["benchmark"]].copy()


def read_truths(name: str) -> dict[str, pd.DataFrame]:
    """Read a set's tables of known edges. One has the set's name, and some sets have a second from STRING."""
    truths = {}
    for path in sorted((data_folder() / "measured" / name).glob("truth*.tsv")):
        label = f"{name}, STRING" if "string" in path.name else name
        truths[label] = pd.read_csv(path, sep="\t")
    return truths


def lift(adata: AnnData, scores: np.ndarray, truth: pd.DataFrame, targets: np.ndarray | None = None) -> float:
    """Return the average precision over the share of true pairs.

    Self-loops and regulators with no known target are left out. If a mask of ``targets`` is given, only they count.
    """
    pairs = _scored_pairs(adata, truth)
    if targets is not None:
        pairs = Truth(pairs.known & targets, pairs.scored & targets, pairs.columns)
    return pairs.lift(scores)


def auroc_within_regulators(adata: AnnData, scores: np.ndarray, truth: pd.DataFrame) -> float:
    """Return the mean AUROC of the regulators that have at least five known targets, as ``tl.evaluate`` does."""
    pairs = _scored_pairs(adata, truth)
    aurocs = []
    for score, known, scored in zip(scores.T[pairs.columns], pairs.known, pairs.scored, strict=True):
        if 5 <= known.sum() < scored.sum():
            aurocs.append(roc_auc_score(known[scored], score[scored]))
    return float(np.mean(aurocs))


def _scored_pairs(adata: AnnData, truth: pd.DataFrame) -> Truth:
    genes = adata.var_names
    regulators = genes[adata.var["is_tf"]]
    rows = genes.get_indexer(truth["target"])
    columns = regulators.get_indexer(truth["regulator"])
    in_data = (rows >= 0) & (columns >= 0)
    known = np.zeros((len(genes), len(regulators)), dtype=bool)
    known[rows[in_data], columns[in_data]] = True
    is_two_genes = genes.to_numpy()[:, None] != regulators.to_numpy()
    return Truth.of(known, is_two_genes)


def drift_scores(adata: AnnData, **options: object) -> np.ndarray:
    """Fit the drift in place, and return its scores."""
    dg.tl.drift(adata, regulators=adata.var_names[adata.var["is_tf"]], **options)
    return adata.varp["drift_score"][:, np.flatnonzero(adata.var["is_tf"])].toarray()


def standardised(values: np.ndarray) -> np.ndarray:
    """Give each column a mean of zero and, unless it is constant, a deviation of one."""
    deviation = values.std(axis=0)
    return (values - values.mean(axis=0)) / np.where(deviation > 0, deviation, 1)


def ridge_scores(values: np.ndarray, regulators: np.ndarray) -> np.ndarray:
    """Return the scores of the ridge baseline of ``tl.evaluate``, for the regulators in these columns."""
    zscores = standardised(values)
    correlations = zscores.T @ zscores[:, regulators] / len(values)
    return baselines(correlations, regulators, values.mean(axis=0))["ridge"]


def with_half_the_prior(name: str, seed: int) -> tuple[AnnData, pd.DataFrame, np.ndarray]:
    """Return a set, the known edges of a random half of its genes as a prior, and a mask of the other genes."""
    adata = read_measured(name)
    truth = read_truths(name)[name]
    regulators = adata.var_names[adata.var["is_tf"]]
    in_prior = np.random.default_rng(seed).random(adata.n_vars) < 0.5
    given = truth[truth["target"].isin(adata.var_names[in_prior]) & truth["regulator"].isin(regulators)]
    prior = pd.DataFrame(
        {"source": given["regulator"], "target": given["target"], "weight": given["sign"].replace(0, 1)}
    )
    return adata, prior, ~in_prior


def held_out_lifts(name: str, seed: int) -> dict[str, float]:
    """Give each method the known edges of a random half of the genes, and return its lift on the other half."""
    adata, prior, is_scored = with_half_the_prior(name, seed)
    truth = read_truths(name)[name]
    regulators = adata.var_names[adata.var["is_tf"]]
    out_degrees = prior["source"].value_counts().reindex(regulators, fill_value=0).to_numpy()
    dg.pp.regulator_activity(adata, prior)
    scores_by_method = {
        "driftgrn with activities": drift_scores(adata, activity="activity"),
        "expression alone": drift_scores(adata),
        "out-degree alone": np.tile(out_degrees, (adata.n_vars, 1)),
        "decoupler's ULM with ridge": _ulm_scores(adata, prior),
    }
    return {method: lift(adata, scores, truth, is_scored) for method, scores in scores_by_method.items()}


def _ulm_scores(adata: AnnData, prior: pd.DataFrame) -> np.ndarray:
    """Regress each gene on decoupler's activities. A regulator that has none keeps its expression."""
    import decoupler as dc

    dc.mt.ulm(adata, prior.drop_duplicates(["source", "target"]), tmin=1)
    activities = adata[:, adata.var["is_tf"]].to_df().astype(float)
    activities[adata.obsm["score_ulm"].columns] = adata.obsm["score_ulm"]
    predictors = standardised(activities.to_numpy())
    responses = standardised(adata.to_df().to_numpy())
    gram = predictors.T @ predictors / adata.n_obs
    correlations = responses.T @ predictors / adata.n_obs
    return np.abs(correlations @ np.linalg.inv(gram + np.eye(len(gram))))
