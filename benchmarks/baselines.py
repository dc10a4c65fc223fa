"""Other ways to rank edges. Each returns a matrix of targets by regulators, signed if the method has signs."""

import warnings

import numpy as np
from sklearn.covariance import graphical_lasso
from sklearn.ensemble import RandomForestRegressor


def genie3(values: np.ndarray, n_trees: int, n_jobs: int = 1) -> np.ndarray:
    """GENIE3: a random forest for each target, with √n candidates a split, ranked by importance."""
    values = (values - values.mean(axis=0)) / values.std(axis=0)
    n = values.shape[1]
    importances = np.zeros((n, n))
    for target in range(n):
        others = np.delete(np.arange(n), target)
        forest = RandomForestRegressor(n_trees, max_features="sqrt", n_jobs=n_jobs, random_state=target)
        importances[target, others] = forest.fit(values[:, others], values[:, target]).feature_importances_
    return importances


def correlation(values: np.ndarray) -> np.ndarray:
    return np.corrcoef(values.T)


def partial_correlation(values: np.ndarray) -> np.ndarray:
    """The graphical lasso at a penalty of 1/√N."""
    n_obs, n = values.shape
    with warnings.catch_warnings(action="ignore"):
        precision = graphical_lasso(correlation(values) + 0.05 * np.eye(n), n_obs**-0.5)[1]
    return -precision / np.sqrt(np.outer(np.diag(precision), np.diag(precision)))
