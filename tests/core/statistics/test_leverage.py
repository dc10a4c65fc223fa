"""What a fit does to its residuals, against the hat matrix itself."""

import numpy as np
import pytest

from driftgrn._core.statistics.adjustment import basis_within_levels
from driftgrn._core.statistics.leverage import design_effect, variance_left


def test_the_design_effect_is_that_of_the_whole_hat_matrix():
    rng = np.random.default_rng(0)
    level = rng.integers(6, size=60)
    contrast = np.where(level < 3, 1.0, -1.0)
    covariates = rng.normal(size=(60, 8)) * (contrast[:, None] + 1.5)
    columns = np.hstack([level[:, None] == np.arange(6), covariates])
    residual_covariance = np.eye(60) - columns @ np.linalg.pinv(columns)
    left = np.diag(residual_covariance)
    squared_correlations = residual_covariance**2 / np.outer(left, left)

    basis = basis_within_levels(covariates, level, np.ones(60))
    np.testing.assert_allclose(variance_left(level, basis), left)
    assert design_effect(contrast, level, basis) == pytest.approx(contrast @ squared_correlations @ contrast / 60)
