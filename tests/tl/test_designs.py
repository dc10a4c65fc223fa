"""Comparisons on real designs: donors, pairs, noisier genes and real cohorts."""

import warnings
from itertools import combinations

import joblib
import numpy as np
import pytest
from builders.calibration import check_calibrated
from builders.changes import loop_run, null_run, unchanged, with_loop
from builders.cohorts import pairs_between_subtypes, planted_tumours_run
from builders.donors import compare_cells, donor_cells, paired_run, planted_donors_run
from builders.fits import fit
from builders.real_data import MONOCYTES
from checks import assert_same_network

import driftgrn as dg
from driftgrn.exceptions import DesignWarning

pytestmark = pytest.mark.filterwarnings("ignore::driftgrn.exceptions.GeneWarning")


def with_donors(reference, group, rows=40, **options):
    adata = dg.datasets.simulate(rows * len(reference), 8, n_disease=rows * len(group), **options)
    adata.obs["patient"] = np.repeat([*reference, *group], rows)
    return adata


def compared(adata, **options):
    dg.tl.drift(adata, groupby="status", reference="reference", donor="patient")
    dg.tl.perturbation(adata, group="disease", **options)
    return adata.uns["perturbation"]


@pytest.mark.parametrize(
    ("reference", "group", "pairs", "labellings"),
    [("abcd", "efgh", 0, 70), ("abcde", "edcba", 5, 32), ("abcde", "abcf", 3, 8 * 3)],
)
def test_few_donors_are_enumerated(reference, group, pairs, labellings):
    adata = with_donors(reference, group, n_changes=3, change_size=2)
    record = compared(adata, n_permutations=9)
    assert (record["n_pairs"], record["n_labellings"]) == (pairs, labellings)
    assert record["smallest_pvalue"] == pytest.approx(1 / labellings)
    assert record["pvalue"] * labellings == pytest.approx(round(record["pvalue"] * labellings))
    assert record["pvalue"] <= 2 / labellings
    dg.tl.stability(adata, key="perturbation", n_resamples=4)
    assert adata.uns["perturbation_stability"]["block_length"] == 40


def test_pairs_of_bulk_samples_are_permuted_within_the_pair():
    """Both samples of a patient are the same here, so no swap within pairs makes the groups differ."""
    adata = with_donors(range(60), range(60), rows=1)
    adata.X[60:] = adata.X[:60]
    record = compared(adata, n_permutations=19)
    assert (record["n_pairs"], record["pvalue"], record["smallest_pvalue"]) == (60, 1, 0.5**60)


def test_too_few_donors_give_an_estimate_and_no_claim():
    adata = with_donors("ab", "cde", rows=200, n_changes=3, change_size=2)
    with pytest.warns(DesignWarning, match="too few donors.*below 0.1"):
        assert compared(adata, n_permutations=99)["pvalue"] >= 0.1
    assert set(dg.get.edges(adata, "perturbation")["qvalue"]) == set(dg.get.diffusion_changes(adata)["qvalue"]) == {1}
    with pytest.warns(DesignWarning, match="too few donors"):
        dg.tl.lyapunov_subsets(adata, n_permutations=99, sizes=2)
    assert dg.get.subsets(adata)["pvalue"].min() >= 0.1


def test_a_large_donor_neither_outvotes_nor_shifts_the_rest():
    adata = dg.datasets.simulate(3_000, 6, n_regulators=0)
    adata.obs["patient"] = np.r_[np.repeat(np.arange(10), 50), np.full(2_500, 10)]
    adata.X[500:, 1] = adata.X[500:, 0] + 0.2 * adata.X[500:, 1] + 6
    with pytest.warns(DesignWarning, match="11 donors.*donor='patient'"):
        pooled = dg.tl.drift(adata, copy=True)
    balanced = dg.tl.drift(adata, donor="patient", copy=True)
    assert dg.get.edges(balanced, selected=False)["score"][0] < dg.get.edges(pooled)["score"][0] / 3
    adata.X += np.random.default_rng(0).normal(0, 0.3, (11, 6))[adata.obs["patient"]]
    assert_same_network(balanced, dg.tl.drift(adata, donor="patient", copy=True), atol=1e-3)


def test_strata_may_cut_across_donors():
    adata = with_donors("abcd", "efgh", n_changes=3, change_size=2)
    adata.obs["site"] = np.arange(adata.n_obs) % 2
    record = compared(adata, n_permutations=9, strata="site")
    assert (record["n_labellings"], list(record["strata"])) == (70, ["site"])
    assert record["pvalue"] <= 2 / 70


@pytest.mark.many_seeds
def test_arbitrary_splits_of_real_donors_are_not_significant(data):
    adata = donor_cells("pbmc_8_donors", "B cells")[:, :10].copy()
    pvalues = []
    for chosen in list(combinations(adata.obs["donor"].cat.categories, 4))[:35]:
        adata.obs["side"] = adata.obs["donor"].isin(chosen)
        pvalues.append(compare_cells(adata, "side", True, False)["pvalue"])
    check_calibrated(pvalues)


def test_real_designs(data):
    assert planted_donors_run(0, MONOCYTES, 8)["p ≤ 0.05"]
    assert paired_run("glioblastoma_paired", None, "panobinostat")["smallest p allowed"] == 1 / 32
    few = paired_run("pbmc_interferon", MONOCYTES, "stim")
    assert (few["smallest p allowed"], few["gene pairs at q ≤ 0.1"]) == (0.25, 0)


@pytest.mark.many_seeds
def test_a_noisier_gene_is_reported_as_that_and_not_as_an_edge():
    case = "diffusion doubled, large groups"
    check_calibrated([null_run(seed, case, 19)["pvalue"] for seed in range(30)])
    table = dg.get.diffusion_changes(fit(unchanged(0, case), n_permutations=39))
    assert set(table.query("qvalue <= 0.1")["gene"]) == {"G01", "G02", "G03"}
    np.testing.assert_allclose(table["ratio"][:3], 2, atol=0.4)


def test_real_subtypes_differ_and_planted_pairs_are_named_precisely(data):
    with warnings.catch_warnings(action="ignore"):
        assert pairs_between_subtypes()["driftgrn"] >= 5
        run = planted_tumours_run(0, "brca")
    assert run["driftgrn", "true"] >= 7
    assert run["driftgrn", "false"] < run["Fisher's z", "false"] / 4


@pytest.mark.many_seeds
def test_a_broken_loop_stands_out_and_an_intact_one_does_not():
    assert sum(loop_run(seed, True, 19)["and both genes in `core`"] for seed in range(4)) >= 3
    check_calibrated([loop_run(seed, False, 19)["pvalue"] for seed in range(20)])


def test_the_core_leaves_out_the_padding():
    adata = dg.datasets.simulate(20, 30)
    drift, change = -np.eye(30), np.zeros((30, 30))
    drift[3, 7] = drift[7, 3] = 0.8
    change[3, 7] = -0.8
    adata.varp["drift"], adata.varp["perturbation"] = drift, change
    dg.tl.lyapunov_subsets(adata, sizes=[1, 2, 5, 25])
    assert dg.get.subsets(adata)["core"].tolist() == [[], *[["G04", "G08"]] * 3]


def test_two_cohorts_get_a_null_that_the_plot_draws():
    first, second = fit(with_loop(0, broken=True)), fit(with_loop(0, broken=False))
    for adata in (first, second):
        dg.tl.lyapunov_subsets(adata, n_permutations=19, sizes=[2, 3])
    with joblib.parallel_config("threading"):
        dg.tl.lyapunov_subsets(first, second, n_permutations=19, sizes=[2, 3], goal="destabilised", n_jobs=2)
    table, band = dg.get.subsets(first), first.uns["lyapunov_subsets"]["null_band"]
    assert ((table["pvalue"] <= 0.05) == (table["objective"] > band[1] + 1e-9)).all()
    assert "permuted labels" in dg.pl.lyapunov_curve(first, show=False).get_legend().get_texts()[0].get_text()
