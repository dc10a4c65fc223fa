"""The native solver against programs written here straight from the equations, and against the cvxpy backend."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.linalg import fractional_matrix_power, null_space

from driftgrn._core.solver.losses import Constraint, Spectrum, regression_loss, rotation_loss, stationarity_loss
from driftgrn._core.solver.problem import Problem, Solver
from driftgrn._core.solver.solve import solve

N = 8
OFF = 1 - np.eye(N)


@pytest.fixture(params=[200, 6], ids=["full rank", "singular"])
def values(request):
    rng = np.random.default_rng(request.param)
    values = rng.normal(size=(request.param, N)) @ (np.eye(N) + 0.4 * rng.normal(size=(N, N)))
    return (values - values.mean(axis=0)) / values.std(axis=0)


@pytest.fixture
def covariance(values):
    return values.T @ values / len(values)


def check(problem, objective, constraints=(), offset=0.0):
    expected = cp.Problem(cp.Minimize(objective), list(constraints)).solve("CLARABEL") - offset
    for name in ("native", "cvxpy"):
        solution = solve(problem, Solver(name))
        assert solution.converged
        assert problem.objective(solution.matrix) == pytest.approx(expected, rel=1e-4)


def weighted_residual(matrix, covariance, constant):
    values, vectors = np.linalg.eigh(covariance)
    weights = ((values[:, None] + values + 0.05) / 2) ** -0.5
    residual = vectors.T @ (matrix @ covariance + covariance @ matrix.T + constant) @ vectors
    return cp.sum(cp.multiply(weights, cp.square(residual))) / 4


@pytest.mark.parametrize("weights", [0.1 * OFF, np.full((N, N), 0.2)], ids=["drift", "perturbation"])
def test_stationarity_lasso(covariance, weights):
    matrix, constant = cp.Variable((N, N)), np.diag(np.linspace(1, 3, N))
    problem = Problem(stationarity_loss(Spectrum.of(covariance), constant, 1), weights)
    objective = weighted_residual(matrix, covariance, constant) + cp.sum(cp.multiply(weights, cp.abs(matrix)))
    check(problem, objective, offset=weighted_residual(np.zeros((N, N)), covariance, constant).value)


def test_regression_with_forbidden_entries_and_a_ridge(values, covariance):
    change = np.roll(values, 1, axis=1) - values
    weights, matrix = 0.05 * OFF, cp.Variable((N, N))
    weights[1:, 0] = np.inf
    loss = regression_loss(Spectrum.of(covariance), change.T @ values / len(values), 1).with_ridge(0.3)
    objective = cp.sum_squares(change - values @ matrix.T) / (2 * len(values)) + 0.15 * cp.sum_squares(
        matrix + np.eye(N)
    )
    objective += 0.05 * cp.sum(cp.multiply(OFF, cp.abs(matrix)))
    check(
        Problem(loss, weights),
        objective,
        [matrix[1:, 0] == 0],
        np.sum(change**2) / (2 * len(values)) + 0.15 * N,
    )


def test_blend(covariance):
    rotation = np.triu(np.random.default_rng(0).normal(size=(N, N)), 1) / 4
    rotation, spectrum, matrix = rotation - rotation.T, Spectrum.of(covariance), cp.Variable((N, N))
    loss = stationarity_loss(spectrum, 2 * np.eye(N), 1) + rotation_loss(spectrum, rotation, 2)
    whiten = np.real(fractional_matrix_power(covariance + 0.05 * np.eye(N), -0.5))

    def smooth(drift):
        arrow = whiten @ (drift @ covariance - covariance @ drift.T - rotation) @ whiten
        return weighted_residual(drift, covariance, 2 * np.eye(N)) + cp.sum_squares(arrow) / 16

    objective = smooth(matrix) + 0.1 * cp.sum(cp.multiply(OFF, cp.abs(matrix)))
    check(Problem(loss, 0.1 * OFF), objective, offset=smooth(np.zeros((N, N))).value)


@pytest.mark.parametrize("slack", [0, 0.5])
@pytest.mark.parametrize("weights", [OFF, np.ones((N, N)), None], ids=["basis pursuit", "algorithm 2", "algorithm 1"])
def test_constrained(covariance, weights, slack):
    constant, matrix = np.diag(np.linspace(1, 3, N)), cp.Variable((N, N))
    null = null_space(covariance, 1e-10)
    residual = matrix @ covariance + covariance @ matrix.T + constant - null @ null.T @ constant @ null @ null.T
    norm = cp.sum(cp.norm(matrix, axis=0)) if weights is None else cp.sum(cp.multiply(weights, cp.abs(matrix)))
    constraint = cp.norm(residual, "fro") <= slack if slack else residual[np.triu_indices(N)] == 0
    check(Problem(Constraint(Spectrum.of(covariance), constant, slack), weights), norm, [constraint])


def test_single_precision_meets_the_optimality_conditions():
    rng, n = np.random.default_rng(0), 300
    covariance = np.corrcoef((rng.normal(size=(200, n)) + rng.normal(size=(200, 3)) @ rng.normal(size=(3, n))).T)
    loss, weights = (
        stationarity_loss(Spectrum.of(covariance), 2 * np.eye(n), 1).with_ridge(0.1),
        0.3 * (1 - np.eye(n)),
    )
    solution = solve(Problem(loss, weights), Solver())
    precise = solve(Problem(loss, weights), Solver(tol=3e-6)).matrix
    descent = loss.basis @ loss.descent(loss.basis.T @ precise @ loss.basis) @ loss.basis.T
    assert solution.converged
    assert np.abs(np.where(precise != 0, descent - weights * np.sign(precise), 0)).max() < 0.01
    assert (np.abs(descent) <= weights + 0.01).all()
    assert Problem(loss, weights).objective(solution.matrix) == pytest.approx(
        Problem(loss, weights).objective(precise), rel=1e-4
    )
