"""Comparisons of real tumours on their 48 nuclear receptors, by driftgrn and by Fisher's z."""

from functools import cache
from typing import NamedTuple

import numpy as np
from anndata import AnnData
from scipy.stats import false_discovery_control, norm
from sklearn.metrics import average_precision_score

import driftgrn as dg

from .changes import PERMUTATIONS
from .fits import fit
from .real_data import tumours

_N_RECEPTORS = 48
_PAIRS = np.triu_indices(_N_RECEPTORS, 1)


class PairTests(NamedTuple):
    """Each unordered pair of genes has a score and a q-value for its change."""

    scores: np.ndarray
    qvalues: np.ndarray


@cache
def _receptors(study: str) -> AnnData:
    adata = tumours(study)
    return adata[:, adata.var["modelled"]].copy()


def random_halves(study: str, rng: np.random.Generator) -> AnnData:
    """Return a cohort's receptors, with the status ``reference`` or ``disease`` given at random."""
    adata = _receptors(study).copy()
    adata.obs["status"] = np.where(rng.permutation(adata.n_obs) % 2, "reference", "disease")
    return adata


def pairs_by_fisher(adata: AnnData) -> PairTests:
    """Test each pair for a difference in correlation, with q-values by Benjamini and Hochberg."""
    reference = np.asarray(adata.X)[adata.obs["status"] == "reference"]
    disease = np.asarray(adata.X)[adata.obs["status"] == "disease"]
    standard_error = np.sqrt(1 / (len(reference) - 3) + 1 / (len(disease) - 3))
    scores = np.abs(_fisher_z(reference) - _fisher_z(disease)) / standard_error
    return PairTests(scores, false_discovery_control(2 * norm.sf(scores)))


def _fisher_z(values: np.ndarray) -> np.ndarray:
    correlations = np.nan_to_num(np.corrcoef(values.T))
    return np.arctanh(correlations[_PAIRS])


def pairs_by_driftgrn(adata: AnnData, seed: int, n_permutations: int = PERMUTATIONS) -> PairTests:
    """Fit the perturbation in place, and give each pair the better of its two directions."""
    fit(adata, n_permutations=n_permutations, rng=seed)
    scores = dg.get.matrix(adata, "perturbation_score").to_numpy()
    qvalues = dg.get.matrix(adata, "perturbation_qvalue").to_numpy()
    return PairTests(np.maximum(scores, scores.T)[_PAIRS], np.minimum(qvalues, qvalues.T)[_PAIRS])


def pairs_between_subtypes() -> dict:
    """Count the pairs that each method reports between luminal A and basal tumours of the breast."""
    adata = _receptors("brca").copy()
    adata.obs["status"] = adata.obs["PAM50"].astype(str).map({"LumA": "reference", "Basal": "disease"})
    tests = {
        "driftgrn": pairs_by_driftgrn(adata, seed=0, n_permutations=199),
        "Fisher's z": pairs_by_fisher(adata),
    }
    return {method: int(np.sum(pairs.qvalues <= 0.1)) for method, pairs in tests.items()}


def planted_tumours_run(seed: int, study: str) -> dict:
    """Plant eight changes in a random half of a cohort, and score each method's pairs against them.

    In that half, each of eight genes gains 0.5 deviations for each deviation of another.
    """
    rng = np.random.default_rng(seed)
    adata = random_halves(study, rng)
    values = np.asarray(adata.X)
    is_disease = (adata.obs["status"] == "disease").to_numpy()
    zscores = (values - values.mean(axis=0)) / values.std(axis=0)
    expressed_genes = np.flatnonzero(np.median(values, axis=0) > 1)
    changed = np.zeros((_N_RECEPTORS, _N_RECEPTORS), dtype=bool)
    for target, regulator in rng.choice(expressed_genes, (8, 2), replace=False):
        slope = rng.choice([-0.5, 0.5]) * values[:, target].std()
        values[is_disease, target] += slope * zscores[is_disease, regulator]
        changed[target, regulator] = True
    planted = (changed | changed.T)[_PAIRS]

    tests = {
        "driftgrn": pairs_by_driftgrn(adata, seed),
        "Fisher's z": pairs_by_fisher(adata),
    }
    figures = {}
    for method, pairs in tests.items():
        reported = pairs.qvalues <= 0.1
        figures[method, "true"] = np.sum(reported & planted)
        figures[method, "false"] = np.sum(reported & ~planted)
        figures[method, "AUPR"] = average_precision_score(planted, pairs.scores)
    return figures
