"""Other names for genes, other kinds of values, and objects that came through other tools."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import anndata as ad
import joblib
import numpy as np
import pandas as pd
import pytest
from builders.fits import fit
from checks import assert_same_network, refused

import driftgrn as dg
from driftgrn._data.genes.panels import CYCLIN_A, CYCLIN_D, HUMAN_IDS, PANELS
from driftgrn.exceptions import DesignWarning, GeneWarning, ResultWarning, UnloggedWarning

SPELLINGS = ["{1}", "{2}.12", "{0}|{1}", "{0} ({1})", "{2}.3|{0}", "{2}_{0}", "{0}_{2}"]


@pytest.fixture
def toy():
    return dg.datasets.toy_cohorts(n_obs=150)[0]


def test_the_built_in_genes_have_distinct_ids():
    assert {*PANELS["paper"], *PANELS["nuclear_receptors"], *CYCLIN_A, *CYCLIN_D} <= set(HUMAN_IDS)
    assert len({name for ids in HUMAN_IDS.values() for name in ids}) == 2 * len(HUMAN_IDS)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_the_main_job_runs_on_any_spelling(toy, spelling):
    other = toy.copy()
    other.var_names = [spelling.format(name, *HUMAN_IDS[name]) for name in toy.var_names]
    for adata in (toy, other):
        dg.pp.select_genes(adata, "nuclear_receptors")
        dg.pp.cyclin_clock(adata)
        fit(adata)
    np.testing.assert_array_equal(other.obs["cyclin_clock"], toy.obs["cyclin_clock"])
    assert_same_network(toy, other, ["drift_score", "perturbation_score"])


def test_row_numbers_are_not_entrez_ids():
    adata = ad.AnnData(np.zeros((2, 12_000)))
    with refused(adata, "Genes not found"):
        dg.pp.select_genes(adata, "nuclear_receptors")


@pytest.mark.filterwarnings("ignore")
def test_names_that_are_not_text(cohort):
    expected = dg.get.matrix(dg.tl.drift(cohort[:, :3], copy=True)).to_numpy()
    cohort.var.index, cohort.obs.index = [*range(70, 79), np.nan], range(500)
    dg.pp.select_genes(cohort, [70, 71, 72, 99])
    dg.tl.drift(cohort)
    np.testing.assert_allclose(dg.get.matrix(cohort), expected)


def test_unlogged_values_get_a_warning_even_if_the_modelled_genes_are_faint(cohort):
    cohort.X[:, 5:] = np.exp(cohort.X[:, 5:])
    for mask in (None, np.arange(10) < 5):
        with pytest.warns(UnloggedWarning, match="unlogged"):
            dg.tl.drift(cohort, mask_var=mask)


def test_raw_is_pointed_to_and_can_be_read(toy):
    dg.pp.cyclin_clock(toy)
    cut = toy.copy()
    cut.raw = cut
    cut = cut[:, 5:15].copy()
    cut.X = cut.X**2
    with refused(cut, "adata.raw"):
        dg.pp.select_genes(cut, toy.var_names[:3])
    dg.pp.cyclin_clock(cut, use_raw=True, key_added="again")
    np.testing.assert_array_equal(cut.obs["again"], toy.obs["cyclin_clock"])
    dg.tl.drift(cut, groupby="status", reference="reference", use_raw=True)
    dg.tl.perturbation(cut, group="disease", n_permutations=3)
    assert_same_network(fit(toy[:, 5:15].copy()), cut, ["drift_score", "perturbation_score"])
    with refused(toy, "adata.raw is empty"):
        dg.tl.drift(toy, use_raw=True)


def test_a_numbered_batch_is_removed_level_by_level(cohort):
    cohort.obs["batch"] = cohort.obs["dose"] = np.arange(500) % 3
    cohort.obs["named"] = cohort.obs["batch"].astype(str)
    cohort.X[1::3] += 3
    assert_same_network(*(dg.tl.drift(cohort, covariates=name, copy=True) for name in ("named", "batch")))
    with pytest.warns(DesignWarning, match="'dose'.*slope"):
        dg.tl.drift(cohort, covariates="dose")


@pytest.mark.parametrize("merge", [None, "same"])
@pytest.mark.parametrize("uns_merge", [None, "same"])
def test_after_concat_a_result_is_incomplete_and_can_be_fitted_again(fitted, merge, uns_merge):
    expected = fitted.copy()
    dg.tl.perturbation(fitted, group="disease", n_permutations=3)
    other = fitted[200:].copy()
    other.uns["drift"]["params"]["scale"] = False
    joined = ad.concat([fitted[:200], other], merge=merge, uns_merge=uns_merge)
    with pytest.raises(ValueError, match="incomplete|no varp entry"):
        dg.tl.perturbation(joined, group="disease", groupby="status", reference="reference")
    if merge and not uns_merge:
        with pytest.warns(ResultWarning, match="lost uns"):
            dg.get.edges(joined)
    pd.testing.assert_frame_equal(dg.get.edges(fit(joined), "perturbation"), dg.get.edges(expected, "perturbation"))


def test_a_group_that_has_lost_samples_is_not_resampled_as_if_whole(fitted):
    with refused(fewer := fitted[:450].copy(), "group's samples or values have changed"):
        dg.tl.stability(fewer, key="perturbation")


def test_a_lazily_read_object(cohort):
    cohort.write_zarr("cohort.zarr")
    assert_same_network(fit(cohort), fit(ad.experimental.read_lazy("cohort.zarr")), ["drift", "perturbation"])


def test_masks_and_regulators_choose_genes(cohort):
    cohort.var["highly_variable"] = mask = np.arange(10) < 4
    for genes in ("highly_variable", mask, list(mask), cohort.var["highly_variable"][::-1]):
        assert dg.pp.select_genes(cohort, genes, copy=True).var["modelled"].tolist() == list(mask)
    with refused(cohort, "each of the 10 genes"):
        dg.pp.select_genes(cohort, mask[:5])
    dg.pp.select_genes(cohort, mask)
    with pytest.warns(GeneWarning, match="1 of them are in the object: 'G09'.*pp.select_genes"):
        dg.tl.drift(cohort, regulators=["G01", "G09", "TP53"])
    dg.pp.select_genes(cohort, "highly_variable", regulators=["G01", "G09", "TP53"])
    assert cohort.var_names[cohort.var["modelled"]].tolist() == ["G01", "G02", "G03", "G04", "G09"]


@pytest.mark.filterwarnings("ignore")
def test_joblibs_multiprocessing_backend(cohort):
    expected = fit(cohort.copy(), n_permutations=4)
    with joblib.parallel_config("multiprocessing"):
        assert_same_network(expected, fit(cohort, n_permutations=4, n_jobs=2), ["perturbation_qvalue"], atol=0)


def test_the_kernel_loads_where_nothing_can_be_written():
    """A file stands where each cache folder would go, since root ignores permissions."""
    shutil.copytree(Path(dg.__file__).parent, "driftgrn", ignore=shutil.ignore_patterns("__pycache__"))
    for blocked in ("driftgrn/_core/subsets/__pycache__", "home"):
        Path(blocked).touch()
    environment = {name: value for name, value in os.environ.items() if not name.endswith(("CACHE_DIR", "CACHE_HOME"))}
    code = "from driftgrn._core.subsets.kernel import *; print(lowered_tops(np.array([1., 3]), np.eye(2)).round())"
    output = subprocess.check_output(
        [sys.executable, "-c", code], env=environment | {"HOME": str(Path("home").resolve())}
    )
    assert output.strip() == b"[3. 1.]"
