import re
from pathlib import Path

import anndata as ad
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from builders.real_data import NODES

import driftgrn as dg
from driftgrn._cli import main
from driftgrn._cli._rules import labels_of
from driftgrn._data.reading.columns import group_rows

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


@pytest.mark.parametrize("failing", ["anndata.io.write_elem", "pathlib.Path.rename"])
def test_a_failure_while_writing_keeps_the_last_output(command, monkeypatch, failing):
    assert main(command) == 0
    before, rename = contents(), Path.rename

    def fail(source, destination, *_):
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


def test_a_network_needs_no_groups_and_the_default_genes_are_said_first(capsys):
    adata = dg.datasets.toy_cohorts(n_obs=300)[0]
    ad.AnnData(adata.X, var=adata.var[[]]).write_h5ad("cells.h5ad")
    dg.get.edges(adata, "true_drift").to_csv("known.csv", index=False)
    assert main(["run", "cells.h5ad", "--known", "known.csv", "--no-values", "--out", "out", *QUICK]) == 0
    assert re.match("Only the 48 nuclear receptors.*--genes", capsys.readouterr().out)
    page, saved = Path("out/report.html").read_text(encoding="utf-8"), ad.read_h5ad("out/cells.h5ad")
    assert (
        page.index("known edges above matched") < page.index("What the data support") < page.index("largest regulons")
    )
    assert '"levels":' not in page
    assert "disease" not in page
    assert pd.read_csv("out/cells_evaluation.csv")["lift"][0] == pytest.approx(dg.get.evaluation(saved)["lift"].iloc[0])
    assert all(own["degree"] > 0 for _, own in nx.read_graphml("out/cells_drift.graphml").nodes(data=True))


def test_the_users_labels_are_used_and_the_commands_own_still_work(cohort, command, capsys):
    cohort.obs["status"] = cohort.obs["status"].cat.rename_categories({"reference": "ctrl", "disease": "stim"})
    del cohort.uns["simulated"]
    cohort.write_h5ad("cohort.h5ad")
    assert main([*command, "--reference", "ctrl", "--group", "stim"]) == 0
    assert "disease" not in Path("out/report.html").read_text(encoding="utf-8") + capsys.readouterr().err
    assert set(pd.read_csv("out/cohort_regulators.csv")["group"]) == {"stim"}
    saved = ad.read_h5ad("out/cohort.h5ad")
    assert (saved.obs["driftgrn_group"] == "disease").equals(saved.obs["status"] == "stim")
    dg.tl.perturbation(saved, group="disease", key_added="again")
    np.testing.assert_allclose(dg.get.matrix(saved, "again"), dg.get.matrix(saved, "perturbation"))


def test_groups_trends_and_screens(cohort, capsys):
    cohort.obs["stage"] = np.where(cohort.obs["status"] == "reference", "low", np.resize(["mid", "high"], 500))
    cohort.write_h5ad("cohort.h5ad")
    command = ["run", "cohort.h5ad", "--genes", "all", "--out", "out", *QUICK]
    for extra, groups in (([], {"low", "mid", "high"}), (["--reference", "low"], {"mid", "high"})):
        assert main([*command, "--groupby", "stage", *extra]) == 0
        assert set(pd.read_csv("out/cohort_perturbation.csv")["group"]) == groups
    assert main([*command, "--along", "stage"]) == 1
    assert "--order" in capsys.readouterr().err
    assert main([*command, "--along", "stage", "--order", "low,mid,high"]) == 0
    assert "The network changes along stage" in Path("out/report.html").read_text(encoding="utf-8")
    dg.datasets.simulate(n_genes=8, n_knockouts=6).write_h5ad("screen.h5ad")
    assert (
        main(["run", "screen.h5ad", "--interventions", "target", "--control", "control", "--out", "out", *QUICK]) == 0
    )
    assert len(pd.read_csv("out/screen_targets.csv")) == 6
    assert len(pd.read_csv("out/screen_effects.csv")) == len(dg.get.effects(ad.read_h5ad("out/screen.h5ad")))
