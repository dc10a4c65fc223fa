"""Screens: their labels, effects, direct edges and predictions."""

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from builders.calibration import is_within_sampling_error
from builders.screens import direct_edge_accuracy, fit_screen, other_half_run, read_screen, unseen_knockouts_run
from checks import assert_same_network, refused
from scipy import sparse

import driftgrn as dg

OPTIONS = {"interventions": "target", "control": "control"}


@pytest.fixture
def chain():
    """A drives B, which drives C. D follows a hidden factor with A, and E and F are alone."""
    rng, labels = np.random.default_rng(0), np.repeat(["control", "A", "B", "D", "unseen"], [400, 150, 150, 150, 150])
    values, hidden = rng.normal(size=(1_000, 6)), rng.normal(size=1_000)
    values[:, 0] += hidden - 3 * (labels == "A")
    values[:, 1] += 0.8 * values[:, 0] - 3 * (labels == "B")
    values[:, 2] -= 0.8 * values[:, 1]
    values[:, 3] += hidden - 3 * (labels == "D")
    values[:, 4] += labels == "unseen"
    return ad.AnnData(
        values + 10, pd.DataFrame({"target": labels}).rename(index=str), pd.DataFrame(index=list("ABCDEF"))
    )


def pairs(table):
    return set(table["regulator"] + table["target"])


def test_total_effects_and_direct_edges_are_kept_apart(chain):
    dg.tl.drift(chain, **OPTIONS)
    effects, edges = dg.get.effects(chain), dg.get.edges(chain)
    assert pairs(effects.query("qvalue < 1e-3")) == {"AB", "AC", "BC", "unseenE"}
    assert pairs(edges.query("evidence == 'experiment'")) == {"AB", "BC"}
    means = chain.to_df().groupby(chain.obs["target"]).mean()
    assert effects.set_index(["regulator", "target"])["change"]["A", "C"] == pytest.approx(
        means["C"]["A"] - means["C"]["control"], rel=1e-4
    )
    targets = chain.uns["drift"]["targets"].set_index("target")
    assert targets["n_obs"].tolist() == [150] * 4
    np.testing.assert_allclose(targets["own_change"], [-3, -3, -3, np.nan], atol=0.4)


def test_guides_double_hits_and_a_backed_file_change_nothing(chain):
    other = chain.copy()
    other.obs["target"] = [
        ("NT" if name == "control" else f"{name}+NT") if at % 3 == 0 else f"{name.replace('control', 'NT')}_g{at % 3}"
        for at, name in enumerate(chain.obs["target"])
    ]
    other.X = sparse.csr_matrix(other.X)
    other.write_h5ad("screen.h5ad")
    dg.tl.drift(chain, **OPTIONS)
    dg.tl.drift(other := ad.read_h5ad("screen.h5ad", backed="r"), interventions="target", control="NT")
    assert_same_network(chain, other, atol=1e-4)


def test_a_batch_is_no_effect(chain):
    chain.obs["batch"] = np.where(
        np.random.default_rng(0).random(1_000) < np.where(chain.obs["target"] == "D", 0.9, 0.2), "x", "y"
    )
    chain.X[:, 5] += 2 * (chain.obs["batch"] == "x")
    for covariates in ((), "batch"):
        dg.tl.drift(chain, covariates=covariates, **OPTIONS)
        assert ("DF" in pairs(dg.get.effects(chain))) == (not covariates)


def test_bad_labels(chain):
    with refused(chain, "no target label 'ctrl'"):
        dg.tl.drift(chain, interventions="target", control="ctrl")
    chain.obs["guide"] = chain.obs["target"].map(
        {"A": "ACGTACGTTGCAACGTACGT", "B": "sg_0172", "D": "oligo7", "unseen": "x9", "control": "control"}
    )
    with refused(chain, "None of the 4 targets"):
        dg.tl.drift(chain, interventions="guide", control="control")
    chain.obs.loc[chain.obs_names[:7], "target"] = None
    with pytest.warns(dg.exceptions.SampleWarning, match="7 samples have no target"):
        dg.tl.drift(chain, **OPTIONS)


def test_later_tools_work_on_a_stored_screen(chain):
    chain.obs["side"] = np.resize(["a", "b"], 1_000)
    chain.X[1::2, 2] += 1.6 * (chain.X[1::2, 1] - 10)
    dg.tl.drift(chain, groupby="side", reference="a", **OPTIONS)
    dg.tl.knockout(chain, ["A", "D"])
    chain.write_h5ad("screen.h5ad")
    dg.tl.stability(chain := ad.read_h5ad("screen.h5ad"), n_resamples=10)
    dg.tl.perturbation(chain, group="b", n_permutations=19)
    dg.tl.pathways(chain, length=1)
    dg.tl.evaluate(chain)
    assert {"AB", "BC"} <= pairs(dg.get.edges(chain).query("stability > 0.8"))
    assert set(dg.get.edges(chain, "perturbation").iloc[0, :2]) == {"B", "C"}
    assert ("A", "B") in set(dg.get.regulons(chain).set_index(["source", "target"]).index)
    assert dg.get.knockout(chain).set_index("gene")["upper"][["A", "B", "D"]].max() < 0


def test_an_unseen_knockout_is_predicted():
    assert np.mean([unseen_knockouts_run(seed)["with the screen"] for seed in range(2)]) > 0.85


def test_a_prediction_without_a_screen_says_that_nothing_tested_it(fitted):
    with pytest.warns(dg.exceptions.ResultWarning, match="Nothing has tested"):
        dg.tl.knockout(fitted, "G01")
    table = dg.get.knockout(fitted)
    assert set(table["source"]) == {"predicted"}
    assert ((table["lower"] <= table["change"]) & (table["change"] <= table["upper"])).all()
    fitted.varp["mine"] = np.eye(10)
    with refused(fitted, "no stable dynamical system"):
        dg.tl.knockout(fitted, "G01", drift_key="mine")


def test_a_real_screen_is_confirmed_but_not_predicted(data):
    found = other_half_run("melanoma_interferon", 0)
    assert found["effects, AUPR"] >= found["z-score, AUPR"]
    assert found["top 50 edges confirmed"] >= 0.6
    adata = fit_screen(read_screen("melanoma_interferon"))
    with pytest.warns(dg.exceptions.ResultWarning, match="no clear gain"):
        dg.tl.knockout(adata, "STAT1")
    assert not adata.uns["knockout"]["beats_baseline"]


@pytest.mark.many_seeds
def test_shuffled_labels_call_few_effects(chain):
    alarms = 0
    for seed in range(60):
        chain.obs["target"] = np.random.default_rng(seed).permutation(chain.obs["target"])
        dg.tl.drift(chain, **OPTIONS)
        alarms += len(dg.get.effects(chain)) > 0
    assert is_within_sampling_error(alarms / 60, 60, 0.1)


def test_dream4(data):
    assert np.mean([direct_edge_accuracy(f"dream4_{at}")["driftgrn"] for at in (1, 2, 3)]) > 0.5


def test_an_edge_in_cells_has_the_sign_that_its_experiment_shows(data):
    adata = fit_screen(read_screen("thp1"))
    both = dg.get.edges(adata).head(30).merge(dg.get.effects(adata), on=["regulator", "target"])
    assert len(both) > 20
    assert (both["weight"] * both["change"] < 0).all()  # these are knockouts
