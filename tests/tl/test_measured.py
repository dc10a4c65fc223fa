"""The drift on measured data, and on simulations that are damaged as measurements are."""

import warnings

import anndata as ad
import dask.array as da
import numpy as np
import pytest
from builders.clocks import timed_path, with_pseudotime
from builders.fits import fit
from builders.measured import (
    BULK_SETS,
    CELL_SETS,
    auroc_within_regulators,
    drift_scores,
    lift,
    read_measured,
    read_truths,
    ridge_scores,
)
from builders.real_data import normalised, pancreas_cells, raw_counts, tumours
from builders.scores import aupr, mean_aupr, rare_edges
from builders.simulations import with_hidden_factors, with_wild_samples
from checks import assert_same_network, refused
from scipy import sparse

import driftgrn as dg
from driftgrn.exceptions import ClockWarning, GeneWarning, SampleWarning

pytestmark = pytest.mark.filterwarnings("ignore::driftgrn.exceptions.DriftgrnWarning")


@pytest.mark.parametrize("name", BULK_SETS + CELL_SETS)
def test_measured_edges_are_found_as_well_as_by_ridge(data, name):
    adata = read_measured(name)
    ours, ridge = drift_scores(adata), ridge_scores(adata.to_df().to_numpy(float), np.flatnonzero(adata.var["is_tf"]))
    # On mhsc, a ridge finds STRING's associations far better. The manual reports that.
    truths = [read_truths(name)[name]] if name == "mhsc" else read_truths(name).values()
    for truth in truths:
        margin = 1.05 if name in BULK_SETS else 0.95
        assert lift(adata, ours, truth) >= margin * lift(adata, ridge, truth)
    assert adata.uns["drift"]["converged"]
    assert 1 < len(dg.get.edges(adata)) / adata.n_vars < 5


def test_over_all_cell_sets_the_default_is_at_least_as_good_as_ridge(data):
    log_lift_ratios = []
    auroc_gains = []
    for name in CELL_SETS:
        adata = read_measured(name)
        truth = read_truths(name)[name]
        ours = drift_scores(adata)
        ridge = ridge_scores(adata.to_df().to_numpy(float), np.flatnonzero(adata.var["is_tf"]))
        log_lift_ratios.append(np.log(lift(adata, ours, truth) / lift(adata, ridge, truth)))
        auroc_gains.append(auroc_within_regulators(adata, ours, truth) - auroc_within_regulators(adata, ridge, truth))
    assert np.mean(log_lift_ratios) >= 0
    assert np.mean(auroc_gains) >= 0


def test_a_pseudotime_does_no_harm(data):
    adata = read_measured("hesc")
    plain, timed = drift_scores(adata), drift_scores(adata, clock="pseudotime")
    assert adata.uns["drift"]["direction_trust"] == "low"
    for truth in read_truths("hesc").values():
        assert lift(adata, timed, truth) >= 0.95 * lift(adata, plain, truth)


def test_a_sparse_network_is_left_to_the_sparse_estimate_and_a_shared_factor_is_not():
    adata = dg.datasets.simulate(400, 150)
    assert dg.tl.drift(adata, copy=True).uns["drift"]["dense_share"] == 0
    rng = np.random.default_rng(0)
    adata.X += rng.standard_normal((400, 2)) @ rng.standard_normal((2, 150))
    adapted, held = (dg.tl.drift(adata, diffusion=given, copy=True) for given in (None, "diagonal"))
    assert (adapted.uns["drift"]["dense_share"], held.uns["drift"]["dense_share"]) == (1, 0)
    assert aupr(adapted) > 10 * 2 / 149


@pytest.mark.parametrize("convert", [np.asarray, sparse.csr_matrix, lambda x: da.from_array(x, (130, 7)), "backed"])
def test_wild_samples_are_left_out(convert, monkeypatch):
    wild = with_wild_samples(0)
    clean = dg.tl.drift(wild[5:], copy=True)
    assert aupr(dg.tl.drift(wild, outliers="keep", copy=True)) < 0.6 < 0.85 < aupr(clean)
    monkeypatch.setattr("driftgrn._data.reading.chunks._READ_ENTRIES", 3_000)
    monkeypatch.setattr(dg.settings, "max_loaded_bytes", 1_000)
    if convert == "backed":
        wild.write_h5ad("wild.h5ad")
        wild = ad.read_h5ad("wild.h5ad", backed="r")
    else:
        wild.X = convert(wild.X)
    with pytest.warns(SampleWarning, match="5 samples .*'simulated_4'.*outliers='keep'"):
        dg.tl.drift(wild)
    assert list(wild.uns["drift"]["outliers"]) == list(wild.obs_names[:5])
    assert_same_network(clean, wild)


def test_later_tools_leave_out_the_wild_samples_of_both_groups(cohort):
    cohort.X[[0, -1]] += 10 * np.random.default_rng(0).standard_normal((2, 10))
    pair = [fit(adata.copy(), n_permutations=9) for adata in (cohort[1:-1], cohort)]
    for adata in pair:
        dg.tl.stability(adata, key="perturbation", n_resamples=4)
    assert list(pair[1].uns["perturbation"]["outliers"]) == ["simulated_499"]
    assert_same_network(*pair, ["perturbation", "perturbation_qvalue", "perturbation_stability"])
    assert not len(dg.tl.drift(cohort, method="paper", clock="clock", copy=True).uns["drift"]["outliers"])


def test_a_small_distant_subtype_is_kept():
    adata = dg.datasets.simulate()
    adata.X[:8] += np.random.default_rng(0).normal(0, 5, 30)
    assert not len(dg.tl.drift(adata, copy=True).uns["drift"]["outliers"])


def test_real_subtypes_and_rare_cells_are_kept(data):
    breast, pancreas = tumours("brca"), pancreas_cells()
    for adata, kinds in ((breast, "PAM50"), (pancreas, "clusters")):
        dg.tl.drift(adata)
        assert adata.obs_names.isin(adata.uns["drift"]["outliers"]).mean() < 0.002
        assert adata.obs[kinds].nunique() > 4


def test_nearly_silent_genes_are_named_and_earn_few_edges(data):
    assert rare_edges(pancreas_cells(), clock="latent_time")["top 100 edges that touch a rare gene"] <= 15
    with pytest.warns(GeneWarning, match="nearly silent.*'NR2E1'"):
        colon = fit(tumours("coad"))
    silent = colon.uns["drift"]["silent_genes"]
    assert {"NR0B1", "NR2E1", "NR5A1"} <= set(silent) < set(colon.var_names) - {"ESR1", "VDR", "PPARG"}
    strongest = dg.get.edges(colon, "perturbation").sort_values("weight", key=abs).tail(3)
    assert not strongest[["regulator", "target"]].isin(list(silent)).any(axis=None)


def test_a_rare_gene_earns_an_edge_once_enough_cells_show_it():
    def score(n_obs):
        values = np.random.default_rng(0).normal(5, 1, (n_obs, 6))
        values[n_obs // 100 :, :2] = 0
        return dg.get.matrix(dg.tl.drift(ad.AnnData(values), copy=True), "drift_score").iloc[:2, :2].to_numpy().max()

    assert score(300) < score(30_000) / 5


def test_hidden_factors_restore_the_network():
    adata = with_hidden_factors(0)
    with refused(adata, "Run pp.hidden_factors"):
        dg.tl.drift(adata, covariates="hidden_factors")
    dg.pp.hidden_factors(adata)
    assert adata.obsm["hidden_factors"].shape == (1_000, 3)
    assert mean_aupr([adata]) < 0.5 < 0.85 < mean_aupr([adata], covariates="hidden_factors")
    with refused(inside := adata[:, :60].copy(), "at least 50 .* there are 30"):
        dg.pp.hidden_factors(inside)


def test_noise_has_no_hidden_factors_and_that_can_be_saved():
    adata = ad.AnnData(np.random.default_rng(0).normal(size=(200, 300)))
    adata.var["modelled"] = np.arange(300) < 10
    dg.pp.hidden_factors(adata)
    dg.tl.drift(adata, covariates="hidden_factors")
    adata.write_h5ad("none.h5ad")
    assert ad.read_h5ad("none.h5ad").obsm["hidden_factors"].shape == (200, 0)


def test_a_matrix_of_covariates_equals_its_columns(cohort):
    cohort.obsm["both"] = cohort.obs[["a", "b"]] = np.random.default_rng(0).normal(size=(500, 2))
    pair = [
        dg.tl.drift(cohort, groupby="status", reference="reference", covariates=c, copy=True)
        for c in ("both", ["a", "b"])
    ]
    for adata in pair:
        dg.tl.perturbation(adata, group="disease")
    assert_same_network(*pair, ["drift", "perturbation"])


@pytest.mark.parametrize("kind", ["first component", "sum of genes", "distance from a root"])
def test_a_clock_made_from_the_genes_is_not_followed(kind):
    for seed in range(5):
        adata = with_pseudotime(seed, kind)
        timed = dg.tl.drift(adata, clock="clock", copy=True)
        assert timed.uns["drift"]["direction_trust"] == "low"
        assert_same_network(dg.tl.drift(adata, copy=True), timed)


@pytest.mark.parametrize("method", ["auto", "lagged"])
def test_a_reversed_clock_is_noticed(method):
    for seed in range(4):
        with pytest.warns(ClockWarning, match="reversed"):
            backward = dg.tl.drift(timed_path(seed, -1), clock="clock", method=method, copy=True)
        assert backward.uns["drift"]["direction_trust"] == "low"
        assert method == "lagged" or aupr(backward) > 0.5
        forward = dg.tl.drift(timed_path(seed, 1), clock="clock", method=method, copy=True)
        assert forward.uns["drift"]["direction_trust"] == "high"


def test_an_ordinary_fit_warns_at_most_twice(data):
    adata = normalised(raw_counts("interferon"))
    with warnings.catch_warnings(record=True, action="always") as caught:
        dg.tl.drift(adata, regulators=data / "priors" / "tfs_human.txt", groupby="condition", reference="ctrl")
    assert [warning.category for warning in caught] == [dg.exceptions.DesignWarning]
    assert len(adata.uns["drift"]["silent_genes"]) > 100


@pytest.mark.parametrize("n_series", [1, 24])
def test_skewed_samples_sorted_by_their_own_sum_show_no_dynamics(n_series):
    rng = np.random.default_rng(0)
    shared = rng.normal(size=(4_800, 1)) * rng.uniform(0.2, 1.5, 20)
    adata = ad.AnnData(np.exp(0.7 * shared + 0.4 * rng.normal(size=shared.shape)))
    adata.obs["sum"] = adata.X.sum(axis=1)
    adata.obs["series"] = (np.arange(4_800) % n_series).astype(str)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        dg.tl.drift(adata, clock="sum", series="series")
    assert adata.uns["drift"]["evidence"]["doubt"] == "circular"


def test_naming_the_method_that_was_chosen_gives_the_same_fit_of_counts():
    rng = np.random.default_rng(0)
    adata = timed_path(0, 1)
    standardised = (adata.X - adata.X.mean(axis=0)) / adata.X.std(axis=0)
    adata.X = np.log1p(rng.poisson(np.exp(2 + 0.6 * standardised)).astype(float))
    chosen = dg.tl.drift(adata, clock="clock", copy=True)
    assert chosen.uns["drift"]["method"] == "blend"
    assert "counting" in chosen.uns["drift"]
    assert_same_network(dg.tl.drift(adata, clock="clock", method="blend", copy=True), chosen)
