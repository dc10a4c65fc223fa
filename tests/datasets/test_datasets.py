import numpy as np
import pytest

import driftgrn as dg


def test_a_study_is_downloaded_once(portal):
    assert dg.datasets.cbioportal("some_study").shape == (3, 3)
    assert dg.datasets.cbioportal("some_study", genes=["AR"]).shape == (3, 1)
    assert portal.requests == ["/some_study.tar.gz"]


@pytest.mark.parametrize("study", ["absent", "cut", "cut_silently", "page"])
def test_a_failed_download_leaves_nothing(portal, study):
    with pytest.raises(OSError, match=rf"by hand.*save it as .*{study}\.tar\.gz"):
        dg.datasets.cbioportal(study)
    assert not list(dg.settings.cache_dir.iterdir())


def test_an_id_cannot_be_a_path(portal):
    with pytest.raises(ValueError, match="not a study id"):
        dg.datasets.cbioportal("../study")
    assert not portal.requests


def test_the_papers_labels(portal):
    assert dg.datasets.metabric().obs["status"].tolist() == ["primary", "metastatic", "primary"]
    assert dg.datasets.colorectal().obs["status"].cat.codes.tolist() == [0, -1, 1]


def test_simulations_are_seeded_and_as_described():
    adata = dg.datasets.simulate(50, 12, n_regulators=3, n_changes=5, step=0.5, clock_noise=4, rng=3)
    assert np.array_equal(adata.X, dg.datasets.simulate(50, 12, n_regulators=3, n_changes=5, step=0.5, rng=3).X)
    assert not np.array_equal(dg.datasets.simulate(rng=1).X, dg.datasets.simulate(rng=2).X)
    assert (dg.get.edges(adata, "true_drift")["target"].value_counts() == 3).all()
    assert adata.varp["true_perturbation"].nnz == 5
    assert (adata.obs["clock"] - adata.obs["time"]).std() == pytest.approx(2, rel=0.2)


@pytest.mark.parametrize("shared", [True, False])
def test_toy_cohorts_share_a_change_only_if_asked(shared):
    first, second = dg.datasets.toy_cohorts(n_obs=10, shared=shared)
    both = first.varp["true_perturbation"].multiply(second.varp["true_perturbation"])
    assert both.nnz == first.var["true_basket"].sum() == 4 * shared
    assert set(np.concatenate(both.nonzero())) == set(np.flatnonzero(first.var["true_basket"]))
