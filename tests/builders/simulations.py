"""Simulations of one network, made exact or damaged as measurements are."""

import numpy as np
from anndata import AnnData
from scipy import sparse
from scipy.linalg import block_diag, solve_continuous_lyapunov

import driftgrn as dg


def with_exact_moments(n_genes: int, seed: int) -> AnnData:
    """Simulate samples whose covariance is exactly the stationary one."""
    adata = dg.datasets.simulate(4 * n_genes, n_genes, rng=seed)
    drift = adata.varp["true_drift"].toarray()
    diffusion = adata.varp["true_diffusion"].toarray()
    covariance = solve_continuous_lyapunov(drift, -diffusion)
    orthonormal, _ = np.linalg.qr(adata.X - adata.X.mean(axis=0))
    whitened = orthonormal * np.sqrt(adata.n_obs - 1)
    adata.X = whitened @ np.linalg.cholesky(covariance).T
    return adata


def with_wild_samples(seed: int) -> AnnData:
    """Simulate samples, and add noise of eight deviations to the first five."""
    adata = dg.datasets.simulate(rng=seed)
    noise = np.random.default_rng(seed).standard_normal((5, adata.n_vars))
    adata.X[:5] += 8 * adata.X.std(axis=0) * noise
    return adata


def with_hidden_factors(seed: int) -> AnnData:
    """Simulate 30 modelled genes and 500 others, all of which follow three hidden factors."""
    network = dg.datasets.simulate(rng=seed)
    rng = np.random.default_rng(seed)
    other_genes = 8 + rng.standard_normal((network.n_obs, 500))
    factors = rng.standard_normal((network.n_obs, 3))
    loadings = rng.normal(0, 0.6, (3, 530))
    adata = AnnData(np.hstack([network.X, other_genes]) + factors @ loadings)
    adata.var["modelled"] = np.arange(530) < 30
    drift = block_diag(network.varp["true_drift"].toarray(), np.zeros((500, 500)))
    adata.varp["true_drift"] = sparse.csr_matrix(drift)
    return adata


def as_counts(seed: int, mean: float) -> AnnData:
    """Simulate samples, and draw logged Poisson counts with this mean around their exponentials."""
    adata = dg.datasets.simulate(rng=seed)
    rates = np.exp(adata.X - adata.X.mean(axis=0))
    adata.X = np.log1p(np.random.default_rng(seed).poisson(mean * rates / rates.mean(axis=0)))
    return adata
