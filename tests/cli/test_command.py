import re
from pathlib import Path

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from common import NODES

import driftgrn as dg
from driftgrn._cli import main
from driftgrn._cli._rules import labels_of
from driftgrn._data.columns import group_rows

QUICK = ["--permutations", "19", "--resamples", "5"]
RULES = ["--groupby", "status", "--reference", "reference", "--group", "disease"]


@pytest.fixture
def command(cohort):
    cohort.write_h5ad("cohort.h5ad")
    return ["run", "cohort.h5ad", *RULES, "--genes", "all", "--out", "out", *QUICK]


def contents():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def test_the_demo_sets_planted_beside_found():
    assert main(["demo", "--out", "out", *QUICK]) == 0
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert page.index("Simulated data") < page.index("What the data support") < page.index("Planted against found")
    assert page.count("<td>found") >= 12
    assert "Both diseases bring" in page
    assert all(source.startswith("data:") for source in re.findall(r'(?:src|href)="([^"]*)', page))


@pytest.mark.parametrize("paper", [[], ["--paper"]])
def test_the_two_real_cohorts(data, paper):
    studies = [str(data / "bulk" / f"tcga_{name}.tar.gz") for name in ("brca", "coad")]
    rules = ["--groupby", NODES, "--reference", "0", "--group", ">0"]
    assert main(["run", studies[0], "--other", studies[1], *rules, "--out", "out", *QUICK, *paper]) == 0
    for name, sizes in {"brca": (454, 469), "coad": (249, 180)}.items():
        adata = ad.read_h5ad(f"out/tcga_{name}.h5ad")
        record = adata.uns["perturbation"]
        assert (record["n_reference"], record["n_group"]) == sizes
        assert record["converged"]
        assert adata.uns["drift"]["method"] == ("paper" if paper else "lyapunov")
        assert ("NRF1" in dg.get.matrix(adata, "basket_score")) == bool(paper)
        assert len(dg.get.pathways(adata)) == len(pd.read_csv(f"out/tcga_{name}_pathways.csv"))
        assert paper or len(dg.get.pathways(adata))  # the paper's threshold is too high for these cohorts
    assert len(pd.read_csv("out/lyapunov_subsets.csv")) == 48


def test_raw_counts_with_a_sheet_and_covariates(data, capsys):
    table, sheet = (str(data / "bulk" / f"tcga_coad_{name}") for name in ("counts.tsv.gz", "samples.csv"))
    arguments = [
        "run",
        table,
        "--samples",
        sheet,
        "--groupby",
        "T_STAGE",
        "--reference",
        "T1, T2",
        "--group",
        "T3,T4",
    ]
    arguments += [
        "--genes",
        "ESR1,PGR,AR,VDR,RORC",
        "--covariates",
        "LIBRARY_SIZE",
        "--strata",
        "N_STAGE",
        "--out",
        "out",
        *QUICK,
    ]
    assert main(arguments) == 0
    assert "--normalize" in capsys.readouterr().err
    assert main([*arguments, "--normalize"]) == 0
    assert "raw counts" not in capsys.readouterr().err
    adata = ad.read_h5ad("out/tcga_coad_counts.h5ad")
    assert adata.uns["drift"]["n_obs"] == 88
    assert np.ptp(np.expm1(adata.X).sum(axis=1)) < 1


def test_names_stay_text(cohort, command):
    cohort.var_names = [
        f"{start}{name}" for name, start in zip(cohort.var_names, ["=", "@", "<script>", "+", "-"] * 2, strict=True)
    ]
    cohort.obs["status"] = cohort.obs["status"].cat.rename_categories({"disease": "<b>sick"})
    cohort.write_h5ad("cohort.h5ad")
    assert main([*command, "--group", "<b>sick"]) == 0
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;" in page
    assert "<script>" not in page
    assert "<b>" not in page
    edges = pd.read_csv("out/cohort_drift.csv")
    assert set(edges["regulator"].str[0]) == {"'", "<"}
    assert edges["weight"].min() < 0


@pytest.mark.parametrize(
    ("extra", "match"),
    [
        (["--groupby", "stage"], "'status'"),
        (["--group", "sick"], "'reference', 'disease'"),
        (["--group", ">0"], "holds text"),
        (["--group", "reference,disease"], "match both"),
        (["--genes", "nuclear_receptors"], "Genes not found"),
        (["--genes", "absent.txt"], "--genes"),
        (["--other", "absent.tar.gz"], "no file"),
        (["--other-group", "x"], "--other"),
        (["--layer", "raw"], "no layer"),
        (["--jobs", "0"], "n_jobs"),
        (["--out", "cohort.h5ad"], "is a file"),
        (["--out", "."], "did not write"),
    ],
)
def test_mistakes_take_one_line_and_write_nothing(command, capsys, extra, match):
    before = contents()
    assert main(command + extra) == 1
    assert re.fullmatch(f"driftgrn: error: .*{match}.*\n", capsys.readouterr().err)
    assert contents() == before


def test_a_rerun_replaces_only_its_own_files(command):
    assert main([*command, "--other", "cohort.h5ad"]) == 0
    Path("out/notes.txt").write_text("mine")
    assert main([*command, "--permutations", "0", "--resamples", "0"]) == 0
    assert Path("out/notes.txt").read_text() == "mine"
    assert not list(Path("out").glob("*_2*"))
    assert "No permutations were run" in Path("out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("failing", ["anndata.AnnData.write_h5ad", "pathlib.Path.rename"])
def test_a_failure_while_writing_keeps_the_last_output(command, monkeypatch, failing):
    assert main(command) == 0
    before, rename = contents(), Path.rename

    def fail(source, destination):
        if isinstance(source, Path) and source.parts[-2:] != ("new", "report.html"):
            return rename(source, destination)
        raise OSError("No space left on device")

    monkeypatch.setattr(failing, fail)
    assert main([*command, "--seed", "1"]) == 1
    assert contents() == before


@pytest.mark.parametrize(
    ("values", "rule", "expected"),
    [
        ([0, 1, np.nan], "!=0", [False, True, False]),
        ([0, 1.5, 2], "0.0, 2", [True, False, True]),
        (pd.Categorical([5, 10, 20], ordered=True), ">= 10", [False, True, True]),
        ([">50", "a,b", "a"], ">50", [True, False, False]),
        ([">50", "a,b", "a"], "a,b", [False, True, False]),
    ],
)
def test_rules(values, rule, expected):
    adata = ad.AnnData(obs=pd.DataFrame({"x": values}, list("abc")))
    assert group_rows(adata, "x", labels_of(adata, "x", rule), "rule").tolist() == expected
