"""What the command reads."""

import signal
import subprocess
import sys
from pathlib import Path

import anndata as ad
import h5py
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from builders.simulations import with_hidden_factors
from scipy import io, sparse

from driftgrn._cli import main
from driftgrn._cli._output import _scratch_prefix

RULES = ["--groupby", "status", "--reference", "reference", "--group", "disease"]


def run(*arguments):
    quick = ["--permutations", "0", "--resamples", "0", "--clock", "none", "--genes", "all", "--out", "out"]
    return main(["run", *RULES, *quick, *arguments])


def saved():
    return ad.read_h5ad(next(Path("out").glob("*.h5ad")))


@pytest.fixture
def counts():
    frame = pd.DataFrame(np.random.default_rng(0).poisson(20, (30, 4)), [f"c{at}" for at in range(30)], list("WXYZ"))
    pd.DataFrame({"status": ["reference", "disease"] * 15}, frame.index.rename("id"))[::-1].to_csv("sheet.csv")
    return frame


@pytest.mark.parametrize("path", ["tenx", "tenx.h5", "cells.loom"])
def test_10x_and_loom(counts, path):
    matrix = sparse.csc_matrix(counts.T.to_numpy())
    if path == "tenx":
        Path(path).mkdir()
        io.mmwrite("tenx/matrix.mtx", matrix)
        Path("tenx/genes.tsv").write_text("".join(f"id{gene}\t{gene}\n" for gene in counts))
        Path("tenx/barcodes.tsv").write_text("\n".join(counts.index))
    elif path == "tenx.h5":
        names = {"genes": counts.columns, "gene_names": counts.columns, "barcodes": counts.index}
        with h5py.File(path, "w") as file:
            for part in ("data", "indices", "indptr", "shape"):
                file[f"genome/{part}"] = getattr(matrix, part)
            for part, values in names.items():
                file[f"genome/{part}"] = np.array(list(values), dtype="S")
    else:
        import loompy

        loompy.create(path, matrix, {"Gene": np.array(list(counts))}, {"CellID": np.array(list(counts.index))})
    assert run(path, "--samples", "sheet.csv") == 0
    np.testing.assert_array_equal(saved().to_df().loc[counts.index, counts.columns], counts)
    assert saved().obs["status"]["c1"] == "disease"


def test_symbols_repeats_and_the_commands_own_flags(counts, capsys):
    counts.T.assign(gene_name=list("AABC")).to_csv("table.csv")
    assert run("table.csv", "--samples", "sheet.csv", "--gene-symbols", "gene_name") == 1
    assert "--duplicates 'mean'" in capsys.readouterr().err
    Path("map.csv").write_text("W,A\nX,A\nY,B\nZ,C\n")
    for naming in (["--gene-symbols", "gene_name"], ["--symbols", "map.csv"]):
        assert run("table.csv", "--samples", "sheet.csv", "--sample-id", "id", "--duplicates", "mean", *naming) == 0
        assert list(saved().uns["drift"]["genes"]) == ["A", "B", "C"]
        np.testing.assert_array_equal(saved().X[:, 0], counts[["W", "X"]].mean(axis=1))


def test_a_numeric_column_that_defines_the_groups_is_no_gene(counts):
    counts.assign(relapse=[0, 1] * 15).to_csv("table.csv")
    assert run("table.csv", "--samples-in-rows", "--groupby", "relapse", "--reference", "0", "--group", "1") == 0
    assert list(saved().var_names) == list("WXYZ")


def test_awkward_columns_are_mended_before_the_work(cohort):
    cohort.raw = cohort
    cohort[:, :4].copy().write_h5ad("seurat.h5ad")
    with h5py.File("seurat.h5ad", "a") as file:
        file["raw/var"].attrs["column-order"] = ["_index"]
    assert run("seurat.h5ad") == 0
    assert list(saved().raw.var_names) == list(cohort.var_names)
    assert run("seurat.h5ad", "--use-raw") == 0
    assert len(saved().uns["drift"]["genes"]) == 10


def test_hidden_factors_and_donors_reach_the_result():

    adata = with_hidden_factors(0)
    adata.obs["status"], adata.obs["patient"] = np.repeat(["reference", "disease"], 500), np.arange(1_000) // 250
    adata.write_h5ad("cells.h5ad")
    assert run("cells.h5ad", "--genes", "0,1,2,3", "--hidden-factors", "--donor", "patient", "--permutations", "9") == 0
    assert list(saved().uns["perturbation"]["params"]["covariates"]) == ["hidden_factors"]
    assert "too few donors for any test" in Path("out/report.html").read_text(encoding="utf-8")


def test_a_full_disk_leaves_one_line_and_no_folder(cohort):
    import resource

    def small_disk():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (2**21, 2**21))

    cohort.obsm["large"] = np.ones((cohort.n_obs, 1_000))
    cohort.write_h5ad("study.h5ad")
    arguments = [
        sys.executable,
        "-m",
        "driftgrn",
        "run",
        "study.h5ad",
        "--genes",
        "all",
        "--resamples",
        "0",
        "--out",
        "out",
    ]
    done = subprocess.run(arguments, preexec_fn=small_disk, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "could not be written" in done.stderr
    assert [path.name for path in Path().iterdir()] == ["study.h5ad"]


def test_what_a_killed_run_left_is_cleared(cohort):
    cohort.var_names = [*cohort.var_names[:-1], "odd\x0bname"]
    cohort.write_h5ad("study.h5ad")
    Path("out").mkdir()
    (left := Path("out", f"{_scratch_prefix(Path('out'))}x", "new")).mkdir(parents=True)
    assert run("study.h5ad") == 0
    assert not left.parent.exists()
    assert "odd\\x0bname" in nx.read_graphml("out/study_drift.graphml")
