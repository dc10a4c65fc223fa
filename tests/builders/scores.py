"""Scores of a fitted network, against a planted truth or against itself."""

import numpy as np
from anndata import AnnData
from sklearn.metrics import average_precision_score

import driftgrn as dg


def off_diagonal(matrix: np.ndarray) -> np.ndarray:
    """Return the entries of a square matrix that are not on its diagonal, row by row."""
    return np.asarray(matrix)[~np.eye(len(matrix), dtype=bool)]


def relative_error(estimate: np.ndarray, truth: np.ndarray) -> float:
    """Return the Frobenius norm of the error, as a share of the truth's."""
    return float(np.linalg.norm(estimate - truth) / np.linalg.norm(truth))


def aupr(adata: AnnData, key: str = "drift") -> float:
    """Return the average precision of a result's score against the planted edges, over directed pairs."""
    truth = off_diagonal(dg.get.matrix(adata, f"true_{key}"))
    score = off_diagonal(dg.get.matrix(adata, f"{key}_score"))
    return float(average_precision_score(truth != 0, score))


def mean_aupr(simulations: list[AnnData], **options: object) -> float:
    """Fit the drift of a copy of each simulation, and return the mean of their average precisions."""
    fits = [dg.tl.drift(adata, copy=True, **options) for adata in simulations]
    return float(np.mean([aupr(adata) for adata in fits]))


def recovery_error(adata: AnnData, method: str) -> float:
    """Fit the drift with the true diffusion given, and return its relative error."""
    diffusion = adata.varp["true_diffusion"].toarray()
    dg.tl.drift(adata, method=method, diffusion=diffusion, scale=False)
    return relative_error(adata.varp["drift"].toarray(), adata.varp["true_drift"].toarray())


def shared_pairs(adata: AnnData, method: str, seed: int) -> int:
    """Count how many of their top 50 gene pairs the fits on two random halves share."""
    shuffled_rows = np.random.default_rng(seed).permutation(adata.n_obs)
    first_half, second_half = np.array_split(shuffled_rows, 2)
    return len(_top_pairs(adata[first_half], method) & _top_pairs(adata[second_half], method))


def _top_pairs(adata: AnnData, method: str) -> set[int]:
    fitted = dg.tl.drift(adata, method=method, copy=True)
    score = dg.get.matrix(fitted, "drift_score").to_numpy()
    pair_score = np.maximum(score, score.T)[np.triu_indices(len(score), 1)]
    return set(np.argsort(-pair_score)[:50])


def rare_edges(adata: AnnData, **options: object) -> dict:
    """Count the best edges that touch a gene which is seen in under 3% of the cells."""
    share_seen = (adata.to_df() > 0).mean()
    rare_genes = adata.var_names[share_seen < 0.03]
    best_edges = dg.get.edges(dg.tl.drift(adata, copy=True, **options)).head(100)
    touches_rare_gene = best_edges["regulator"].isin(rare_genes) | best_edges["target"].isin(rare_genes)
    return {
        "top 100 edges that touch a rare gene": int(touches_rare_gene.sum()),
        "rare genes (%)": 100 * len(rare_genes) / adata.n_vars,
    }
