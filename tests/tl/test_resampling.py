"""Stability, and the same results from any workers."""

import dask.array as da
import joblib
import numpy as np
import pytest
from builders.fits import fit
from checks import assert_same_network, refused
from distributed import Client, LocalCluster, get_task_stream

import driftgrn as dg
from driftgrn._core.evidence.comparison import Comparison, sharing_refits

RESAMPLED = ["perturbation_qvalue", "perturbation_stability", "drift_stability"]


def resampled(adata, n_jobs, rng=0):
    adata = fit(adata.copy(), n_permutations=19, n_jobs=n_jobs, rng=rng)
    for key in ("drift", "perturbation"):
        dg.tl.stability(adata, key=key, n_resamples=8, n_jobs=n_jobs, rng=rng)
    return adata


def test_the_seed_decides_and_the_workers_do_not(cohort):
    serial = resampled(cohort, 1)
    assert_same_network(serial, resampled(cohort, 2), RESAMPLED, atol=0)
    assert (serial.varp["drift_stability"] != resampled(cohort, 1, rng=1).varp["drift_stability"]).nnz


def test_a_dask_cluster_gives_the_local_result(cohort):
    local, lazy = resampled(cohort, 1), cohort.copy()
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster):
        with get_task_stream() as resamples, joblib.parallel_config("dask"):
            assert_same_network(local, resampled(cohort, -1), RESAMPLED, atol=0)
        lazy.X = da.from_array(cohort.X, (50, -1)).persist()
        with get_task_stream() as reductions:
            assert_same_network(local, fit(lazy), ["drift", "perturbation"])
    assert len({task["worker"] for task in resamples.data}) == 2
    assert any("_apply" in str(task["key"]) for task in reductions.data)


def test_an_interrupt_changes_nothing(fitted, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("driftgrn._core.statistics.parallel._run", interrupt)
    with refused(fitted, None, KeyboardInterrupt):
        dg.tl.perturbation(fitted, group="disease", penalty=5, n_permutations=10)
    with refused(fitted, None, KeyboardInterrupt):
        dg.tl.stability(fitted)


@pytest.mark.parametrize("key", ["drift", "perturbation"])
@pytest.mark.parametrize("step", [None, 0.3])
def test_true_edges_are_more_stable(key, step):
    adata = dg.datasets.simulate(1_500, 20, step=step, n_changes=6, n_disease=600)
    dg.tl.drift(adata, groupby="status", reference="reference", clock="clock", penalty=0.02)  # lets false edges in
    dg.tl.perturbation(adata, group="disease", penalty=1.5)
    dg.tl.stability(adata, key=key, n_resamples=20)
    edges, truth = dg.get.edges(adata, key), dg.get.graph(adata, f"true_{key}")
    real = np.array([truth.has_edge(edge.regulator, edge.target) for edge in edges.itertuples()])
    assert edges["stability"][real].mean() > edges["stability"][~real].mean() + 0.2
    assert (adata.uns[f"{key}_stability"]["block_length"] > 1) == (step is not None)


def test_a_pathway_is_no_more_stable_than_its_weakest_edge(analysed):
    stability = dg.get.matrix(analysed[0], "perturbation_stability")
    paths = dg.get.pathways(analysed[0])
    assert paths["stability"].max() >= 0.5
    for path in paths.itertuples():
        steps = np.diag(stability.loc[path.genes[1:], path.genes[:-1]])
        assert 1 - np.sum(1 - steps) - 1e-9 <= path.stability <= steps.min()


def test_shared_refits_change_no_pvalue(analysed, monkeypatch):
    def pvalues():
        dg.tl.basket_genes(*analysed, max_size=2, n_permutations=9)
        dg.tl.lyapunov_subsets(*analysed, sizes=[1, 2], n_permutations=9)
        return analysed[0].uns["lyapunov_subsets"]["null_band"]

    alone, refit, calls = pvalues(), Comparison._refit_relabelled, []
    monkeypatch.setattr(Comparison, "_refit_relabelled", lambda *arguments: calls.append(1) or refit(*arguments))
    with sharing_refits():
        np.testing.assert_array_equal(pvalues(), alone)
    assert len(calls) == 18
