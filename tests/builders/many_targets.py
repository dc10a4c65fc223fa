"""Simulations in which a few regulators drive many targets, and their fit."""

import numpy as np
from anndata import AnnData

import driftgrn as dg
from driftgrn._core.simulation import random_drift
from driftgrn.datasets._simulate import cohort


def with_targets(n_regulators: int, n_targets: int, n_obs: int, seed: int, n_changes: int = 0) -> AnnData:
    """Simulate a network of regulators, some of them hubs, and targets that have two regulators each.

    The regulators come first and their names start with R. The targets regulate nothing. The disease has half as
    many samples as the reference, and a changed edge into each of ``n_changes`` targets.
    """
    rng = np.random.default_rng(seed)
    n_genes = n_regulators + n_targets
    targets = np.arange(n_regulators, n_genes)

    drift = np.diag(-rng.uniform(0.8, 1.5, n_genes))
    popularity = rng.lognormal(0, 1, n_regulators)
    drift[:n_regulators, :n_regulators] = random_drift(n_regulators, 2, rng)
    for target in targets:
        regulators = rng.choice(n_regulators, 2, replace=False, p=popularity / popularity.sum())
        sizes = rng.uniform(0.4, 1, 2)
        signs = rng.choice([-1, 1], 2)
        drift[target, regulators] = sizes * signs / 2**0.5

    changed_targets = rng.choice(targets, n_changes, replace=False)
    changed_regulators = rng.choice(n_regulators, n_changes)
    change = np.zeros((n_genes, n_genes))
    change[changed_targets, changed_regulators] = 1

    diffusion = np.diag(rng.uniform(0.5, 2, n_genes))
    names = [f"R{gene}" for gene in range(n_regulators)] + [f"T{gene}" for gene in targets]
    return cohort(drift, change, diffusion, (n_obs, n_obs // 2), None, names, rng)


def fit_targets(adata: AnnData, *, whole: bool = False, **options: object) -> AnnData:
    """Return a copy with its drift and perturbation, fitted target by target or, if ``whole``, all together."""
    regulators = adata.var_names[adata.var_names.str.startswith("R")]
    if whole:
        options["diffusion"] = "diagonal"  # naming the diffusion, even as the default, asks for the whole fit
    fitted = dg.tl.drift(adata, groupby="status", reference="reference", regulators=regulators, copy=True, **options)
    dg.tl.perturbation(fitted, group="disease")
    return fitted
