"""Comparisons that several tests use."""

from contextlib import contextmanager

import joblib
import numpy as np
import pytest

import driftgrn as dg


def digest(adata):
    slots = (dict(adata.varp), dict(adata.uns), adata.obs.to_csv(), adata.var.to_csv(), adata.X)
    return joblib.hash(slots)


@contextmanager
def refused(adata, match, error=ValueError):
    """The block raises this error, and leaves the object as it was."""
    before = digest(adata)
    with pytest.raises(error, match=match):
        yield
    assert digest(adata) == before


def assert_same_network(first, second, keys=("drift", "drift_score"), atol=1e-6):
    for key in keys:
        expected = dg.get.matrix(first, key)
        assert expected.to_numpy().any()
        np.testing.assert_allclose(
            dg.get.matrix(second, key).loc[expected.index, expected.columns], expected, atol=atol
        )
