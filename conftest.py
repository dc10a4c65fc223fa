"""Fixtures for the tests and for the examples in docstrings."""

import os
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from hypothesis import HealthCheck, settings
from studies import Portal

import driftgrn as dg

plt.switch_backend("agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
if "DRIFTGRN_DATA" in os.environ:
    os.environ["DRIFTGRN_DATA"] = str(Path(os.environ["DRIFTGRN_DATA"]).resolve())


def pytest_itemcollected(item):
    """Mark a test by the fixtures that it uses, directly or through others."""
    if "data" in item.fixturenames:
        item.add_marker(pytest.mark.real_data)
    if "browser" in item.fixturenames:
        item.add_marker(pytest.mark.browser)


@pytest.fixture(scope="session")
def data():
    """The folder of public data."""
    if "DRIFTGRN_DATA" not in os.environ:
        pytest.skip("DRIFTGRN_DATA is not set, so there is no real data")
    return Path(os.environ["DRIFTGRN_DATA"])


@pytest.fixture
def portal(tmp_path, monkeypatch):
    """A loopback server in place of the datahub, with an empty cache."""
    with Portal() as server:
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(dg.settings, "cbioportal_url", server.url)
        monkeypatch.setattr(dg.settings, "cache_dir", tmp_path / "cache")
        yield server


@pytest.fixture(autouse=True)
def _surroundings(request, tmp_path, monkeypatch, doctest_namespace):
    """Run in an empty folder, with no address that a download could reach but the loopback server's."""
    monkeypatch.chdir(tmp_path)
    doctest_namespace.update(dg=dg, Path=Path)
    if "._portal." in request.node.name:
        request.getfixturevalue("portal")
    elif "portal" not in request.fixturenames:
        monkeypatch.setattr(dg.settings, "cbioportal_url", "unset:")
    yield
    plt.close("all")
