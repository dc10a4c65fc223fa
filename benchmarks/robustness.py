"""What measuring does to a simulation, and what is left of the accuracy."""

import warnings

import numpy as np
import scanpy as sc
from anndata import AnnData
from builders.real_data import pancreas_cells
from common import aupr, publish
from scipy.linalg import block_diag
from scipy.sparse import csr_matrix

import driftgrn as dg

SEEDS = range(200, 210)


def with_wild_samples(seed: int) -> AnnData:
    adata = dg.datasets.simulate(rng=seed)
    adata.X[:5] += 8 * adata.X.std(axis=0) * np.random.default_rng(seed).standard_normal((5, adata.n_vars))
    return adata


def with_hidden_factors(seed: int) -> AnnData:
    """Three factors touch the 30 modelled genes and 500 others."""
    inner, rng = dg.datasets.simulate(rng=seed), np.random.default_rng(seed)
    values = np.hstack([inner.X, 8 + rng.standard_normal((inner.n_obs, 500))])
    adata = AnnData(values + rng.standard_normal((inner.n_obs, 3)) @ rng.normal(0, 0.6, (3, 530)))
    adata.var["modelled"] = np.arange(530) < 30
    adata.varp["true_drift"] = csr_matrix(block_diag(inner.varp["true_drift"].toarray(), np.zeros((500, 500))))
    return adata


def as_counts(seed: int, mean: float) -> AnnData:
    adata = dg.datasets.simulate(rng=seed)
    rates = np.exp(adata.X - adata.X.mean(axis=0))
    adata.X = np.log1p(np.random.default_rng(seed).poisson(mean * rates / rates.mean(axis=0)))
    return adata


def with_pseudotime(seed: int, kind: str) -> AnnData:
    """Skewed, independent samples, with a clock that is computed from them."""
    adata = dg.datasets.simulate(rng=seed)
    adata.X = np.exp((adata.X - adata.X.mean(axis=0)) * 0.7)
    cells = sc.pp.scale(AnnData(adata.X.copy()), copy=True)
    if kind == "first component":
        adata.obs["clock"] = np.linalg.svd(cells.X, full_matrices=False)[0][:, 0]
    elif kind == "sum of genes":
        adata.obs["clock"] = adata.X.sum(axis=1)
    else:
        adata.obs["clock"] = np.linalg.norm(cells.X - cells.X[cells.X[:, 0].argmax()], axis=1)
    return adata


def path(seed: int, sign: int) -> AnnData:
    adata = dg.datasets.simulate(step=0.3, rng=seed)
    adata.obs["clock"] *= sign
    return adata


def accuracy(simulations: list[AnnData], **options: object) -> float:
    return float(np.mean([aupr(dg.tl.drift(adata, copy=True, **options)) for adata in simulations]))


def damage() -> None:
    wild, hidden = ([make(seed) for seed in SEEDS] for make in (with_wild_samples, with_hidden_factors))
    for adata in hidden:
        dg.pp.hidden_factors(adata)
    rows = {
        "clean": accuracy([dg.datasets.simulate(rng=seed) for seed in SEEDS]),
        "5 wild samples": accuracy(wild),
        '5 wild samples, `outliers="keep"`': accuracy(wild, outliers="keep"),
        "3 hidden factors": accuracy(hidden),
        "3 hidden factors, after `pp.hidden_factors`": accuracy(hidden, covariates="hidden_factors"),
    }
    for mean in (10, 2, 0.5):
        rows[f"logged Poisson counts with mean {mean}"] = accuracy([as_counts(seed, mean) for seed in SEEDS])
    note = f"Means over {len(SEEDS)} simulations of 30 genes and 1,000 independent samples."
    publish("robustness_damage", [{"simulated data": name, "AUPR": value} for name, value in rows.items()], note)


def clocks() -> None:
    seeds, rows = range(200, 220), []
    cases = {"exact": [path(seed, 1) for seed in seeds], "reversed": [path(seed, -1) for seed in seeds]}
    for kind in ("first component", "sum of genes", "distance from a root"):
        cases[f"{kind}, of independent samples"] = [with_pseudotime(seed, kind) for seed in seeds]
    for name, simulations in cases.items():
        fits = [dg.tl.drift(adata, clock="clock", copy=True) for adata in simulations]
        records = [adata.uns["drift"] for adata in fits]
        rows.append(
            {
                "clock": name,
                "trust high": sum(record["direction_trust"] == "high" for record in records),
                "called reversed": sum(record["evidence"]["doubt"] == "reversed" for record in records),
                "AUPR": np.mean([aupr(adata) for adata in fits]),
                "AUPR with no clock": accuracy(simulations),
            }
        )
    publish("robustness_clocks", rows, f"Of {len(seeds)} simulations each.")


def rare_edges(adata: AnnData, **options: object) -> dict:
    rare = adata.var_names[(adata.to_df() > 0).mean() < 0.03]
    top = dg.get.edges(dg.tl.drift(adata, copy=True, **options)).head(100)
    touched = top["regulator"].isin(rare) | top["target"].isin(rare)
    return {
        "top 100 edges that touch a rare gene": int(touched.sum()),
        "rare genes (%)": 100 * len(rare) / adata.n_vars,
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    damage()
    clocks()
    rows = [{"clock": clock or "none"} | rare_edges(pancreas_cells(), clock=clock) for clock in ("latent_time", None)]
    publish("robustness_rare", rows, "Pancreas, 400 variable genes. A rare gene is seen in under 3% of the cells.")
