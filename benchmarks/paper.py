"""The paper's algorithms as printed beside their corrected forms, and its RORC finding on TCGA."""

import warnings

import cvxpy as cp
import numpy as np
import pandas as pd
from anndata import AnnData
from builders.fits import fit
from builders.real_data import tumours
from builders.scores import aupr, off_diagonal, recovery_error, relative_error
from builders.simulations import with_exact_moments
from publishing import publish
from sklearn.metrics import average_precision_score

import driftgrn as dg

SEEDS = range(100, 120)


def row_norm_error(adata: AnnData) -> float:
    """The right equation with the printed norm."""
    drift, covariance = cp.Variable((adata.n_vars,) * 2), np.cov(adata.X.T)
    equation = drift @ covariance + covariance @ drift.T + adata.varp["true_diffusion"].toarray() == 0
    cp.Problem(cp.Minimize(cp.sum(cp.norm(drift, axis=1))), [equation]).solve("SCS", eps=1e-4)
    return relative_error(drift.value, adata.varp["true_drift"].toarray())


def algorithm_one() -> None:
    rows = []
    for n_genes in (10, 50):
        cases = [with_exact_moments(n_genes, seed) for seed in SEEDS]
        errors = [(recovery_error(a, "paper"), row_norm_error(a), recovery_error(a, "basis_pursuit")) for a in cases]
        rows.append((n_genes, *np.median(errors, axis=0)))
    table = pd.DataFrame(rows, columns=["genes", "as printed", "right equation", "right equation and 1-norm"])
    publish(
        "paper_drift",
        table,
        f"Median relative error from exact moments, over {len(SEEDS)} networks with 2 regulators a gene.",
    )


def algorithm_two() -> None:
    rows = []
    for seed in SEEDS:
        adata = dg.datasets.simulate(n_changes=8, rng=seed)
        scores = {method: aupr(fit(adata, method=method), "perturbation") for method in ("paper", "lasso")}
        dg.tl.drift(adata, groupby="status", reference="disease", key_added="second")
        difference = np.abs(off_diagonal(dg.get.matrix(adata, "second") - dg.get.matrix(adata)))
        truth = off_diagonal(dg.get.matrix(adata, "true_perturbation")) != 0
        rows.append(scores | {"subtracting two fits": average_precision_score(truth, difference)})
    note = f"Mean AUPR over {len(SEEDS)} simulations: 8 changed edges among 30 genes, 1,000 and 200 samples."
    publish("paper_perturbation", [pd.DataFrame(rows).mean()], note)


def sorting_and_exponent() -> None:
    """What sorting ``g`` does to the planted edges, and how far the logarithmic norm lies above the exponent."""
    kept, gaps = [], []
    for seed in SEEDS:
        adata = fit(dg.datasets.simulate(n_changes=8, rng=seed))
        g, (drift, change) = (
            adata.uns["perturbation"]["correlation"],
            (adata.varp[f"true_{key}"].toarray() for key in ("drift", "perturbation")),
        )
        kept.append(
            [np.mean((order[:, None] * change)[change != 0] >= 0.05) for order in (g[np.argsort(-np.abs(g))], g)]
        )
        gaps.append([np.linalg.eigvalsh(drift + drift.T)[-1] / 2, np.linalg.eigvals(drift).real.max()])
    note = f"Means over {len(SEEDS)} simulated 30-gene networks."
    publish(
        "paper_sorting",
        [
            dict(
                zip(
                    ["planted edges kept, g sorted", "kept, g in gene order"],
                    np.mean(kept, axis=0),
                    strict=True,
                )
            )
        ],
        note,
    )
    publish(
        "paper_exponent",
        [dict(zip(["logarithmic norm", "Lyapunov exponent"], np.mean(gaps, axis=0), strict=True))],
        note,
    )


def fitted_tumours(study: str, settings: str) -> AnnData:
    paper = settings == "the paper's"
    adata = tumours(study, "paper" if paper else "nuclear_receptors")
    dg.pp.cyclin_clock(adata, weights={"CCNA1": 10, "CCND1": -1} if paper else None)
    method = {"method": "paper"} if paper else {}
    subtype = "PAM50" if "PAM50" in settings and study == "brca" else None
    dg.tl.drift(adata, groupby="status", reference="reference", scale=not paper, covariates=subtype or (), **method)
    dg.tl.perturbation(adata, group="disease", n_permutations=999, strata=subtype, n_jobs=-1, **method)
    return adata


def rorc() -> None:
    rows = []
    for settings in ("the paper's", "ours", "ours, with PAM50 removed from breast"):
        breast, colon = (fitted_tumours(study, settings) for study in ("brca", "coad"))
        dg.tl.basket_genes(breast, colon, n_permutations=199, n_jobs=-1)
        genes, in_paths = dg.get.basket_genes(breast), []
        for adata in (breast, colon):
            dg.tl.pathways(adata, through="basket", threshold=0.05 if settings == "the paper's" else None)
            paths = dg.get.pathways(adata)["genes"]
            in_paths.append(f"{sum('RORC' in path for path in paths)} of {len(paths)}")
        rank = int(np.flatnonzero(genes["gene"] == "RORC")[0])
        rows.append(
            {
                "settings": settings,
                "RORC's rank of 48": rank + 1,
                "its adjusted p": genes["pvalue"][rank],
                "top three": ", ".join(genes["gene"][:3]),
                "smallest adjusted p": genes["pvalue"].min(),
                "pathways with RORC (breast; colon)": "; ".join(in_paths),
                "p for any change (breast; colon)": "; ".join(
                    f"{a.uns['perturbation']['pvalue']:.2g}" for a in (breast, colon)
                ),
            }
        )
    publish(
        "paper_rorc",
        rows,
        "No positive lymph node against any. 199 permutations for genes, and 999 for any change.",
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    algorithm_one()
    algorithm_two()
    sorting_and_exponent()
    rorc()
