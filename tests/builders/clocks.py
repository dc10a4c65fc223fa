"""Samples with a clock: exact, reversed, partly swapped, computed from the genes, or real."""

import numpy as np
from anndata import AnnData

import driftgrn as dg

from .real_data import read_cells
from .scores import relative_error


def timed_path(seed: int, direction: int) -> AnnData:
    """Simulate one path, whose clock runs forwards if the direction is 1 and backwards if it is -1."""
    adata = dg.datasets.simulate(step=0.3, rng=seed)
    adata.obs["clock"] *= direction
    return adata


def with_pseudotime(seed: int, kind: str) -> AnnData:
    """Simulate skewed, independent samples, with a clock that is computed from them.

    The kind is ``"first component"``, ``"sum of genes"`` or ``"distance from a root"``.
    """
    import scanpy as sc

    adata = dg.datasets.simulate(rng=seed)
    adata.X = np.exp((adata.X - adata.X.mean(axis=0)) * 0.7)
    scaled = sc.pp.scale(AnnData(adata.X.copy()), copy=True).X
    if kind == "first component":
        components, _, _ = np.linalg.svd(scaled, full_matrices=False)
        adata.obs["clock"] = components[:, 0]
    elif kind == "sum of genes":
        adata.obs["clock"] = adata.X.sum(axis=1)
    else:
        root = scaled[scaled[:, 0].argmax()]
        adata.obs["clock"] = np.linalg.norm(scaled - root, axis=1)
    return adata


def inverted_path(n_swaps: int, seed: int) -> AnnData:
    """Simulate the paper's set-up, and swap the times of some pairs of samples.

    It has 10 genes, B = -I + G, A = I, and 1,000 steps of 1e-4.
    """
    rng = np.random.default_rng(seed)
    step = 1e-4
    drift = rng.normal(size=(10, 10)) - np.eye(10)
    values = np.zeros((1_000, 10))
    for row in range(1, len(values)):
        previous = values[row - 1]
        values[row] = previous + step * drift @ previous + np.sqrt(step) * rng.normal(size=10)
    clock = np.arange(len(values))
    pairs = rng.choice(len(values), (2, n_swaps), replace=False)
    clock[pairs] = clock[pairs[::-1]]
    adata = AnnData(values / np.sqrt(step))  # in these units the diffusion of one step is the identity
    adata.obs["clock"] = clock
    return adata


def inversion_error(n_swaps: int, seed: int, robust: bool) -> float:
    """Return the relative error of the diffusion that is estimated from an inverted path."""
    adata = inverted_path(n_swaps, seed)
    dg.tl.diffusion(adata, clock="clock", robust=robust)
    return relative_error(adata.varp["diffusion"].toarray(), np.eye(10))


def timed_cells(file_stem: str) -> AnnData:
    """Read normalised cells with a latent time or a phase, and model the 50 most variable genes but cyclins."""
    import scanpy as sc

    adata = read_cells(file_stem)
    if "spliced" in adata.layers:
        if "latent_time" not in adata.obs:
            dg.pp.latent_time(adata, n_top_genes=600)
        sc.pp.normalize_total(adata, target_sum=1e4)
        sc.pp.log1p(adata)
    variance = adata.to_df().var()
    is_cyclin = variance.index.str.upper().str.startswith("CCN")
    dg.pp.select_genes(adata, variance[~is_cyclin].nlargest(50).index)
    return adata
