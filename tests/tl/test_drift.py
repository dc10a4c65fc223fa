import logging
from pathlib import Path

import numpy as np
import pytest
from anndata import AnnData
from builders.clocks import inversion_error
from builders.known_networks import fit_in_order, read_family
from builders.real_data import tumours
from builders.scores import aupr, recovery_error, relative_error, shared_pairs
from builders.simulations import with_exact_moments
from checks import assert_same_network

import driftgrn as dg
from driftgrn._core.estimators import ESTIMATORS, base


@pytest.mark.parametrize(
    ("step", "noise", "floor", "method"),
    [(None, 0, 0.75, "lyapunov"), (0.3, 0, 0.92, "blend"), (0.3, 2, 0.72, "blend"), (0.3, 10, 0.6, None)],
)
def test_the_default_recovers_planted_networks(step, noise, floor, method):
    simulations = (dg.datasets.simulate(step=step, clock_noise=noise, rng=seed) for seed in range(4))
    fits = [dg.tl.drift(adata, clock="clock", copy=True) for adata in simulations]
    assert np.mean([aupr(adata) for adata in fits]) >= floor
    assert 40 < np.mean([len(dg.get.edges(adata)) for adata in fits]) < 90  # 60 are planted
    assert method is None or {adata.uns["drift"]["method"] for adata in fits} == {method}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("family", "floor"),
    [
        ("DREAM4 multifactorial 1-3", 0.185),
        ("DREAM4 time series 1-3", 0.18),
        ("BEELINE LI, CY, BF, TF", 0.70),
        ("BEELINE mCAD, HSC", 0.48),
    ],
)
def test_the_floors_on_public_networks(data, family, floor):
    networks = read_family(family)
    assert networks
    assert np.mean([aupr(fit_in_order(adata)) for adata in networks]) >= floor


@pytest.mark.parametrize("study", ["brca", "coad"])
def test_halves_of_a_real_cohort_agree(data, study):
    adata = dg.pp.cyclin_clock(tumours(study), copy=True)
    adata = adata[adata.obs["status"] == "reference", adata.var["modelled"]].copy()
    assert dg.tl.drift(adata, copy=True).uns["drift"]["direction_trust"] == "low"
    assert np.mean([shared_pairs(adata, "auto", seed) for seed in range(10)]) >= 25


def test_the_posterior_stays_stable_with_many_genes():
    adata = dg.tl.drift(dg.datasets.simulate(2_000, 400), copy=True)
    assert aupr(adata) > 0.85
    assert adata.uns["drift"]["converged"]


@pytest.mark.parametrize("shape", [(1_000, 30), (60, 60)])
def test_noise_gives_almost_no_edges(shape):
    adata = AnnData(np.random.default_rng(0).normal(size=shape))
    adata.obs["clock"] = adata.X[:, 0]  # follows a gene, but is no evidence of dynamics
    dg.tl.drift(adata, clock="clock")
    assert adata.uns["drift"]["method"] == "lyapunov"
    assert len(dg.get.edges(adata)) <= 2


def test_basis_pursuit_from_exact_moments():
    assert np.median([recovery_error(with_exact_moments(50, seed), "basis_pursuit") for seed in range(7)]) < 0.2


def test_the_papers_equation_holds_as_printed():
    adata = dg.datasets.simulate(300, 6, step=0.3)
    dg.tl.drift(adata, clock="clock", method="paper", scale=False)
    drift, covariance, steps = adata.varp["drift"].toarray(), np.cov(adata.X.T), np.diff(adata.X, axis=0)
    np.testing.assert_allclose(covariance @ drift + drift.T @ covariance, -steps.T @ steps / len(steps) / 2, atol=1e-3)


@pytest.mark.parametrize("method", ["lyapunov", "lagged", "blend", "basis_pursuit", "paper"])
@pytest.mark.parametrize("n_obs", [200, 11])
@pytest.mark.filterwarnings("ignore:The (clock|covariance)")
def test_both_solvers_reach_the_same_objective(method, n_obs):
    adata = dg.datasets.simulate(n_obs, 12, step=0.3)
    native, other = (dg.tl.drift(adata, clock="clock", method=method, solver=s, copy=True) for s in ("native", "cvxpy"))
    assert native.uns["drift"]["objective"] == pytest.approx(other.uns["drift"]["objective"], rel=1e-4)


@pytest.mark.parametrize("uneven", [False, True])
def test_lagged_gives_rates_in_the_clocks_units(uneven):
    adata = dg.datasets.simulate(60_000, 5, step=0.03)
    if uneven:
        adata = adata[np.random.default_rng(0).random(adata.n_obs) < 0.4].copy()
    dg.tl.drift(adata, clock="time", method="lagged", lag=1, scale=False)
    assert relative_error(adata.varp["drift"].toarray(), adata.varp["true_drift"].toarray()) < 0.2


def test_no_step_crosses_two_series():
    adata = dg.datasets.simulate(2_000, 8, step=0.3)
    adata.obs["run"], adata.obs["tick"] = np.divmod(np.arange(2_000), 20)
    dg.tl.drift(adata, clock="tick", series="run", method="lagged")
    dg.tl.diffusion(adata, clock="tick", series="run", robust=False)
    steps = np.diff(adata.X.reshape(100, 20, 8), axis=1).reshape(-1, 8)
    np.testing.assert_allclose(adata.varp["diffusion"].toarray(), steps.T @ steps / len(steps))
    assert aupr(adata) > 0.9


def test_regulators_and_prior():
    adata = dg.datasets.simulate(200, 20)
    truth = dg.get.edges(adata, "true_drift")
    assert aupr(dg.tl.drift(adata, prior=truth.iloc[::2], copy=True)) > aupr(dg.tl.drift(adata, copy=True)) + 0.1
    dg.tl.drift(adata, regulators=["g01", "G02"])
    assert set(dg.get.edges(adata, selected=False)["regulator"]) == {"G01", "G02"}


def test_a_larger_penalty_gives_fewer_edges(cohort):
    counts = [len(dg.get.edges(dg.tl.drift(cohort, penalty=penalty, copy=True))) for penalty in (0, 0.2, 50)]
    assert counts[0] > counts[1] > counts[2] == 0


def test_covariates_remove_a_batch_effect():
    adata = dg.datasets.simulate(1_000, 15)
    adata.obs["batch"] = np.tile(list("abcd"), 250)
    adata.X += np.tile(np.random.default_rng(0).normal(0, 2, (4, 15)), (250, 1))
    assert aupr(dg.tl.drift(adata, covariates="batch", copy=True)) > aupr(dg.tl.drift(adata, copy=True)) + 0.3


def test_the_choice_is_logged_and_a_forced_one_is_questioned(cohort, caplog):
    with caplog.at_level(logging.INFO, "driftgrn"):
        dg.tl.drift(cohort, clock="clock")
    assert caplog.messages == [cohort.uns["drift"]["summary"]]
    with pytest.warns(UserWarning, match="no clear direction of time"):
        dg.tl.drift(cohort, clock="clock", method="lagged")


def test_non_convergence_is_recorded_and_warned_of(cohort):
    with pytest.warns(UserWarning, match="did not converge"):
        dg.tl.drift(cohort, max_iter=2)
    assert cohort.uns["drift"]["converged"] is False


def test_robust_diffusion_withstands_swaps():
    assert inversion_error(50, 0, robust=True) < 0.2
    assert inversion_error(50, 0, robust=False) > 100


@pytest.mark.filterwarnings("ignore:The values look")
@pytest.mark.parametrize("kind", ["gaussian", "correlated", "sparse", "mixed"])
def test_robust_diffusion_leaves_clean_data_alone(kind):
    rng = np.random.default_rng(0)
    walk, counts = np.cumsum(rng.normal(size=(5_000, 6)), axis=0), np.log1p(rng.poisson(0.05, (5_000, 6)))
    values = {
        "gaussian": walk,
        "correlated": walk + 5 * walk[:, :1],
        "sparse": counts,
        "mixed": np.hstack([walk, counts]),
    }
    adata = AnnData(values[kind])
    adata.obs["clock"] = np.arange(5_000)
    robust, plain = (
        dg.tl.diffusion(adata, clock="clock", robust=r, copy=True).varp["diffusion"] for r in (True, False)
    )
    np.testing.assert_allclose(robust.diagonal(), plain.diagonal(), rtol=0.02)


@pytest.mark.parametrize("n_regulators", [None, 20])
def test_the_record_names_the_estimator_that_was_used(n_regulators):
    adata, rng = dg.datasets.simulate(300, 330 if n_regulators else 100), np.random.default_rng(0)
    adata.X += rng.standard_normal((300, 2)) @ rng.standard_normal((2, adata.n_vars))
    options = {"regulators": adata.var_names[:n_regulators] if n_regulators else None, "copy": True}
    auto, ridge, pure = (dg.tl.drift(adata, method=name, **options) for name in ("auto", "ridge", "pure_lyapunov"))
    assert auto.uns["drift"]["method"] == "ridge"
    assert "by the ridge method" in auto.uns["drift"]["summary"]
    assert_same_network(auto, ridge, atol=0)
    assert (pure.uns["drift"]["method"], pure.uns["drift"]["dense_share"]) == ("pure_lyapunov", 0)
    for fitted in (ridge, pure):
        dg.tl.stability(fitted, n_resamples=1)
        assert dg.get.edges(fitted)["stability"].any()


def test_the_manuals_new_estimator_works_with_every_tool(cohort, monkeypatch):
    manual = (Path(__file__).parents[2] / "docs" / "contributing.md").read_text(encoding="utf-8")
    exec(manual.split("```python")[1].split("```")[0], names := dict(vars(base)))
    monkeypatch.setitem(ESTIMATORS, "independent", names["Independent"])
    dg.tl.drift(cohort, groupby="status", reference="reference", method="independent")
    dg.tl.perturbation(cohort, group="disease", n_permutations=19)
    dg.tl.stability(cohort, key="perturbation", n_resamples=2)
    assert (dg.get.matrix(cohort) == -np.eye(10)).all(axis=None)
    assert cohort.uns["perturbation"]["pvalue"] == 0.05
