import anndata as ad
import numpy as np
import pandas as pd
import pytest
from builders.splicing import splicing_counts
from checks import digest, refused

import driftgrn as dg


@pytest.fixture
def toy():
    return dg.datasets.toy_cohorts(n_obs=150)[0]


@pytest.mark.parametrize("spell", [str.capitalize, str.lower])
def test_mouse_symbols_and_absent_genes(toy, spell):
    toy.var_names = toy.var_names.map(spell)
    with pytest.warns(UserWarning, match="1 of the 48 genes .* 'NRF1'"):
        dg.pp.select_genes(toy, "paper")
    assert toy.var["modelled"].sum() == 47
    assert not toy.var["modelled"][spell("NR6A1")]


def test_the_default_clock_is_expressed_a_minus_d(toy):
    toy.X[:, toy.var_names == "CCNA1"] = 0
    dg.pp.cyclin_clock(toy)
    np.testing.assert_allclose(toy.obs["cyclin_clock"], toy.to_df().eval("CCNA2 - CCND1 - CCND2 - CCND3"), atol=1e-12)
    assert "CCNA1" not in toy.uns["cyclin_clock"]["weights"].index


def test_a_clock_is_not_built_from_half_its_genes(toy):
    toy = toy[:, ~toy.var_names.str.startswith("CCNA")].copy()
    with refused(toy, "needs an expressed cyclin A.*'CCND1'.*weights="):
        dg.pp.cyclin_clock(toy)
    with refused(toy, "not found: 'CCNA1'"):
        dg.pp.cyclin_clock(toy, weights={"CCNA1": 1, "CCND1": -1})
    with pytest.warns(UserWarning, match="leaves out.*'CCNA1'"):
        dg.pp.cyclin_clock(toy, weights={"CCNA1": 1, "CCND1": -1, "CCND2": 3})
    np.testing.assert_allclose(toy.obs["cyclin_clock"], toy.to_df().eval("3 * CCND2 - CCND1"))


def test_the_best_pair_is_found_and_carries_over_to_mouse(toy):
    toy.obs["truth"] = toy.to_df().eval("CCND3 - CCND1")
    dg.pp.fit_clock(toy, "truth", method="pair")
    assert toy.uns["fitted_clock"]["weights"]["weight"].to_dict() == {"CCND1": -1, "CCND3": 1}
    assert toy.uns["fitted_clock"]["score"] > 0.99
    mouse = ad.AnnData(toy.to_df().rename(columns=str.capitalize))
    dg.pp.cyclin_clock(mouse, weights=toy.uns["fitted_clock"]["weights"])
    np.testing.assert_allclose(mouse.obs["cyclin_clock"], toy.obs["fitted_clock"])


def test_the_held_out_score_does_not_flatter_noise():
    rng = np.random.default_rng(0)
    adata = ad.AnnData(pd.DataFrame(rng.normal(size=(100, 40))).rename(index=str, columns=str))
    adata.obs["noise"] = rng.random(100)
    dg.pp.fit_clock(adata, "noise", genes=adata.var_names)
    assert adata.obs["fitted_clock"].corr(adata.obs["noise"]) > 0.4
    assert adata.uns["fitted_clock"]["score"] < 0.25
    with pytest.warns(UserWarning, match="Validate 'fitted_clock_held_out'"):
        dg.tl.validate_clock(adata, clock="fitted_clock", reference="noise", n_permutations=19)


def test_latent_time_says_what_to_install(toy, monkeypatch):
    toy.layers["spliced"] = toy.layers["unspliced"] = toy.X
    monkeypatch.setattr("driftgrn.pp._latent_time.find_spec", lambda _: None)
    with refused(toy, "pip install 'scvelo", ImportError):
        dg.pp.latent_time(toy)
    monkeypatch.setattr("driftgrn.pp._latent_time.find_spec", lambda _: True)
    monkeypatch.setattr(pd, "__version__", "3.0.0")
    with refused(toy, "pip install 'pandas<3'", ImportError):
        dg.pp.latent_time(toy)


@pytest.mark.velocity
@pytest.mark.parametrize("root_is_given", [False, True])
def test_scvelo_recovers_the_time_of_simulated_splicing(root_is_given):
    adata = splicing_counts(n_cells=300, n_genes=40, seed=0)
    true_time = adata.obs.pop("true_time")
    before = digest(adata)
    dg.pp.latent_time(adata, root=true_time.idxmin() if root_is_given else None)
    assert adata.obs.pop("latent_time").corr(true_time, method="spearman") > 0.95
    assert digest(adata) == before


@pytest.mark.velocity
def test_scvelo_on_the_pancreas(data):
    adata = ad.read_h5ad(data / "single_cell" / "pancreas_739.h5ad")
    published = adata.obs.pop("latent_time")
    before = digest(adata)
    dg.pp.latent_time(adata, root="Ductal", groupby="clusters", n_top_genes=200)
    assert adata.obs.pop("latent_time").corr(published, method="spearman") > 0.8
    assert digest(adata) == before
