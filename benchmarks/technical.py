"""The edges that depth alone gives, and the real changes that must be found in spite of the guards."""

import sys
import warnings

import pandas as pd
from builders.fits import fit_with_factors
from builders.many_targets import with_targets
from builders.real_data import normalised, raw_counts, tumours
from builders.technical import edge_counts
from publishing import publish

import driftgrn as dg

RUNS = 20
SETS = ("monocytes", "B cells", "glioblastoma", "colon")


def planted(seed: int, n_obs: int) -> dict:
    """Twenty changed edges among 600 targets of 50 regulators."""
    adata = with_targets(50, 600, n_obs, seed, 20)
    dg.tl.drift(adata, groupby="status", reference="reference", regulators=adata.var_names[:50])
    dg.tl.perturbation(adata, group="disease", n_permutations=99, rng=seed)
    found, truth = dg.get.edges(adata, "perturbation"), dg.get.graph(adata, "true_perturbation")
    pairs, targets = found.query("qvalue <= 0.1"), set(found.query("target_qvalue <= 0.1")["target"])
    right = sum(truth.has_edge(edge.regulator, edge.target) for edge in pairs.itertuples())
    hit = sum(truth.in_degree(target) > 0 for target in targets)
    return {
        "true pairs": right,
        "false pairs": len(pairs) - right,
        "true targets": hit,
        "false targets": len(targets) - hit,
    }


def real_contrasts() -> list[dict]:
    rows, cells = [], normalised(raw_counts("glioblastoma"))
    for name, adata, design, group in (
        (
            "TCGA breast, luminal A against basal",
            tumours("brca", None),
            {"groupby": "PAM50", "reference": "LumA"},
            "Basal",
        ),
        (
            "glioblastoma, 5 pairs",
            cells,
            {"groupby": "condition", "reference": "ctrl", "donor": "donor"},
            "panobinostat",
        ),
    ):
        dg.tl.perturbation(fit_with_factors(adata, **design), group=group, n_permutations=199)
        found = dg.get.edges(adata, "perturbation")
        counts = {"pairs at q ≤ 0.1": int((found["qvalue"] <= 0.1).sum())}
        counts["targets at q ≤ 0.1"] = found.query("target_qvalue <= 0.1")["target"].nunique()
        rows.append({"contrast": name, "p": adata.uns["perturbation"]["pvalue"]} | counts)
    return rows


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else RUNS
    publish("technical_edges", list(map(edge_counts, SETS)), "Selected edges, with the factors as regulators.")
    publish("technical_real", real_contrasts())
    rows = [
        {"samples": f"{n:,} and {n // 2:,}", **pd.DataFrame([planted(seed, n) for seed in range(runs)]).mean()}
        for n in (200, 400, 1_000)
    ]
    publish("technical_planted", rows, f"Simulated: 20 changed edges, at q ≤ 0.1, as the mean of {runs} runs.")
