"""Many targets of some regulators, regulators' activities, and regulons."""

import tracemalloc

import anndata as ad
import dask.array as da
import joblib
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from builders.calibration import check_calibrated
from builders.many_targets import fit_targets, with_targets
from builders.measured import held_out_lifts
from builders.real_data import tumours
from builders.scores import aupr
from checks import assert_same_network, refused
from distributed import Client, LocalCluster, get_task_stream
from scipy import sparse

import driftgrn as dg
from driftgrn._cli import main
from driftgrn.exceptions import ResultWarning

BOTH = ("drift", "drift_score", "perturbation", "perturbation_score")


@pytest.fixture(scope="module")
def wide():
    return with_targets(30, 320, 1_000, 0, n_changes=12)


def test_the_split_fit_is_as_accurate_as_the_whole_one(wide):
    split, whole = fit_targets(wide), fit_targets(wide, whole=True)
    assert ("scores_per_target" in split.uns["drift"], "scores_per_target" in whole.uns["drift"]) == (True, False)
    assert aupr(split) > max(aupr(whole) - 0.02, 0.9)
    assert aupr(split, "perturbation") > 0.9
    assert split.uns["drift"]["converged"]


def test_weights_in_the_datas_units_follow_the_planted_ones(wide):
    adata = wide.copy()
    adata.X *= (units := np.random.default_rng(0).uniform(0.2, 5, adata.n_vars))
    adata = fit_targets(adata, scale=False)
    for key in ("drift", "perturbation"):
        found, truth = (adata.varp[slot].toarray()[30:, :30] for slot in (key, f"true_{key}"))
        found = (found * np.outer(1 / units[30:], units[:30]))[truth != 0]
        assert 0.5 < np.median(found / truth[truth != 0]) < 1.3


@pytest.mark.parametrize("storage", ["sparse", "backed", "dask", "genes reversed"])
def test_storage_does_not_matter_and_rows_are_never_held(wide, storage, monkeypatch):
    expected, adata = fit_targets(wide), wide[:, ::-1].copy() if storage == "genes reversed" else wide.copy()
    monkeypatch.setattr("driftgrn._data.reading.chunks._READ_ENTRIES", 100_000)
    monkeypatch.setattr(dg.settings, "max_loaded_bytes", 1_000)
    adata.X = da.from_array(adata.X, (400, 200)) if storage == "dask" else sparse.csr_matrix(adata.X)
    if storage == "backed":
        adata.write_h5ad("backed.h5ad")
        adata = ad.read_h5ad("backed.h5ad", backed="r")
    dg.tl.drift(adata, groupby="status", reference="reference", regulators=wide.var_names[:30])
    dg.tl.perturbation(adata, group="disease")
    assert_same_network(expected, adata, BOTH, atol=1e-3)


def test_targets_are_spread_over_dask_workers(wide, monkeypatch):
    monkeypatch.setattr("driftgrn._core.network.targets._BLOCK", 50)
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, **options) as cluster,
        Client(cluster),
        get_task_stream() as tasks,
        joblib.parallel_config("dask"),
    ):
        spread = fit_targets(wide, n_jobs=-1)
    assert tasks.data
    assert_same_network(fit_targets(wide), spread, BOTH, atol=1e-9)


def test_every_tool_works_past_the_limit_or_says_why_not(wide, monkeypatch):
    monkeypatch.setattr(dg.settings, "max_genes", 100)
    monkeypatch.setattr("driftgrn._core.estimators.per_target._MAX_SCORES", 1)
    adata = fit_targets(wide)
    assert "24 best scores" in adata.uns["drift"]["summary"]
    assert adata.varp["drift_score"].getnnz(axis=1).max() == adata.uns["drift"]["scores_per_target"] == 24
    dg.tl.perturbation(adata, group="disease", n_permutations=19)
    for key in ("drift", "perturbation"):
        dg.tl.stability(adata, key=key, n_resamples=3)
    dg.tl.pathways(adata, length=(1, 2))
    adata.write_h5ad("wide.h5ad")
    adata = ad.read_h5ad("wide.h5ad")
    assert adata.uns["perturbation"]["pvalue"] == 0.05
    sure = dg.get.edges(adata, "perturbation").query("qvalue <= 0.1")
    planted = wide.varp["true_perturbation"][
        tuple(wide.var_names.get_indexer(sure[end]) for end in ("target", "regulator"))
    ]
    assert np.count_nonzero(planted) >= max(11, 0.75 * len(sure))
    assert dg.get.pathways(adata)["stability"].max() == 1
    assert dg.get.matrix(adata).shape == (350, 30)
    for plot in (dg.pl.heatmap, dg.pl.network):
        assert plot(adata, "perturbation", show=False)
    with refused(adata, "needs every pair of genes.*pp.select_genes"):
        dg.tl.lyapunov_subsets(adata, sizes=2)
    with refused(adata, "default method"):
        dg.tl.perturbation(adata, group="disease", method="paper")
    with refused(adata, "200 regulators of 350 genes.*fewer regulators"):
        dg.tl.drift(adata, regulators=adata.var_names[:200])


def test_nothing_of_genes_by_genes_is_dense():
    adata = ad.AnnData(np.random.default_rng(0).normal(size=(60, 12_000)))
    adata.obs["status"] = np.tile(["reference", "disease"], 30)
    tracemalloc.start()
    dg.tl.drift(adata, groupby="status", reference="reference", regulators=adata.var_names[:20], prior=[("0", "50")])
    dg.tl.perturbation(adata, group="disease", n_permutations=1)
    dg.tl.pathways(adata)
    dg.get.edges(adata)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 12_000**2  # even one byte a pair


def with_hidden_activity(seed, n_obs=400):
    """Five regulators whose mRNA is noise, 100 targets of their activities, and 20 genes that follow nothing."""
    rng = np.random.default_rng(seed)
    values = rng.standard_normal((n_obs, 125))
    values[:, 5:105] += np.tile(rng.standard_normal((n_obs, 5)), 20)
    names = [f"R{at}" for at in range(5)] + [f"T{at}" for at in range(100)] + [f"N{at}" for at in range(20)]
    adata = ad.AnnData(8 + values, var=pd.DataFrame(index=names))
    adata.obs["status"] = np.tile(["reference", "disease"], n_obs // 2)
    known = names[5:35] + names[105:115]
    return adata, pd.DataFrame({"source": [f"R{at % 5}" for at in range(40)], "target": known})


def test_activities_find_new_targets_and_do_not_credit_their_own_genes():
    adata, net = with_hidden_activity(0)
    dg.pp.regulator_activity(adata, net)
    weights = pd.crosstab(net["target"], net["source"]).reindex(adata.var_names, fill_value=0).to_numpy()
    expected = (adata.X - adata.X.mean(axis=0)) / adata.X.std(axis=0) @ weights
    np.testing.assert_allclose(np.diag(np.corrcoef(adata.obsm["activity"].T, expected.T), 5), 1)
    dg.tl.drift(adata, activity="activity", regulators=adata.var_names[:5])
    edges = dg.get.edges(adata)
    assert set(edges["target"][:100]) == set(adata.var_names[5:105])
    assert len(edges) < 110
    assert all(int(edge.target[1:]) % 5 == int(edge.regulator[1]) for edge in edges.head(100).itertuples())
    assert set(edges[:100].query("in_prior")["target"]) == set(adata.var_names[5:35])


@pytest.mark.many_seeds
def test_the_perturbation_inherits_activities_and_stays_calibrated():
    pvalues = []
    for seed in range(21):
        adata, net = with_hidden_activity(seed)
        if seed == 0:
            adata.X[1::2, 50] = 16 - adata.X[1::2, 50]  # T45 turns from activated to repressed
        dg.pp.regulator_activity(adata, net)
        dg.tl.drift(adata, groupby="status", reference="reference", activity="activity", regulators=adata.var_names[:5])
        dg.tl.perturbation(adata, group="disease", n_permutations=99, rng=seed)
        pvalues.append(adata.uns["perturbation"]["pvalue"])
        assert seed or dg.get.edges(adata, "perturbation").iloc[0, :2].tolist() == ["R0", "T45"]
    assert pvalues[0] <= 0.05
    check_calibrated(pvalues[1:])


def test_a_table_from_decoupler_works_and_a_regulator_without_a_column_keeps_its_expression():
    import decoupler as dc

    adata, net = with_hidden_activity(0)
    adata.X[:, 124] += 2 * adata.X[:, 123]
    dc.mt.ulm(adata, net)
    options = {"activity": "score_ulm", "regulators": [*adata.var_names[:5], "N18"]}
    with pytest.warns(ResultWarning, match="prior="):
        dg.tl.drift(adata, **options)
    dg.tl.drift(adata, prior=net, **options)
    graph = dg.get.graph(adata)
    assert graph.has_edge("N18", "N19")
    assert (graph.edges["R0", "T0"]["in_prior"], graph.edges["R0", "T95"]["in_prior"]) == (True, False)
    with refused(adata, "No regulator in net"):
        dg.pp.regulator_activity(adata, net.assign(target="absent"))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("name", "lowest"), [("bsubtilis", 50), ("ecoli", 20), ("colon", 3.5)])
def test_activities_on_held_out_genes(data, name, lowest):

    lifts = held_out_lifts(name, 0)
    assert lifts["driftgrn with activities"] == max(lifts.values()) > lowest


@pytest.mark.filterwarnings("ignore")
def test_the_esr1_regulon_tells_luminal_from_basal_tumours(data):
    import decoupler as dc
    from sklearn.metrics import roc_auc_score

    adata = tumours("brca", None)
    dg.tl.drift(adata, regulators=(data / "priors" / "tfs_human.txt").read_text().split())
    regulons = dg.get.regulons(adata)
    assert {"CA12", "GATA3", "TBC1D9"} & set(regulons.query("source == 'ESR1' and weight > 0")["target"])
    assert dg.get.regulons(adata, max_targets=3).groupby("source").size().max() == 3
    dc.mt.ulm(adata, regulons)
    chosen = adata[adata.obs["PAM50"].isin(["LumA", "LumB", "Basal"])]
    assert roc_auc_score(chosen.obs["PAM50"] != "Basal", chosen.obsm["score_ulm"]["ESR1"]) > 0.95


def test_the_command_takes_regulators_and_a_prior_and_writes_graphml(monkeypatch):
    monkeypatch.setattr(dg.settings, "max_genes", 100)
    adata, net = with_hidden_activity(0)
    adata.write_h5ad("cohort.h5ad")
    net.assign(weight="1,0").to_csv("net.csv", sep=";", index=False)
    rules = ["--groupby", "status", "--reference", "reference", "--group", "disease"]
    model = ["--regulators", "R0,R1,R2,R3,R4", "--prior", "net.csv", "--permutations", "3", "--resamples", "2"]
    assert main(["run", "cohort.h5ad", *rules, *model, "--out", "out"]) == 0
    graph, edges = nx.read_graphml("out/cohort_drift.graphml"), pd.read_csv("out/cohort_drift.csv")
    assert graph.number_of_edges() == len(edges) >= 95
    assert graph.edges["R0", "T0"]["in_prior"] is True
    assert graph.edges["R0", "T0"]["weight"] > 0


def test_activities_go_with_a_clock():
    adata, net = with_hidden_activity(0)
    adata.X += np.random.default_rng(1).normal(0, 2, (400, 1))
    adata.obs["clock"] = np.arange(400)
    dg.pp.regulator_activity(adata, net)
    dg.tl.drift(adata, activity="activity", clock="clock")
    assert adata.uns["drift"]["dense_share"] == 1
    assert dg.pl.edge(adata, "R0", "T0", show=False).get_xlabel() == "R0 activity"


def test_a_known_target_keeps_its_edge_when_the_others_are_not_modelled():
    adata, net = with_hidden_activity(0)
    dg.pp.regulator_activity(adata, net)
    dg.pp.select_genes(adata, ["R0", "R1", "T0", "T95", "N0"])
    dg.tl.drift(adata, activity="activity", regulators=["R0", "R1"])
    assert {"T0", "T95"} <= set(dg.get.graph(adata)["R0"])
