import cvxpy as cp
import numpy as np
import pytest
from builders.measured import ridge_scores, standardised

from driftgrn._core.network.data import GroupData
from driftgrn._core.network.ridge import ridge_coefficients
from driftgrn._core.network.targets import lasso_by_target
from driftgrn._core.solver.problem import Solver
from driftgrn._core.statistics.samples import Samples


@pytest.fixture
def values():
    rng = np.random.default_rng(0)
    return standardised(rng.normal(size=(200, 3)) @ rng.normal(size=(3, 120)) + rng.normal(size=(200, 120)))


def correlations(values):
    return GroupData.of(Samples(values, np.zeros(len(values), int), None)).correlations(np.arange(30))


def test_the_sketch_finds_the_large_components(values):
    found, exact = correlations(values), np.linalg.eigh(np.corrcoef(values.T))
    np.testing.assert_allclose(found.values[:3], exact[0][:-4:-1], rtol=1e-3)
    np.testing.assert_allclose(np.abs(np.sum(found.vectors[:, :3] * exact[1][:, :-4:-1], axis=0)), 1, atol=1e-3)


def test_the_ridge_leaves_each_regulator_out_of_its_own_regression(values):
    coefficients = ridge_coefficients(correlations(values).cross, np.arange(30)) / 2
    for target in (4, 50):
        others = np.setdiff1d(np.arange(30), target)
        design = np.vstack([values[:, others], 200**0.5 * np.eye(len(others))])
        expected = np.linalg.lstsq(design, np.append(values[:, target], 0 * others), rcond=None)[0]
        np.testing.assert_allclose(coefficients[target, others], expected, atol=1e-9)
        np.testing.assert_allclose(ridge_scores(values, np.arange(30))[target, others], np.abs(expected), atol=1e-9)


def test_the_lassos_match_cvxpy(values):
    rng, gram = np.random.default_rng(0), np.corrcoef(values.T)
    candidates = np.array([rng.permutation(120)[:6] for _ in range(5)])
    response, penalties = rng.normal(size=(5, 6)), rng.uniform(0, 1, (5, 6))
    found, total = lasso_by_target(gram, response, candidates, penalties, 0.1, Solver()), 0
    for row, columns in enumerate(candidates):
        b, curvature = cp.Variable(6), gram[np.ix_(columns, columns)] + 0.1 * np.eye(6)
        total += cp.Problem(
            cp.Minimize(cp.quad_form(b, curvature) / 2 - response[row] @ b + penalties[row] @ cp.abs(b))
        ).solve()
        np.testing.assert_allclose(found.weights[row], b.value, atol=1e-4)
    assert found.converged
    assert found.objective == pytest.approx(total, rel=1e-5)
