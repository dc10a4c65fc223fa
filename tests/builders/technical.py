"""Ways to damage real counts that change no wiring, and what is then found. Each starts from raw counts."""

import warnings
from functools import cache

import numpy as np
from anndata import AnnData
from scipy import sparse

import driftgrn as dg

from .fits import fit_with_factors
from .real_data import B_CELLS, MONOCYTES, human_factors, normalised, raw_counts

DAMAGE_PERMUTATIONS = 39


def depth_alone(adata: AnnData, rng: np.random.Generator) -> AnnData:
    """Replace every count by a Poisson draw, whose mean is its sample's total times its gene's share."""
    sample_totals = adata.X.sum(axis=1, dtype=float)
    gene_shares = adata.X.sum(axis=0, dtype=float) / sample_totals.sum()
    adata.X = rng.poisson(np.outer(sample_totals, gene_shares))
    return adata


def shuffle_each_gene(adata: AnnData, rng: np.random.Generator) -> AnnData:
    """Shuffle every gene across the samples, in place."""
    values = adata.X.toarray() if sparse.issparse(adata.X) else adata.X
    adata.X = rng.permuted(values, axis=0)
    return adata


def edge_counts(name: str) -> dict:
    """Count the selected edges in a set of real counts, and in two versions of it that hold no network."""
    rng = np.random.default_rng(0)
    versions = {
        "real": normalised(raw_counts(name)),
        "depth alone": normalised(depth_alone(raw_counts(name), rng)),
        "each gene shuffled": shuffle_each_gene(normalised(raw_counts(name)), rng),
    }
    figures = {"set": name}
    for version, adata in versions.items():
        figures[version] = len(dg.get.edges(fit_with_factors(adata)))
    return figures


@cache
def _interferon_folds() -> np.ndarray:
    """Return the fold changes that interferon gives the genes of monocytes."""
    adata = raw_counts("interferon")
    is_monocyte = adata.obs["cell_type"] == MONOCYTES
    stimulated = adata.X[is_monocyte & (adata.obs["condition"] == "stim")].mean(axis=0)
    control = adata.X[is_monocyte & (adata.obs["condition"] == "ctrl")].mean(axis=0)
    return (stimulated + 0.01) / (control + 0.01)


def two_groups(name: str, case: str, rng: np.random.Generator) -> AnnData:
    """Return normalised samples in two random groups, ``a`` and ``b`` of ``obs["side"]``, and damage ``b``.

    Words in the case choose what is done:

    - ``mixture``: most B cells go to ``b``, and most other cells to ``a``.
    - ``between donors``: whole donors go to each group.
    - ``levels``: the genes' levels differ as much as interferon makes them.
    - ``half the depth``: ``b`` loses half of its counts.
    - ``rewired``: the transcription factors are shuffled within ``b``. Only this changes the network.
    - ``twice``: every sample of both groups is repeated.
    """
    adata = raw_counts(name)
    in_b = rng.random(adata.n_obs) < 0.5
    if "mixture" in case:
        in_b = rng.random(adata.n_obs) < np.where(adata.obs["cell_type"] == B_CELLS, 0.75, 0.25)
    if "between donors" in case:
        donors = rng.permutation(adata.obs["donor"].unique())
        in_b = adata.obs["donor"].isin(donors[::2]).to_numpy()

    counts = adata.X.astype(np.int64)
    if "levels" in case:
        folds = rng.choice(_interferon_folds(), adata.n_vars)
        share_kept = np.minimum(np.where(in_b[:, None], folds, 1 / folds), 1)
        counts = rng.binomial(counts, share_kept)
    if "half the depth" in case:
        counts[in_b] = rng.binomial(counts[in_b], 0.5)
    if "rewired" in case:
        factors_in_b = np.ix_(in_b, adata.var_names.isin(human_factors()))
        counts[factors_in_b] = rng.permuted(counts[factors_in_b], axis=0)

    adata.X = counts
    adata.obs["side"] = np.where(in_b, "b", "a")
    if "twice" in case:
        adata = adata[np.tile(np.arange(adata.n_obs), 2)].copy()
        adata.obs_names_make_unique()
    return normalised(adata)


def damage_run(seed: int, name: str, case: str) -> dict:
    """Test the groups of ``two_groups``. The words ``donors`` and ``covariate`` in the case choose the design."""
    design = {}
    if "donors" in case:
        design["donor"] = "donor"
    if "covariate" in case:
        design["covariates"] = "cell_type"
    with warnings.catch_warnings(action="ignore"):
        adata = two_groups(name, case, np.random.default_rng(seed))
        fit_with_factors(adata, groupby="side", reference="a", **design)
        dg.tl.perturbation(adata, group="b", n_permutations=DAMAGE_PERMUTATIONS, rng=seed)
    record = adata.uns["perturbation"]
    changes = dg.get.edges(adata, "perturbation")
    return {
        "pvalue": record["pvalue"],
        "any noisier gene": (dg.get.diffusion_changes(adata)["qvalue"] <= 0.1).any(),
        "changes selected": (changes["weight"] != 0).sum(),
        "expected by chance": record["expected_by_chance"],
    }
