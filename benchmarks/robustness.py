"""What measuring does to a simulation, and what is left of the accuracy."""

import warnings

import numpy as np
from builders.clocks import timed_path, with_pseudotime
from builders.real_data import pancreas_cells
from builders.scores import aupr, mean_aupr, rare_edges
from builders.simulations import as_counts, with_hidden_factors, with_wild_samples
from publishing import publish

import driftgrn as dg

SEEDS = range(200, 210)


def damage() -> None:
    wild, hidden = ([make(seed) for seed in SEEDS] for make in (with_wild_samples, with_hidden_factors))
    for adata in hidden:
        dg.pp.hidden_factors(adata)
    rows = {
        "clean": mean_aupr([dg.datasets.simulate(rng=seed) for seed in SEEDS]),
        "5 wild samples": mean_aupr(wild),
        '5 wild samples, `outliers="keep"`': mean_aupr(wild, outliers="keep"),
        "3 hidden factors": mean_aupr(hidden),
        "3 hidden factors, after `pp.hidden_factors`": mean_aupr(hidden, covariates="hidden_factors"),
    }
    for mean in (10, 2, 0.5):
        rows[f"logged Poisson counts with mean {mean}"] = mean_aupr([as_counts(seed, mean) for seed in SEEDS])
    note = f"Means over {len(SEEDS)} simulations of 30 genes and 1,000 independent samples."
    publish("robustness_damage", [{"simulated data": name, "AUPR": value} for name, value in rows.items()], note)


def clocks() -> None:
    seeds, rows = range(200, 220), []
    cases = {"exact": [timed_path(seed, 1) for seed in seeds], "reversed": [timed_path(seed, -1) for seed in seeds]}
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
                "AUPR with no clock": mean_aupr(simulations),
            }
        )
    publish("robustness_clocks", rows, f"Of {len(seeds)} simulations each.")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    damage()
    clocks()
    rows = [{"clock": clock or "none"} | rare_edges(pancreas_cells(), clock=clock) for clock in ("latent_time", None)]
    publish("robustness_rare", rows, "Pancreas, 400 variable genes. A rare gene is seen in under 3% of the cells.")
