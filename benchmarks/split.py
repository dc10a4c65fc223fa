"""The fit of each target by itself, beside the whole fit, on simulations that are small enough for both."""

import warnings

import numpy as np
from anndata import AnnData
from builders.scores import aupr
from common import publish

import driftgrn as dg
from driftgrn._core.simulation import random_drift
from driftgrn.datasets._simulate import cohort


def with_targets(n_regulators: int, n_targets: int, n_obs: int, seed: int, n_changes: int = 0) -> AnnData:
    """A network of regulators, some of them hubs, and targets that have two regulators each and regulate nothing."""
    rng, n = np.random.default_rng(seed), n_regulators + n_targets
    drift, change, chances = np.diag(-rng.uniform(0.8, 1.5, n)), np.zeros((n, n)), rng.lognormal(0, 1, n_regulators)
    drift[:n_regulators, :n_regulators] = random_drift(n_regulators, 2, rng)
    for target in range(n_regulators, n):
        chosen = rng.choice(n_regulators, 2, replace=False, p=chances / chances.sum())
        drift[target, chosen] = rng.uniform(0.4, 1, 2) * rng.choice([-1, 1], 2) / 2**0.5
    change[rng.choice(np.arange(n_regulators, n), n_changes, replace=False), rng.choice(n_regulators, n_changes)] = 1
    names = [f"R{gene}" if gene < n_regulators else f"T{gene}" for gene in range(n)]
    return cohort(drift, change, np.diag(rng.uniform(0.5, 2, n)), (n_obs, n_obs // 2), None, names, rng)


def fitted(adata: AnnData, *, whole: bool = False, **options: object) -> AnnData:
    """Naming the diffusion, even as the default, asks for the whole fit."""
    regulators = adata.var_names[adata.var_names.str.startswith("R")]
    options |= {"diffusion": "diagonal"} if whole else {}
    adata = dg.tl.drift(adata, groupby="status", reference="reference", regulators=regulators, copy=True, **options)
    dg.tl.perturbation(adata, group="disease")
    return adata


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rows = []
    for shape in ((10, 400, 1_000), (20, 500, 300), (50, 600, 1_000), (50, 600, 200), (150, 500, 300)):
        simulations = [with_targets(*shape, seed, 20) for seed in range(3)]
        fits = {name: [fitted(adata, whole=name == "whole") for adata in simulations] for name in ("split", "whole")}
        row = dict(zip(("regulators", "targets", "samples"), shape, strict=True))
        for key in ("drift", "perturbation"):
            row |= {f"{key}, {name}": np.mean([aupr(adata, key) for adata in fits[name]]) for name in fits}
        rows.append(row)
    publish(
        "accuracy_split",
        rows,
        "AUPR, as the mean of 3 simulations. The disease has half as many samples, and 20 changed edges.",
    )
