"""Scores of a network, against scikit-learn and against truths that hold nothing."""

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from builders.calibration import check_calibrated
from builders.many_targets import with_targets
from builders.measured import read_measured, read_truths
from builders.real_data import factors_in, normalised, raw_counts
from builders.technical import shuffle_each_gene
from checks import digest, refused
from scipy import sparse
from sklearn.linear_model import Ridge
from sklearn.metrics import average_precision_score, roc_auc_score

import driftgrn as dg


@pytest.fixture
def network():
    adata = with_targets(10, 120, 300, 0)
    dg.tl.drift(adata, regulators=adata.var_names[:10])
    return adata, dg.get.edges(adata, "true_drift")[["regulator", "target"]]


def independent(score, known, scored):
    columns = [at for at in range(10) if (known & scored)[:, at].sum() >= 5]
    aurocs = [roc_auc_score(known[scored[:, at], at], score[scored[:, at], at]) for at in columns]
    return average_precision_score(known[scored], score[scored]) / known[scored].mean(), np.mean(aurocs)


def test_the_figures_are_scikit_learns_without_the_priors_edges(network):
    adata, net = network
    dg.tl.drift(adata, regulators=adata.var_names[:10], prior=net[::4])
    adata.varp["mine"] = sparse.csr_matrix(np.random.default_rng(0).integers(-2, 3, (adata.n_vars,) * 2))
    dg.tl.evaluate(adata, net, key="mine")
    known, scored = adata.varp["true_drift"].toarray()[:, :10] != 0, ~np.eye(adata.n_vars, 10, dtype=bool)
    scored[tuple(adata.var_names.get_indexer(net[::4][end]) for end in ("target", "regulator"))] = False
    values, ridge = (adata.X - adata.X.mean(0)) / adata.X.std(0), np.zeros(known.shape)
    for gene in range(adata.n_vars):
        others = np.flatnonzero(np.arange(10) != gene)
        ridge[gene, others] = Ridge(adata.n_obs).fit(values[:, others], values[:, gene]).coef_
    scores = {
        "driftgrn": adata.varp["drift_score"].toarray(),
        "mine": adata.varp["mine"].toarray(),
        "correlation": np.corrcoef(values.T),
        "ridge": ridge,
        "abundance": np.tile(adata.X.mean(0) + 99, (adata.n_vars, 1)),
    }
    table = dg.get.evaluation(adata)
    assert list(table.index) == list(scores)
    for name, score in scores.items():
        np.testing.assert_allclose(
            table.loc[name, ["lift", "auroc"]], independent(np.abs(score[:, :10]), known, scored), rtol=1e-3
        )
    assert table["pvalue"]["driftgrn"] == 0.001
    assert table["pvalue"]["abundance"] == 1
    assert dg.get.evaluation(adata, by_regulator=True)["qvalue"].max() < 0.05


@pytest.mark.many_seeds
def test_shuffled_truths_pass_at_the_nominal_rate(data):
    adata, net, pvalues = read_measured("colon"), read_truths("colon")["colon"], []
    dg.tl.drift(adata, regulators=adata.var_names[adata.var["is_tf"]])
    for seed in range(20):
        dg.tl.evaluate(adata, net.assign(target=np.random.default_rng(seed).permutation(net["target"])), rng=seed)
        pvalues.append(dg.get.evaluation(adata)["pvalue"]["driftgrn"])
    check_calibrated(pvalues)
    dg.tl.evaluate(adata, net)
    assert adata.uns["evaluation"]["beats_chance"]


def test_real_cells_recur_by_donor_and_shuffled_ones_do_not(data):
    cells = normalised(raw_counts("monocytes"))
    for adata, recurs in ((cells, True), (shuffle_each_gene(cells.copy(), np.random.default_rng(0)), False)):
        dg.tl.drift(adata, regulators=factors_in(adata), donor="donor")
        dg.tl.evaluate(adata)
        assert "half of the donors" in adata.uns["evaluation"]["verdict"]
        assert adata.uns["evaluation"]["beats_chance"] == recurs


@pytest.mark.parametrize("fitted", [False, True])
def test_a_second_cohort_is_matched_by_name_and_left_alone(network, fitted):
    whole = network[0]
    first, second = (ad.AnnData(whole.to_df()[rows]) for rows in (slice(0, None, 2), slice(1, None, 2)))
    second = second[:, :0:-1].copy()
    for adata in (first, second)[: 1 + fitted]:
        dg.tl.drift(adata, regulators=adata.var_names.intersection(whole.var_names[:10]))
    before = digest(second)
    dg.tl.evaluate(first, other=second)
    assert digest(second) == before
    assert dg.get.evaluation(first)["overlap"]["driftgrn"] > 0.6
    dg.tl.evaluate(first, other=ad.AnnData(second.X[:, ::-1].copy(), var=second.var))
    assert dg.get.evaluation(first)["overlap"]["driftgrn"] < 0.3


def test_a_backed_file_gives_the_same_halves_and_keeps_them(network):
    adata = network[0]
    adata.X = sparse.csr_matrix(adata.X)
    dg.tl.evaluate(adata)
    adata.write_h5ad("cells.h5ad")
    backed = ad.read_h5ad("cells.h5ad", backed="r")
    dg.tl.evaluate(backed, key_added="again")
    for key in ("evaluation", "again"):
        pd.testing.assert_frame_equal(dg.get.evaluation(backed, key), dg.get.evaluation(adata), check_index_type=False)


def test_errors_give_the_counts(network):
    adata, net = network
    with refused(adata, "Only 3 of the 3 known edges"):
        dg.tl.evaluate(adata, net[:3])
    with refused(adata, f"{len(net)} have a gene that is not modelled"):
        dg.tl.evaluate(adata, net + "x")
    with refused(adata, "share 0 of the"):
        dg.tl.evaluate(adata, other=ad.AnnData(adata.to_df().add_suffix("x")))
    with refused(adata, "cannot be fitted again"):
        dg.tl.evaluate(adata, key="true_drift")
