"""Results survive saving, and never outlive what they were derived from."""

from pathlib import Path

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from builders.fits import fit
from checks import assert_same_network, digest, refused

import driftgrn as dg


def reloaded(adata, kind):
    getattr(adata, f"write_{kind}")(f"saved.{kind}")
    return getattr(ad, f"read_{kind}")(f"saved.{kind}")


@pytest.mark.parametrize("kind", ["h5ad", "zarr"])
def test_every_result_survives_saving(analysed, kind):
    adata, other = analysed
    loaded = reloaded(adata, kind)
    for getter in (
        dg.get.edges,
        dg.get.pathways,
        dg.get.subsets,
        dg.get.basket_genes,
        dg.get.clock_validation,
    ):
        pd.testing.assert_frame_equal(getter(loaded), getter(adata), check_dtype=False)
    assert_same_network(adata, loaded, adata.varp.keys() - {"true_perturbation", "true_diffusion"}, atol=0)
    assert loaded.uns["drift"]["version"] == dg.__version__
    assert loaded.uns["drift"]["format_version"] == 1
    for plot in dg.pl.__all__:
        assert getattr(dg.pl, plot)(loaded, show=False)
    dg.pp.cyclin_clock(other, weights=loaded.uns["fitted_clock"]["weights"])
    dg.tl.perturbation(loaded, group="disease", n_permutations=19)
    assert_same_network(adata, loaded, ["perturbation", "perturbation_qvalue"])


@pytest.mark.filterwarnings("ignore:The semidefinite")
@pytest.mark.parametrize("kind", ["h5ad", "zarr"])
def test_options_and_empty_results_survive_saving(cohort, kind):
    cohort.obs["batch"] = pd.Categorical(np.where(np.arange(500) % 2, "a/b", "c"))
    options = {
        "regulators": ["G01", "G02"],
        "prior": [("G01", "G05")],
        "covariates": "batch",
        "diffusion": np.eye(10),
    }
    dg.tl.drift(cohort, groupby="status", reference=["reference"], **options)
    dg.tl.perturbation(cohort, group="disease", rng=np.random.default_rng(0))
    dg.tl.pathways(cohort, threshold=99)
    dg.tl.lyapunov_subsets(cohort, method="sdp")
    dg.tl.validate_clock(cohort, clock="clock", reference="time", groupby="batch", n_permutations=19)
    loaded = reloaded(cohort, kind)
    assert dg.get.pathways(loaded).empty
    assert len(dg.get.subsets(loaded)) == len(dg.get.subsets(cohort))
    for adata in (cohort, loaded):
        dg.tl.stability(adata, n_resamples=5)
    assert_same_network(cohort, loaded, ["drift_stability"])


def test_refitting_the_drift_removes_what_was_derived(analysed):
    adata = analysed[0]
    dg.tl.drift(adata, groupby="status", reference="reference", penalty=1)
    assert {key for key in adata.varp if not key.startswith("true")} == {"diffusion", "drift", "drift_score"}
    assert not {"perturbation", "pathways", "basket_genes", "lyapunov_subsets", "drift_stability"} & set(adata.uns)
    assert "basket_score" not in adata.var
    assert "clock_validation" in adata.uns


def test_refitting_without_permutations_drops_the_qvalues(analysed):
    dg.tl.perturbation(analysed[0], group="disease")
    assert not {"qvalue", "target_qvalue"} & set(dg.get.edges(analysed[0], "perturbation"))
    assert "stability" in dg.get.edges(analysed[0])


def test_replacing_a_matrix_by_hand_outdates_its_results(analysed):
    adata = analysed[0]
    adata.varp["drift"] = adata.varp["true_drift"]
    for getter in (dg.get.pathways, dg.get.subsets, lambda a: dg.get.edges(a, "perturbation")):
        with refused(adata, "out of date"):
            getter(adata)
    edges = dg.get.edges(adata)
    assert "stability" not in edges
    assert edges["score"].equals(edges["weight"].abs())


def test_changed_data_are_not_combined_with_an_old_drift(fitted):
    fitted.X = fitted.X * 2
    with refused(fitted, "changed since 'drift'"):
        dg.tl.perturbation(fitted, group="disease")


def test_genes_may_be_reordered_but_not_removed(fitted):
    assert_same_network(fitted, fitted[:, ::-1].copy(), ["drift", "perturbation_score"], atol=0)
    with pytest.raises(ValueError, match="removed or renamed: 'G01'"):
        dg.tl.pathways(fitted[:, 1:].copy())


def test_copy_and_other_keys_leave_the_first_result_alone(fitted):
    before = digest(fitted)
    other = dg.tl.drift(fitted, groupby="status", reference="disease", key_added="back", copy=True)
    dg.tl.perturbation(other, group="reference", drift_key="back", key_added="undo")
    dg.tl.pathways(other, key="undo", key_added="undo_paths")
    assert digest(fitted) == before
    assert_same_network(fitted, other, ["drift", "perturbation_score"], atol=0)
    assert np.vdot(dg.get.matrix(other, "undo"), dg.get.matrix(other, "perturbation")) < 0


@pytest.mark.filterwarnings("ignore::anndata.ImplicitModificationWarning")
def test_a_view_does_not_write_through_to_its_parent(fitted):
    before, view = digest(fitted), fitted[:400]
    assert fit(view).uns["perturbation"]["n_group"] == 100
    assert digest(fitted) == before


def test_an_object_stored_in_format_1_opens_whole():
    """The file is a simulation with every kind of result. It must never be written again."""
    adata = ad.read_h5ad(Path(__file__).with_name("simulated_format_1.h5ad"))
    for getter in (dg.get.edges, dg.get.pathways, dg.get.subsets, dg.get.basket_genes, dg.get.clock_validation):
        assert len(getter(adata))
    assert {"qvalue", "stability"} < set(dg.get.edges(adata, "perturbation"))
    dg.tl.evaluate(adata)
    dg.tl.rank_regulators(adata, n_permutations=19)
    with pytest.warns(dg.exceptions.ResultWarning, match="Nothing has tested"):
        dg.tl.knockout(adata, adata.uns["drift"]["genes"][0])
    for plot in dg.pl.__all__:
        assert getattr(dg.pl, plot)(adata, show=False)
    dg.tl.perturbation(adata, group="disease", n_permutations=19)
    assert adata.uns["perturbation"]["pvalue"] == 0.05


@pytest.mark.filterwarnings("ignore")
def test_an_object_stored_in_format_1_feeds_every_later_tool():
    """Version 0.1 wrote this simulation, with a wild sample, a numbered batch and pathways through basket genes."""
    adata, other = (ad.read_h5ad(Path(__file__).with_name("simulated_format_1_prepared.h5ad")) for _ in range(2))
    assert "" in adata.uns["pathways"]["input_fingerprints"]
    for key in ("drift", "perturbation"):
        dg.tl.stability(adata, key=key, n_resamples=3)
    dg.tl.lyapunov_subsets(adata, sizes=2)
    assert len(dg.get.pathways(adata))
    dg.tl.basket_genes(adata, other, max_size=2, n_permutations=3)
    assert "pathways" not in adata.uns
    dg.tl.pathways(adata, through="basket")
    assert all(adata.uns["pathways"]["input_fingerprints"])


def test_pathways_through_basket_genes_go_with_them(analysed):
    dg.tl.basket_genes(*analysed, max_size=2)
    assert "pathways" not in analysed[0].uns


def test_a_newer_format_is_refused(fitted):
    fitted.uns["drift"]["format_version"] = 2
    with pytest.raises(ValueError, match="Upgrade driftgrn"):
        dg.get.edges(fitted)


@pytest.mark.filterwarnings("ignore")
def test_an_object_stored_by_version_0_2_opens_and_is_fitted_again():
    """Simulated counts, with fits for each target, donors, a covariate and activities. It must never be rewritten."""
    adata = ad.read_h5ad(Path(__file__).with_name("simulated_format_1_per_target.h5ad"))
    assert {"qvalue", "stability"} < set(dg.get.edges(adata, "perturbation"))
    assert len(dg.get.pathways(adata))
    dg.report(adata, "old.html")
    for key in ("drift", "active", "whole", "perturbation"):
        dg.tl.stability(adata, key=key, n_resamples=2)
        shares = dg.get.edges(adata, key)["stability"]
        assert shares.mean() < 0.1 if key == "active" else shares.any()  # 0.2 selected those edges from noise
    for key in ("drift", "active", "whole"):
        dg.tl.perturbation(adata, group="disease", drift_key=key, n_permutations=3)
        assert len(dg.get.edges(adata, "perturbation"))
