import numpy as np
import pytest
from builders.calibration import check_calibrated
from builders.changes import null_run, power_run
from builders.fits import fit
from builders.scores import aupr, relative_error

import driftgrn as dg


def test_planted_changes_rank_first():
    assert np.mean([aupr(fit(dg.datasets.simulate(n_changes=8, rng=seed)), "perturbation") for seed in range(8)]) >= 0.8


@pytest.mark.parametrize("dense", [False, True])
def test_the_users_own_drift_gives_the_true_change(dense):
    adata = dg.datasets.simulate(20_000, 10, n_changes=3, n_disease=20_000)
    adata.X *= (units := np.arange(1, 11))
    truth = {key: adata.varp[f"true_{key}"].toarray() * np.outer(units, 1 / units) for key in ("drift", "perturbation")}
    adata.varp["drift"] = truth["drift"] if dense else type(adata.varp["true_drift"])(truth["drift"])
    dg.tl.perturbation(adata, groupby="status", reference="reference", group="disease", n_permutations=9)
    assert relative_error(adata.varp["perturbation"].toarray(), truth["perturbation"]) < 0.15
    assert adata.uns["perturbation"]["pvalue"] == 0.1


@pytest.mark.parametrize("n_disease", [100, 10])
def test_the_papers_eta_is_the_smallest_feasible(n_disease):
    adata = dg.datasets.simulate(200, 14, n_changes=2, n_disease=n_disease)
    fit(adata, method="paper")
    deviation = adata.X[:200].std(axis=0, ddof=1)
    before, after = (np.cov((values / deviation).T) for values in (adata.X[:200], adata.X[200:]))
    drift, change = (adata.varp[key].toarray() for key in ("drift", "perturbation"))
    right = drift @ (before - after) + (before - after) @ drift.T
    operator = np.array([(unit @ after + after @ unit.T).ravel() for unit in np.eye(196).reshape(-1, 14, 14)]).T
    smallest = np.linalg.norm(operator @ np.linalg.lstsq(operator, right.ravel(), rcond=1e-9)[0] - right.ravel())
    assert (smallest > 0.1) == (n_disease < 14)
    assert adata.uns["perturbation"]["eta"] == pytest.approx(smallest, abs=1e-6)
    assert np.linalg.norm(change @ after + after @ change.T - right) == pytest.approx(smallest, abs=0.01)


@pytest.mark.parametrize("method", ["lasso", "paper"])
def test_both_solvers_reach_the_same_objective(cohort, method):
    native, other = (fit(cohort.copy(), method=method, solver=s, tol=1e-7) for s in ("native", "cvxpy"))
    assert native.uns["perturbation"]["objective"] == pytest.approx(other.uns["perturbation"]["objective"], rel=1e-4)


@pytest.mark.many_seeds
@pytest.mark.parametrize(
    "case", ["heavy tails", "shifted means", "one path", "subtypes, as a covariate", "subtypes, as strata"]
)
def test_no_change_is_rarely_significant(case):
    check_calibrated([null_run(seed, case, 19)["pvalue"] for seed in range(30)])


def test_ignored_subtypes_do_look_like_a_change():
    assert null_run(0, "subtypes, ignored")["pvalue"] <= 0.05


def test_a_shift_in_means_changes_nothing(cohort):
    shifted = cohort.copy()
    shifted.X[300:] += np.arange(10)
    first, second = (fit(adata, n_permutations=19) for adata in (cohort, shifted))
    for key in ("perturbation", "perturbation_qvalue"):
        np.testing.assert_allclose(dg.get.matrix(first, key), dg.get.matrix(second, key), atol=1e-6)


@pytest.mark.many_seeds
@pytest.mark.parametrize("counts", [(1_000, 200), (3_000, 3_000)])
def test_real_changes_are_found_with_few_false_pairs(counts):
    runs = [power_run(seed, 1.0, counts) for seed in range(12)]
    total = {name: sum(run[name] for run in runs) for name in runs[0]}
    assert total["found"] == 12
    assert total["right"] >= 6 * 12
    assert total["false"] <= 0.15 * (total["right"] + total["reversed"] + total["false"])


def test_changes_expected_by_chance_count_only_the_regulators():
    adata = dg.datasets.simulate(300, 12, n_changes=2)
    expected = []
    for regulators in (None, adata.var_names[:3]):
        dg.tl.drift(adata, groupby="status", reference="reference", regulators=regulators, diffusion="diagonal")
        dg.tl.perturbation(adata, group="disease")
        expected.append(adata.uns["perturbation"]["expected_by_chance"])
    assert expected[1] == pytest.approx(expected[0] / 4)
