"""A perturbation's sizes, what it could have found, whether it recurs, and the tools that follow its groups."""

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from anndata import AnnData
from builders.calibration import check_calibrated
from builders.many_targets import with_targets
from builders.replication import adr1, cohort_pair, compare, repeated, simulated_sizes

import driftgrn as dg
from driftgrn.exceptions import ResultWarning, SampleWarning


def of_slopes(seed, before=0.0, after=0.8, n_obs=600):
    """Twelve independent genes, but for the slope of G1 on G0, which is ``before`` in the reference."""
    rng = np.random.default_rng(seed)
    in_disease = np.arange(n_obs) % 2 == 1
    values = rng.normal(size=(n_obs, 12))
    values[:, 1] += np.where(in_disease, after, before) * values[:, 0]
    obs = pd.DataFrame({"status": np.where(in_disease, "disease", "reference")}).rename(index=str)
    return AnnData(values + 8, obs, pd.DataFrame(index=[f"G{gene}" for gene in range(12)]))


def test_the_changed_targets_of_the_fields_benchmark_are_named_without_regulators(data):
    adata, truth = adr1()
    adata.obs["status"] = adata.obs["status"].map({"a": "reference", "b": "disease"})
    edges = dg.get.edges(compare(adata, n_permutations=199), "perturbation").query("target_qvalue <= 0.1")
    assert adata.uns["perturbation"]["pvalue"] <= 0.01
    assert set(edges["target"]) == set(truth["target"])
    assert edges["likely_regulators"].str.len().min() > 0


@pytest.mark.parametrize("regulators", [None, ["G01", "G02", "G03", "G04"]])
def test_swapping_the_groups_turns_the_signs(regulators):
    results = []
    for reference, group in (("reference", "disease"), ("disease", "reference")):
        adata = dg.datasets.simulate(400, 12, n_changes=1, change_size=0.3, n_disease=150)
        dg.tl.drift(adata, groupby="status", reference=reference, regulators=regulators)
        dg.tl.perturbation(adata, group=group, n_permutations=99)
        results.append((adata.uns["perturbation"]["pvalue"], adata.varp["perturbation_z"].toarray()))
    (pvalue, z), (swapped_pvalue, swapped_z) = results
    assert pvalue == pytest.approx(swapped_pvalue, abs=0.02)
    np.testing.assert_allclose(z, -swapped_z, atol=0.05)


@pytest.mark.parametrize(("before", "after"), [(0.9, 0.3), (0.0, -0.6)])
def test_the_weights_before_and_after_are_twice_each_groups_own_slope(before, after):
    adata = compare(of_slopes(0, before, after, n_obs=4_000), ["G0", "G2", "G3"])
    edge = dg.get.edges(adata, "perturbation").iloc[0]
    reference, disease = (adata.X[adata.obs["status"] == name] for name in ("reference", "disease"))
    units = 2 * reference[:, 0].std() / reference[:, 1].std()
    slopes = [np.polyfit(values[:, 0], values[:, 1], 1)[0] * units for values in (reference, disease)]
    assert (edge["regulator"], edge["target"]) == ("G0", "G1")
    np.testing.assert_allclose(edge[["reference_weight", "group_weight"]].astype(float), slopes, atol=0.04)
    assert edge["lower"] < slopes[1] - slopes[0] < edge["upper"] < 0
    assert edge["z"] < -10


def test_a_change_among_the_regulators_is_none_in_their_targets():
    rng = np.random.default_rng(0)
    adata = of_slopes(0, n_obs=2_000)
    targets = AnnData(adata.X[:, :4] @ rng.normal(size=(4, 40)) + rng.normal(size=(2_000, 40)), adata.obs)
    adata = ad.concat([adata, targets], axis=1, merge="same")
    edges = dg.get.edges(compare(adata, adata.var_names[:12], n_permutations=39), "perturbation")
    assert set(edges.query("target_qvalue <= 0.1")["target"]) == {"G1"}


@pytest.mark.many_seeds
def test_intervals_cover_and_the_detectable_size_is_found_about_four_times_in_five():
    edges = pd.concat([simulated_sizes(seed, 1_000, 500, 3, at_detectable=True) for seed in range(15)])
    assert edges["covered"].mean() >= 0.85
    assert 0.65 <= edges["found"].mean() <= 0.95


def test_the_summary_says_what_more_samples_would_find():
    few, many = (compare(of_slopes(0, after=0, n_obs=n_obs)).uns["perturbation"] for n_obs in (500, 2_000))
    assert many["detectable"] == pytest.approx(few["detectable_with_more"], rel=0.1)
    assert "correlation from 0 to" in few["summary"]


@pytest.mark.parametrize("by_target", [False, True])
def test_a_planted_change_recurs_in_halves(by_target):
    adata = with_targets(10, 40, 2_000, 0, n_changes=15)
    compare(adata, adata.var_names[:10] if by_target else None)
    dg.tl.evaluate(adata, key="perturbation")
    assert dg.get.evaluation(adata).loc["perturbation", "pvalue"] == 0.001
    assert dg.get.evaluation(adata, by_edge=True)["same_sign"].head(10).all()


@pytest.mark.many_seeds
def test_the_same_network_with_other_changes_does_not_recur():
    pvalues = []
    for seed in range(20):
        first = compare(of_slopes(seed, before=0.5))
        dg.tl.evaluate(first, other=of_slopes(100 + seed, before=0.5, after=0.5), key="perturbation")
        pvalues.append(dg.get.evaluation(first).loc["perturbation", "pvalue"])
    check_calibrated(pvalues)


def test_the_other_cohort_may_differ_in_labels_genes_and_units(tmp_path):
    first = compare(of_slopes(0))
    other = of_slopes(1)[:, ["G7", "G1", "G5", "G0", "G3", "G9"]].copy()
    other.X = 2 * other.X - 5
    other.obs = pd.DataFrame({"kind": other.obs["status"].map({"reference": "normal", "disease": "tumour"})})
    with pytest.raises(ValueError, match="other_groupby"):
        dg.tl.evaluate(first, other=other, key="perturbation")
    with pytest.raises(ValueError, match="other_reference"):
        dg.tl.evaluate(first, other=other, key="perturbation", other_groupby="kind")
    labels = {"other_groupby": "kind", "other_reference": "normal", "other_group": "tumour"}
    dg.tl.evaluate(first, other=other, key="perturbation", **labels)
    edges = dg.get.evaluation(first, by_edge=True)
    assert set(edges["regulator"]) | set(edges["target"]) <= set(other.var_names)
    assert list(edges.query("qvalue <= 0.01")[["regulator", "target"]].iloc[0]) == ["G0", "G1"]

    normal, tumour = (np.corrcoef(other[other.obs["kind"] == kind, ["G0", "G1"]].X.T) for kind in ("normal", "tumour"))
    expected = (np.arctanh(tumour[0, 1]) - np.arctanh(normal[0, 1])) / np.sqrt(2 / 297)
    assert edges["other_fisher_z"][0] == pytest.approx(expected, rel=1e-3)
    assert not other.uns

    first.write_h5ad(tmp_path / "first.h5ad")
    first = ad.read_h5ad(tmp_path / "first.h5ad")
    pd.testing.assert_frame_equal(dg.get.evaluation(first, by_edge=True), edges)
    dg.report(first, tmp_path / "report.html")
    assert "Do the changes recur?" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_changes_of_oestrogen_negative_tumours_recur_in_metabric(data):
    table = repeated(*cohort_pair("ER"))
    assert table.loc["perturbation", "sign_agreement"] >= 0.85
    assert table.loc["perturbation", "pvalue"] == 0.001


def with_subtypes(seed):
    """G1 gains G0 in the subtype b, and G2 gains G1 in c. No subtype has both edges."""
    rng = np.random.default_rng(seed)
    subtype = np.resize(["a", "b", "c"], 1_200)
    values = rng.normal(size=(1_200, 10))
    values[subtype == "b", 1] += 1 + values[subtype == "b", 0]
    values[subtype == "c", 2] += 1 + values[subtype == "c", 1]
    obs = pd.DataFrame({"subtype": subtype, "dose": np.resize([0, 1, 2], 1_200)}).rename(index=str)
    return AnnData(values + 8, obs, pd.DataFrame(index=[f"G{gene}" for gene in range(10)]))


@pytest.fixture
def subtypes():
    adata = with_subtypes(0)
    dg.tl.drift(adata, groupby="subtype", reference="a")
    dg.tl.perturbation(adata, groups="all", n_permutations=39)
    return adata


def test_a_pathway_stays_in_one_group_and_has_a_qvalue(subtypes):
    dg.tl.pathways(subtypes, length=(1, 2), n_paths=20)
    table = dg.get.pathways(subtypes)
    assert ["G0", "G1", "G2"] not in list(table["genes"])
    supported = table[table["supported"]]
    assert sorted(zip(supported["group"], supported["genes"], strict=True)) == [
        ("b", ["G0", "G1"]),
        ("c", ["G1", "G2"]),
    ]
    notes = [text.get_text() for text in dg.pl.pathways(subtypes, show=False).texts]
    assert sum("not supported" in note for note in notes) == len(table) - 2
    dg.tl.pathways(subtypes, length=1, group="c")
    assert set(dg.get.pathways(subtypes)["group"]) == {"c"}


def test_subsets_are_of_one_group_and_name_their_padding(subtypes):
    with pytest.warns(ResultWarning, match="Only the group"):
        dg.tl.lyapunov_subsets(subtypes)
    with pytest.warns(ResultWarning, match="one of many that tie"):
        dg.tl.lyapunov_subsets(subtypes, group="c", goal="destabilised", sizes=[8], alpha=0)
    best = dg.get.subsets(subtypes).iloc[0]
    assert best["group"] == "c"
    assert best["padding"]
    assert {"G1", "G2"} <= set(best["genes"]) - set(best["padding"])


def test_each_groups_changes_recur_in_that_group(subtypes):
    dg.tl.evaluate(subtypes, other=with_subtypes(1), key="perturbation")
    confirmed = dg.get.evaluation(subtypes, by_edge=True).query("qvalue <= 0.001")
    assert sorted(zip(confirmed["group"], confirmed["target"], strict=True)) == [("b", "G1"), ("c", "G2")]


def test_a_trend_recurs():
    adata = with_subtypes(0)
    dg.tl.drift(adata)
    dg.tl.perturbation(adata, along="dose")
    for other in (None, with_subtypes(1)):
        dg.tl.evaluate(adata, other=other, key="perturbation")
        assert dg.get.evaluation(adata, by_edge=True)["qvalue"][0] < 0.001


def test_the_subsets_of_a_ridge_are_flagged():
    adata = of_slopes(0)
    dg.tl.drift(adata, groupby="status", reference="reference", method="ridge")
    dg.tl.perturbation(adata, group="disease")
    with pytest.warns(ResultWarning, match="is a ridge"):
        dg.tl.lyapunov_subsets(adata, n_permutations=9)
    assert "ridge" in adata.uns["lyapunov_subsets"]["caveat"]


def test_each_group_against_the_rest_recurs_and_a_missing_one_is_named():
    adata = with_subtypes(0)
    dg.tl.drift(adata)
    dg.tl.perturbation(adata, groupby="subtype", groups="all")
    other = with_subtypes(1)
    with pytest.warns(SampleWarning, match="samples of 'c'"):
        dg.tl.evaluate(adata, other=other[other.obs["subtype"] != "c"], key="perturbation")
    assert set(dg.get.evaluation(adata, by_edge=True)["group"]) == {"a", "b"}
    assert adata.uns["evaluation"]["beats_chance"]


def test_a_second_cohort_that_could_not_disagree_is_no_replication():
    first = compare(of_slopes(0))
    with pytest.raises(ValueError, match="is the reference"):
        dg.tl.evaluate(first, other=of_slopes(1), key="perturbation", other_group="reference")
    with pytest.warns(SampleWarning, match="600 samples are in both cohorts"):
        dg.tl.evaluate(first, other=of_slopes(0), key="perturbation")
    assert not first.uns["evaluation"]["beats_chance"]
