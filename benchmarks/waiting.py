"""The cost of evidence on a transcriptome and on many cells, as a ratio to a baseline in the same run."""

import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from anndata import AnnData, read_h5ad
from publishing import publish
from scipy import sparse
from timing import hardware, isolated, seconds

import driftgrn as dg
from driftgrn._cli import main


def cohort() -> AnnData:
    from speed import whole_transcriptome

    adata = whole_transcriptome(1_091)
    adata.obs["status"] = np.resize(["reference", "disease"], adata.n_obs)
    return adata


def product() -> float:
    return seconds(partial(np.matmul, np.ones((20_000, 1_600)), np.ones((1_600, 1_600))), 3)


def _tools() -> dict:
    adata = cohort()
    options = {"groupby": "status", "reference": "reference", "regulators": adata.var_names[:1_600]}
    calls = {
        "`tl.drift`": lambda: dg.tl.drift(adata, **options),
        "`tl.perturbation`, 199 permutations": lambda: dg.tl.perturbation(adata, group="disease", n_permutations=199),
        "`tl.stability` of the drift, 50 resamples": lambda: dg.tl.stability(adata, n_resamples=50),
        "`tl.stability` of the perturbation, 50 resamples": lambda: dg.tl.stability(
            adata, key="perturbation", n_resamples=50
        ),
        "`tl.evaluate`, in halves": lambda: dg.tl.evaluate(adata),
    }
    return {name: seconds(call) for name, call in calls.items()}


def _write_cohort(folder: Path) -> None:
    (adata := cohort()).write_h5ad(folder / "cohort.h5ad")
    (folder / "factors.txt").write_text("\n".join(adata.var_names[:1_600]))


def _command(folder: Path) -> dict:
    arguments = ["run", folder / "cohort.h5ad", "--regulators", folder / "factors.txt", "--out", folder / "out"]
    arguments += ["--groupby", "status", "--reference", "reference", "--group", "disease"]
    statuses = []
    spent = seconds(lambda: statuses.append(main(list(map(str, arguments)))))
    if any(statuses):
        raise RuntimeError("The command failed.")
    return {"`driftgrn run`, with its defaults": spent}


def transcriptome() -> None:
    with tempfile.TemporaryDirectory() as folder:
        isolated(_write_cohort, Path(folder))
        runs, unit = [isolated(_tools), isolated(_command, Path(folder))], product()
    rows = [
        {"work": name, "seconds": spent, "products": spent / unit, "the process's peak (GB)": peak / 1e9}
        for times, peak in runs
        for name, spent in times.items()
    ]
    note = f"1,600 regulators, 20,000 genes, 1,091 samples in two groups. One product takes {unit:.2f} s. {hardware()}"
    publish("waiting_transcriptome", rows, note)


def write_cells(path: Path, thousands: int, n_genes: int = 5_000) -> None:
    """Simulated counts with ten shared programmes and uneven depth, of eight donors in two conditions."""
    rng, blocks = np.random.default_rng(0), []
    loadings, levels = rng.normal(0, 0.2, (10, n_genes)).astype("f4"), rng.normal(-3, 1, n_genes).astype("f4")
    for _ in range(thousands):
        rates = np.exp(rng.standard_normal((1_000, 10), "f4") @ loadings + levels + rng.normal(0, 0.3, (1_000, 1)))
        counts = sparse.csr_matrix(rng.poisson(rates), dtype=np.float32)
        blocks.append((sparse.diags(1e4 / counts.sum(axis=1).A1) @ counts).log1p().astype(np.float32))
    rows = np.arange(1_000 * thousands)
    obs = pd.DataFrame(
        {"donor": [f"patient {at * 8 // len(rows)}" for at in rows], "status": np.resize(["a", "b"], len(rows))}
    )
    AnnData(sparse.vstack(blocks, "csr"), obs.rename(index=str)).write_h5ad(path)


def _cells(path: Path) -> dict:
    adata = read_h5ad(path, backed="r")
    options = {"groupby": "status", "reference": "a", "donor": "donor", "regulators": adata.var_names[:1_000]}
    return {
        "drift (s)": seconds(lambda: dg.tl.drift(adata, **options)),
        "perturbation, 199 permutations (s)": seconds(lambda: dg.tl.perturbation(adata, group="b", n_permutations=199)),
        "stability, 50 resamples (s)": seconds(lambda: dg.tl.stability(adata, n_resamples=50)),
    }


def many_cells() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for thousands in (10, 100):
            isolated(write_cells, path := Path(folder, "cells.h5ad"), thousands)
            times, peak = isolated(_cells, path)
            rows.append({"cells": 1_000 * thousands, **times, "peak (GB)": peak / 1e9})
    publish("waiting_cells", rows, "Simulated sparse counts, backed: 1,000 regulators, 5,000 genes, 8 paired donors.")


def cluster() -> None:
    from distributed import Client, LocalCluster

    adata = dg.datasets.simulate(n_genes=100, n_changes=8)
    dg.tl.drift(adata, groupby="status", reference="reference")
    calls = {
        "999 permutations": partial(dg.tl.perturbation, adata, group="disease", n_permutations=999),
        "200 resamples": partial(dg.tl.stability, adata, n_resamples=200),
    }
    alone = {name: seconds(partial(call, n_jobs=1)) for name, call in calls.items()}
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, **options) as local, Client(local), joblib.parallel_config("dask"):
        dg.tl.stability(adata, n_resamples=4, n_jobs=-1)  # the workers import the package
        spread = {name: seconds(partial(call, n_jobs=-1)) for name, call in calls.items()}
    rows = [
        {
            "work": name,
            "one process (s)": alone[name],
            "two Dask workers (s)": spread[name],
            "gain": alone[name] / spread[name],
        }
        for name in calls
    ]
    publish("waiting_cluster", rows, "100 simulated genes, fitted together.")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ("transcriptome", "many_cells", "cluster"):
        globals()[part]()
