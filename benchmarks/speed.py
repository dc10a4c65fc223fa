"""Speed and memory, each as a ratio to a baseline in the same run."""

import os
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from anndata import AnnData, read_h5ad
from baselines import genie3
from builders.measured import drift_scores, lift, read_measured, read_truths
from builders.real_data import tumours
from peers import grnboost2, portia, timed
from publishing import publish
from scipy import sparse
from timing import hardware, isolated, seconds
from waiting import write_cells

import driftgrn as dg
from driftgrn._core.estimators.constrained import BasisPursuit
from driftgrn._core.solver.convex import formulate
from driftgrn._core.statistics.samples import Samples

TIMED_TREES = 20


def row(work: str, ours: float, baseline: str, theirs: float, result: str) -> dict:
    return {"work": work, "seconds": ours, "baseline": baseline, "its seconds": theirs, "result": result}


def against_cvxpy(n_genes: int) -> dict:
    ours, theirs, gaps = [], [], []
    for seed in range(3):
        adata = dg.datasets.simulate(n_genes=n_genes, rng=seed)
        options = {"method": "basis_pursuit", "diffusion": adata.varp["true_diffusion"].toarray()}
        ours.append(seconds(lambda: dg.tl.drift(adata, **options), 5))  # noqa: B023
        estimator = BasisPursuit(diffusion=options["diffusion"])
        problem = estimator.fit(estimator.data(Samples(adata.X, np.zeros(adata.n_obs, int), None))).problem
        scs, clarabel = formulate(problem)[0], formulate(problem)[0]
        first = seconds(lambda: scs.solve("SCS"))  # noqa: B023
        second = seconds(lambda: clarabel.solve("CLARABEL", time_limit=first))  # noqa: B023
        theirs.append(min(first, second) if clarabel.status == "optimal" else first)
        gaps.append(abs(adata.uns["drift"]["objective"] / scs.value - 1))
    result = f"{sum(theirs) / sum(ours):,.0f} times faster; objectives within {max(gaps):.0e}"
    work = f"`basis_pursuit`, {n_genes} genes"
    return row(work, np.mean(ours), "the faster of SCS and Clarabel", np.mean(theirs), result)


def against_genie3() -> dict:
    adata = dg.datasets.simulate(n_genes=100)
    ours = seconds(lambda: dg.tl.drift(adata, clock="clock"), 5)
    # The difference of two runs leaves out the fixed cost of each forest, which would not scale.
    few, more = (seconds(lambda trees=trees: genie3(adata.X, trees, -1)) for trees in (TIMED_TREES, 4 * TIMED_TREES))
    theirs = more + (more - few) * (1_000 - 4 * TIMED_TREES) / (3 * TIMED_TREES)
    baseline = f"GENIE3, 1,000 trees, all cores, scaled from {TIMED_TREES} and {4 * TIMED_TREES}"
    return row("default drift, 100 genes", ours, baseline, theirs, f"{theirs / ours:,.0f} times faster")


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
    return [
        row(f"{work}, 1,600 genes of TCGA breast", time, "one float64 product", product,
            f"{time / product:,.0f} products; all three peak at {peak / 1e9:.2f} GB")
        for work, time in zip(("default drift", "perturbation", "pathways"), times, strict=True)
    ]  # fmt: skip


def whole_transcriptome(n_obs: int = 1_000) -> AnnData:
    """1,600 real genes of breast tumours as regulators, and 18,400 simulated targets of three of them each."""
    real, rng = tumours("brca", None)[:n_obs], np.random.default_rng(0)
    regulators = np.asarray(real.X)[:, np.argsort(-real.X.var(axis=0))[:1_600]]
    weights = sparse.random(1_600, 18_400, 3 / 1_600, "csr", random_state=rng, data_rvs=rng.standard_normal)
    targets = 6 + (regulators - regulators.mean(axis=0)) @ weights / 4 + rng.standard_normal((n_obs, 18_400))
    return AnnData(np.hstack([regulators, targets]), real.obs[["status"]])


def _transcriptome() -> tuple[float, ...]:
    adata = whole_transcriptome()
    tall, square = np.ones((20_000, 1_600)), np.ones((1_600, 1_600))
    product = seconds(partial(np.matmul, tall, square), 3)
    del tall
    drift = seconds(lambda: dg.tl.drift(adata, regulators=adata.var_names[:1_600]), 3)
    return product, drift


def _boost(targets: range) -> float:
    values = np.asarray(whole_transcriptome().X)
    return timed(grnboost2, values, np.arange(1_600), targets)[1] / len(targets)


def transcriptome() -> list[dict]:
    (product, ours), peak = isolated(_transcriptome)
    theirs = isolated(_boost, range(250, 20_000, 1_000))[0] * 20_000 / os.cpu_count()
    work = "default drift, 1,600 regulators, 20,000 genes, 1,000 samples"
    return [
        row(
            work,
            ours,
            "one float64 product, 20,000 by 1,600 by 1,600",
            product,
            f"{ours / product:.1f} products; {peak / 1e9:.2f} GB",
        ),
        row(
            "the same",
            ours,
            "GRNBoost2, scaled from 20 targets to all, on all cores",
            theirs,
            f"{theirs / ours:,.0f} times faster",
        ),
    ]


def against_portia(name: str) -> dict:
    adata, scores = read_measured(name, every_gene=True), {}
    values, regulators = adata.to_df().to_numpy(dtype=float), np.flatnonzero(adata.var["is_tf"])
    ours = seconds(lambda: dg.tl.drift(adata, regulators=adata.var_names[regulators]), 3)
    theirs = seconds(lambda: scores.update(theirs=portia(values, regulators)))
    lifts = [lift(adata, found, read_truths(name)[name]) for found in (drift_scores(adata), scores["theirs"])]
    result = f"{theirs / ours:,.0f} times faster; lift {lifts[0]:.2f} against {lifts[1]:.2f}"
    return row(f"default drift, all {adata.n_vars:,} genes of `{name}`", ours, "PORTIA", theirs, result)


def _fit_cells(path: Path) -> float:
    adata = read_h5ad(path, backed="r")
    return seconds(lambda: dg.tl.drift(adata, regulators=adata.var_names[:1_600]))


def many_cells() -> dict:
    runs = []
    with tempfile.TemporaryDirectory() as folder:
        for thousands in (10, 100):
            isolated(write_cells, path := Path(folder, "cells.h5ad"), thousands, 20_000)
            runs.append(isolated(_fit_cells, path))
    (base, _), (ours, peak) = runs
    work = "default drift, 100,000 simulated sparse cells, backed, 1,600 regulators, 20,000 genes"
    return row(work, ours, "10,000 cells", base, f"{ours / base:.1f} times as long; {peak / 1e9:.2f} GB")


def _write_atlas(path: Path) -> None:
    rng = np.random.default_rng(0)
    blocks = [sparse.random(10_000, 2_000, 0.1, "csr", np.float32, rng) for _ in range(100)]
    adata = AnnData(sparse.vstack(blocks, "csr"))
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
    return row(work, ours, "reading the matrix once with h5py", read, result)


def more_samples(clock: str | None) -> dict:
    small, large = (dg.datasets.simulate(n_obs, 50, step=0.3) for n_obs in (10_000, 100_000))
    base, ours = (seconds(lambda adata=adata: dg.tl.drift(adata, clock=clock), 5) for adata in (small, large))
    work = f"default drift, 100,000 samples, {'with a' if clock else 'no'} clock"
    return row(work, ours, "10,000 samples", base, f"{ours / base:.1f} times as long")


def importing() -> dict:
    base, ours = (
        seconds(lambda name=name: subprocess.run([sys.executable, "-c", f"import {name}"], check=True), 7)
        for name in ("anndata", "driftgrn")
    )
    return row("`import driftgrn`", ours, "`import anndata`", base, f"{ours / base:.2f} times as long")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rows = [against_cvxpy(50), against_cvxpy(100), against_genie3(), *many_genes(), atlas()]
    publish(
        "speed_transcriptome", [*transcriptome(), against_portia("ecoli"), against_portia("bsubtilis"), many_cells()]
    )
    publish("speed", pd.DataFrame([*rows, more_samples(None), more_samples("clock"), importing()]), hardware())
