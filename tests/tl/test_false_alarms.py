"""The designs on which a test once raised false alarms. benchmarks/nulls.py crosses every test with every design."""

import numpy as np
import pandas as pd
import pytest
from anndata import AnnData
from builders.calibration import check_calibrated, is_within_sampling_error
from builders.real_data import tumours
from builders.trials import FALSE_SHARE, NOMINAL, P, Q, knockout_coverage, rates, run_trial
from scipy.stats import binomtest

import driftgrn as dg
from driftgrn.exceptions import DesignWarning, ResultWarning, SampleWarning

pytestmark = pytest.mark.filterwarnings("ignore::driftgrn.exceptions.DriftgrnWarning")


def test_the_check_itself_fails_an_inflated_test():
    uniform = np.random.default_rng(0).random(30)
    check_calibrated(uniform)
    with pytest.raises(AssertionError):
        check_calibrated(uniform**3)
    assert is_within_sampling_error(8 / 60, 60, 0.05)
    assert not is_within_sampling_error(9 / 60, 60, 0.05)


@pytest.mark.many_seeds
@pytest.mark.parametrize(
    ("test", "design"),
    [
        ("perturbation: two groups", "30 covariates"),
        ("perturbation: two groups, `regulators=`", "30 covariates"),
        ("perturbation: two groups, `regulators=`", "other slopes"),
        ("perturbation: many groups, `regulators=`", "other levels"),
        ("ranked regulators", "other depth"),
        ("ranked regulators", "uneven batch"),
        ("a screen's effects", "other depth"),
        ("a screen's effects", "paired donors"),
    ],
)
def test_a_design_with_nothing_to_find(data, test, design):
    runs = [run_trial(test, design, seed) for seed in range(20)]
    if P in runs[0]:
        check_calibrated([run[P] for run in runs])
    assert is_within_sampling_error(rates(runs)[Q], len(runs), NOMINAL[Q])


@pytest.mark.many_seeds
def test_fake_targets_are_a_small_share_of_those_reported(data):
    runs = [run_trial("a screen's targets", "fake targets", seed) for seed in range(10)]
    assert rates(runs)[FALSE_SHARE] <= NOMINAL[FALSE_SHARE]


@pytest.mark.many_seeds
@pytest.mark.parametrize("regulators", [None, list("abcde")])
def test_many_small_batches_inside_the_groups_are_no_change(regulators):
    pvalues = []
    for seed in range(30):
        rng = np.random.default_rng(seed)
        obs = pd.DataFrame({"status": np.repeat(["a", "b"], 120), "batch": pd.Categorical(np.arange(240) // 4)})
        var = pd.DataFrame(index=list("abcdefghijklmnopqrst"))
        adata = AnnData(rng.normal(8, 1, (240, 20)) + rng.normal(size=(240, 1)), obs.rename(index=str), var)
        dg.tl.drift(adata, groupby="status", reference="a", covariates="batch", regulators=regulators)
        dg.tl.perturbation(adata, group="b", n_permutations=19, rng=seed)
        pvalues.append(adata.uns["perturbation"]["pvalue"])
    check_calibrated(pvalues)


def test_a_predicted_knockouts_interval_covers_the_truth_and_still_says_something():
    table = knockout_coverage(0, {"n_obs": 5_000}, {}).query("responds")
    assert table["covered"].mean() >= 0.9
    assert table["clear"].mean() >= 0.3


def compared(adata, n_permutations=0, **options):
    dg.tl.drift(adata, groupby="status", reference="reference")
    dg.tl.perturbation(adata, group="disease", n_permutations=n_permutations, **options)
    return adata.uns["perturbation"]


def test_the_uneven_column_is_the_subtype_and_not_the_nodal_stage(data):
    adata = tumours("brca")
    assert list(compared(adata)["uneven"]) == ["PAM50"]
    with pytest.warns(DesignWarning, match="'N_STAGE' nearly restate"):
        compared(adata, strata="N_STAGE")


def test_a_rough_pvalue_has_the_binomial_interval_and_is_called_rough(tmp_path):
    for seed in range(100):
        adata = dg.datasets.simulate(200, 8, n_disease=200, rng=seed)
        if 0.05 < compared(adata, 19)["pvalue"] <= 0.2:
            break
    with pytest.warns(ResultWarning, match="spans 0.05"):
        record = compared(adata, 19)
    expected = binomtest(round(20 * record["pvalue"]) - 1, 19).proportion_ci()
    np.testing.assert_allclose(record["pvalue_interval"], expected, atol=1e-9)
    dg.report(adata, tmp_path / "report.html")
    assert "spans 0.05" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_label_in_other_capitals_is_named():
    adata = dg.datasets.simulate(100, 5, n_changes=1)
    adata.obs["status"] = adata.obs["status"].astype(str)
    adata.obs.loc[adata.obs_names[adata.obs["status"] == "disease"][:4], "status"] = "Disease "
    with pytest.warns(SampleWarning, match="4 samples have the label 'Disease '"):
        compared(adata)


def test_a_small_panel_rules_no_regulator_out(data):
    adata = tumours("brca")
    dg.tl.drift(adata)
    with pytest.warns(DesignWarning, match="48 genes is too small"):
        dg.tl.rank_regulators(adata, "PAM50", group="Basal", reference="LumA", n_permutations=99)
    assert np.isnan(dg.get.regulators(adata).set_index("regulator").loc["ESR1", "qvalue"])


def test_groups_that_the_covariates_explain_are_ranked_and_not_tested():
    adata = dg.datasets.simulate(200, 10, n_changes=2)
    adata.obs["plate"] = adata.obs["status"].astype(str) + np.resize(["1", "2"], adata.n_obs)
    dg.tl.drift(adata, groupby="status", reference="reference", covariates="plate")
    with pytest.warns(DesignWarning, match="covariates tell the groups apart"):
        dg.tl.rank_regulators(adata, n_permutations=19)
    table = dg.get.regulators(adata)
    assert table["qvalue"].isna().all()
    assert table["score"].notna().all()


def screen_of_donors(response):
    """Six donors with 50 cells of each label. ``response`` is added, by donor, label and gene."""
    label = np.tile(np.repeat(range(3), 50), 6)
    donor = np.repeat(range(6), 150)
    values = np.random.default_rng(0).normal(8, 1, (900, 40)) + response[donor, label]
    values[:, :2] -= 3 * (label[:, None] == [1, 2])
    obs = pd.DataFrame({"target": np.array(["NT", "G0", "G1"])[label], "donor": np.array(list("abcdef"))[donor]})
    return AnnData(values, obs.rename(index=str), pd.DataFrame(index=[f"G{gene}" for gene in range(40)]))


def effects_of(adata, **options):
    dg.tl.drift(adata, interventions="target", control="NT", **options)
    effects = dg.get.effects(adata).query("qvalue < 0.01")
    return set(zip(effects["regulator"], effects["target"], strict=True))


def test_an_effect_must_hold_across_donors_even_if_only_one_gene_disagrees():
    response = np.zeros((6, 3, 40))
    response[:, 1, 10] = 0.7
    response[:, 1, 20] = [3, 3, 2, -1, -2, -1]
    adata = screen_of_donors(response)
    assert effects_of(adata) == {("G0", "G10"), ("G0", "G20")}
    assert effects_of(adata, donor="donor") == {("G0", "G10")}
    edges = dg.get.edges(adata).query("evidence == 'experiment'")
    assert list(edges["target"]) == ["G10"]


def test_a_target_in_one_donor_has_no_qvalues(tmp_path):
    adata = screen_of_donors(np.zeros((6, 3, 40)))
    adata = adata[(adata.obs["target"] != "G1") | (adata.obs["donor"] == "a")].copy()
    with pytest.warns(DesignWarning, match="one donor only.*'G1'"):
        effects_of(adata, donor="donor")
    qvalues = dg.get.effects(adata, selected=False).groupby("regulator")["qvalue"].count()
    assert qvalues.to_dict() == {"G0": 39, "G1": 0}
    dg.report(adata, tmp_path / "report.html")


def test_only_the_named_control_is_one():
    response = np.zeros((6, 3, 40))
    response[:, 2, 5] = 1
    adata = screen_of_donors(response)
    adata.obs["target"] = adata.obs["target"].replace("G1", "WT1")
    assert effects_of(adata) == {("WT1", "G1"), ("WT1", "G5")}


def test_a_screens_own_guides_are_not_tested_against_its_effects():
    adata = screen_of_donors(np.zeros((6, 3, 40)))
    adata.obs["guide"] = adata.obs["target"] + "_g1"
    effects_of(adata)
    with pytest.warns(DesignWarning, match="gave the screen's effects"):
        dg.tl.rank_regulators(adata, "guide", group="G0_g1", reference="NT_g1")
    assert dg.get.regulators(adata)["qvalue"].isna().all()
