"""Speed and memory, each as a ratio to a baseline in the same run."""

import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from anndata import AnnData, read_h5ad
from baselines import genie3
from common import hardware, isolated, publish, seconds, tumours
from scipy import sparse

import driftgrn as dg
from driftgrn._core.network.drift import fit_drift
from driftgrn._core.network.plan import Plan
from driftgrn._core.solver.convex import formulate
from driftgrn._core.statistics.moments import Moments

TIMED_TREES = 20


def row(work: str, ours: float, baseline: str, theirs: float, result: str, target: str) -> dict:
    return {
        "work": work,
        "seconds": ours,
        "baseline": baseline,
        "its seconds": theirs,
        "result": result,
        "target": target,
    }


def against_cvxpy(n_genes: int, target: int) -> dict:
    ours, theirs, gaps = [], [], []
    for seed in range(3):
        adata = dg.datasets.simulate(n_genes=n_genes, rng=seed)
        options = {"method": "basis_pursuit", "diffusion": adata.varp["true_diffusion"].toarray()}
        ours.append(seconds(lambda: dg.tl.drift(adata, **options), 5))  # noqa: B023
        problem = fit_drift(Moments.of(adata.X), Plan(**options)).problem
        scs, clarabel = formulate(problem)[0], formulate(problem)[0]
        first = seconds(lambda: scs.solve("SCS"))  # noqa: B023
        second = seconds(lambda: clarabel.solve("CLARABEL", time_limit=first))  # noqa: B023
        theirs.append(min(first, second) if clarabel.status == "optimal" else first)
        gaps.append(abs(adata.uns["drift"]["objective"] / scs.value - 1))
    result = f"{sum(theirs) / sum(ours):,.0f} times faster; objectives within {max(gaps):.0e}"
    work = f"`basis_pursuit`, {n_genes} genes"
    return row(
        work,
        np.mean(ours),
        "the faster of SCS and Clarabel",
        np.mean(theirs),
        result,
        f"{target} times; 1e-4",
    )


def against_genie3() -> dict:
    adata = dg.datasets.simulate(n_genes=100)
    ours = seconds(lambda: dg.tl.drift(adata, clock="clock"), 5)
    # The difference of two runs leaves out the fixed cost of each forest, which would not scale.
    few, more = (seconds(lambda trees=trees: genie3(adata.X, trees, -1)) for trees in (TIMED_TREES, 4 * TIMED_TREES))
    theirs = more + (more - few) * (1_000 - 4 * TIMED_TREES) / (3 * TIMED_TREES)
    baseline = f"GENIE3, 1,000 trees, all cores, scaled from {TIMED_TREES} and {4 * TIMED_TREES}"
    return row("default drift, 100 genes", ours, baseline, theirs, f"{theirs / ours:,.0f} times faster", "500 times")


def _many_genes() -> tuple[float, ...]:
    adata = tumours("brca", None)
    dg.pp.cyclin_clock(adata)
    dg.pp.select_genes(adata, adata.var_names[np.argsort(-adata.X.var(axis=0))[:1_600]])
    square = np.random.default_rng(0).random((1_600, 1_600))
    product = seconds(lambda: square @ square, 15)
    drift = seconds(lambda: dg.tl.drift(adata, groupby="status", reference="reference"))
    change = seconds(lambda: dg.tl.perturbation(adata, group="disease"))
    paths = seconds(lambda: dg.tl.pathways(adata))
    if not (adata.uns["drift"]["converged"] and adata.uns["perturbation"]["converged"]):
        raise RuntimeError("A fit of 1,600 genes did not converge.")
    return product, drift, change, paths


def many_genes() -> list[dict]:
    (product, *times), peak = isolated(_many_genes)
    targets = {
        "default drift": "2,000 products, aim 500; 2 GB",
        "perturbation": "finishes",
        "pathways": "finishes",
    }
    return [
        row(f"{work}, 1,600 genes of TCGA breast", time, "one float64 product", product,
            f"{time / product:,.0f} products; all three peak at {peak / 1e9:.2f} GB", target)
        for (work, target), time in zip(targets.items(), times, strict=True)
    ]  # fmt: skip


def _write_atlas(path: Path) -> None:
    rng = np.random.default_rng(0)
    blocks = [sparse.random(10_000, 2_000, 0.1, "csr", np.float32, rng) for _ in range(10)]
    adata = AnnData(sparse.vstack(blocks * 10, "csr"))
    adata.var["modelled"] = np.arange(2_000) % 40 == 0
    adata.write_h5ad(path)


def _read_everything(path: Path) -> float:
    with h5py.File(path) as file:
        return seconds(lambda: [file["X"][part][:] for part in ("data", "indices", "indptr")], 3)


def _fit_backed(path: Path) -> float:
    adata = read_h5ad(path, backed="r")
    return seconds(lambda: dg.tl.drift(adata), 3)


def atlas() -> dict:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "atlas.h5ad")
        isolated(_write_atlas, path)
        read = isolated(_read_everything, path)[0]
        ours, peak = isolated(_fit_backed, path)
    work = "default drift, 1,000,000 simulated cells by 2,000 genes, backed, 10% non-zero, 50 modelled"
    result = f"{ours / read:.1f} times as long; {peak / 1e9:.2f} GB"
    return row(work, ours, "reading the matrix once with h5py", read, result, "3 times; 2 GB")


def more_samples(clock: str | None) -> dict:
    small, large = (dg.datasets.simulate(n_obs, 50, step=0.3) for n_obs in (10_000, 100_000))
    base, ours = (seconds(lambda adata=adata: dg.tl.drift(adata, clock=clock), 5) for adata in (small, large))
    work = f"default drift, 100,000 samples, {'with a' if clock else 'no'} clock"
    return row(work, ours, "10,000 samples", base, f"{ours / base:.1f} times as long", "12 times")


def importing() -> dict:
    base, ours = (
        seconds(lambda name=name: subprocess.run([sys.executable, "-c", f"import {name}"], check=True), 7)
        for name in ("anndata", "driftgrn")
    )
    return row("`import driftgrn`", ours, "`import anndata`", base, f"{ours / base:.2f} times as long", "1.5 times")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rows = [against_cvxpy(50, 15), against_cvxpy(100, 100), against_genie3(), *many_genes(), atlas()]
    publish("speed", pd.DataFrame([*rows, more_samples(None), more_samples("clock"), importing()]), hardware())
