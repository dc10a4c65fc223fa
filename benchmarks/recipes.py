"""Real counts, and ways to damage them that change no wiring. Each starts from raw counts, as users do."""

from functools import cache

import numpy as np
from anndata import AnnData
from builders.real_data import human_factors, normalised, raw_counts
from scipy import sparse

SETS = ("monocytes", "B cells", "glioblastoma", "colon")


def depth_alone(adata: AnnData, rng: np.random.Generator) -> AnnData:
    """Every count is drawn from a Poisson of its sample's total times its gene's share."""
    totals = adata.X.sum(axis=1, dtype=float)
    adata.X = rng.poisson(np.outer(totals, adata.X.sum(axis=0, dtype=float) / totals.sum()))
    return adata


def shuffled(adata: AnnData, rng: np.random.Generator) -> AnnData:
    """Every gene is shuffled across the samples."""
    adata.X = rng.permuted(adata.X.toarray() if sparse.issparse(adata.X) else adata.X, axis=0)
    return adata


@cache
def interferon_folds() -> np.ndarray:
    """The fold changes that interferon gives the genes of monocytes."""
    adata = raw_counts("interferon")
    cells = adata.obs["cell_type"] == "CD14+ Monocytes"
    stim, ctrl = (adata.X[cells & (adata.obs["condition"] == label)].mean(axis=0) + 0.01 for label in ("stim", "ctrl"))
    return stim / ctrl


def two_groups(name: str, case: str, rng: np.random.Generator) -> AnnData:
    """Normalised samples in two random groups, ``obs["side"]``, the second of which is damaged."""
    adata = raw_counts(name)
    side = rng.random(adata.n_obs) < 0.5
    if "mixture" in case:
        side = rng.random(adata.n_obs) < np.where(adata.obs["cell_type"] == "B cells", 0.75, 0.25)
    if "between donors" in case:
        side = adata.obs["donor"].isin(rng.permutation(adata.obs["donor"].unique())[::2]).to_numpy()
    whole = adata.X.astype(np.int64)
    if "levels" in case:
        folds = rng.choice(interferon_folds(), adata.n_vars)
        whole = rng.binomial(whole, np.minimum(np.where(side[:, None], folds, 1 / folds), 1))
    if "half the depth" in case:
        whole[side] = rng.binomial(whole[side], 0.5)
    if "rewired" in case:
        block = np.ix_(side, adata.var_names.isin(human_factors()))
        whole[block] = rng.permuted(whole[block], axis=0)
    adata.X, adata.obs["side"] = whole, np.where(side, "b", "a")
    if "twice" in case:
        adata = adata[np.tile(np.arange(adata.n_obs), 2)].copy()
        adata.obs_names_make_unique()
    return normalised(adata)
