"""Technical effects in real counts give no findings, and a real change still does."""

import numpy as np
import pandas as pd
import pytest
from builders.calibration import check_calibrated, is_within_sampling_error
from builders.fits import fit_with_factors
from builders.real_data import normalised, raw_counts
from builders.simulations import as_counts
from builders.technical import damage_run, edge_counts, two_groups

import driftgrn as dg


@pytest.mark.parametrize("name", ["monocytes", "glioblastoma"])
def test_depth_and_shuffled_genes_give_no_network(data, name):
    found = edge_counts(name)
    assert max(found["depth alone"], found["each gene shuffled"]) <= 0.05 * found["real"]
    assert found["real"] > 100


@pytest.mark.many_seeds
@pytest.mark.parametrize(
    ("name", "case"),
    [
        ("monocytes", "other levels"),
        ("monocytes", "half the depth, paired donors"),
        ("glioblastoma", "every sample twice"),
        ("blood", "another mixture, as a covariate"),
    ],
)
def test_damage_is_no_changed_network(data, name, case):
    runs = pd.DataFrame(damage_run(seed, name, case) for seed in range(20))
    check_calibrated(runs["pvalue"])
    assert is_within_sampling_error(runs["any noisier gene"].mean(), len(runs), 0.1)
    assert 1 / 1.5 < (runs["expected by chance"].sum() + 9) / (runs["changes selected"].sum() + 9) < 1.5


def test_rewiring_is_found(data):
    assert all(damage_run(seed, "monocytes", "rewired")["pvalue"] <= 0.05 for seed in range(2))


def test_an_uneven_mixture_is_named(data):
    adata = fit_with_factors(
        two_groups("blood", "another mixture", np.random.default_rng(0)), groupby="side", reference="a"
    )
    with pytest.warns(dg.exceptions.DesignWarning, match="strata='cell_type'"):
        dg.tl.perturbation(adata, group="b")


def test_copies_and_empty_samples_are_named(data):
    adata = normalised(raw_counts("glioblastoma")[[*range(300), 5]].copy())
    adata.obs_names = [*adata.obs_names[:-1], "again"]
    adata.X = adata.X.multiply(np.arange(301)[:, None] > 0).tocsr()
    with pytest.warns(dg.exceptions.SampleWarning) as caught:
        fit_with_factors(adata)
    said = " ".join(str(warning.message) for warning in caught)
    assert "'again'" in said and repr(adata.obs_names[0]) in said
    assert adata.uns["drift"]["n_obs"] == 299 - len(adata.uns["drift"]["outliers"])


def test_a_shuffled_prior_fails_its_test(data):
    adata, net = (
        normalised(raw_counts("monocytes")),
        pd.read_csv(data / "priors" / "collectri_human.tsv.gz", sep="\t"),
    )
    dg.pp.regulator_activity(adata, net)
    assert adata.uns["activity"]["pvalue"] <= 0.05
    assert adata.uns["activity"]["regulators"].set_index("regulator")["pvalue"]["STAT1"] <= 0.05
    with pytest.warns(dg.exceptions.ResultWarning, match="does not fit"):
        dg.pp.regulator_activity(adata, net.assign(target=np.random.default_rng(0).permutation(net["target"])))


def test_neighbours_are_marked(cohort):
    cohort.var_names = ["PAX8", "PAX8-AS1", *cohort.var_names[2:]]
    cohort.var = cohort.var.assign(chrom=["1", "2", "3", "3", *"456789"], start=[0, 0, 0, 50_000, *[0] * 6])
    dg.tl.drift(cohort)
    marked = dg.get.edges(cohort, selected=False).query("same_locus")
    assert set(map(frozenset, marked[["regulator", "target"]].to_numpy())) == {
        frozenset(cohort.var_names[at : at + 2]) for at in (0, 2)
    }


def test_one_sample_of_even_counts_is_not_taken_for_a_difference_in_depth():
    adata = as_counts(0, mean=2)
    adata.X[0] = np.log1p(2 * np.expm1(adata.X[0]))
    dg.tl.drift(adata)
    assert not adata.uns["drift"]["depth_removed"]
    assert adata.uns["drift"]["method"] == "lyapunov"
