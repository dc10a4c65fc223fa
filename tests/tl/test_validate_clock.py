import numpy as np
import pandas as pd
import pytest
from builders.clocks import timed_cells
from builders.scores import relative_error
from scipy.stats import spearmanr

import driftgrn as dg


def validated(adata, n_permutations=39, **options):
    dg.tl.validate_clock(adata, **{"clock": "clock", "reference": "time"} | options, n_permutations=n_permutations)
    return dg.get.clock_validation(adata)


@pytest.fixture
def path():
    return dg.datasets.simulate(400, 8, step=0.1, clock_noise=2)


def test_a_verdict_for_each_group(path):
    path.obs["part"] = np.repeat(["good", "backwards", "random", "small"], [135, 130, 130, 5])
    clock = path.obs["clock"].to_numpy().copy()
    clock[135:265], clock[265:395] = clock[264:134:-1], np.random.default_rng(0).permutation(clock[265:395])
    path.obs["clock"] = clock
    table = validated(path, groupby="part").set_index("group")
    assert table["verdict"].tolist()[:4] == [
        "reversed",
        "informative",
        "no better than chance",
        "too few samples",
    ]
    assert table["n_obs"]["all"] == 400
    assert table["drift_error"]["good"] < table["shuffled_drift_error"]["good"]


def test_the_figures_match_their_definitions(path):
    row = validated(path).iloc[0]
    by_clock, by_time = (np.diff(path.X[np.argsort(path.obs[name])], axis=0) for name in ("clock", "time"))
    by_clock, by_time = by_clock.T @ by_clock / 399, by_time.T @ by_time / 399
    assert row["error"] == pytest.approx(relative_error(by_clock, by_time))
    assert row["mean_absolute_error"] == pytest.approx(np.abs(by_clock - by_time).mean())
    assert row["shuffled_error"] == pytest.approx(relative_error(2 * np.cov(path.X.T), by_time), rel=0.05)
    assert row["spearman"] == pytest.approx(spearmanr(path.obs["clock"], path.obs["time"]).statistic)


@pytest.mark.many_seeds
@pytest.mark.parametrize("reference", ["time", None])
def test_a_random_clock_passes_at_the_nominal_rate(path, reference):
    assert validated(path, 99, reference=reference)["verdict"][0] == "informative"
    pvalues = []
    for seed in range(40):
        path.obs["clock"] = np.random.default_rng(seed).random(400)
        pvalues.append(validated(path, 19 if reference else 39, reference=reference, rng=seed + 99)["pvalue"][0])
    assert np.mean(np.array(pvalues) <= 0.05) <= 0.15


@pytest.mark.filterwarnings("ignore:.*tied")
def test_two_tied_orders_do_not_agree_by_their_tie_breaks(cohort):
    cohort.obs["clock"] = np.arange(500) == 0
    cohort.obs["time"] = np.arange(500) == 1
    row = validated(cohort).iloc[0]
    assert row["error"] > row["shuffled_error"] / 2


def test_an_ordered_categorical_is_a_reference(path):
    path.obs["phase"] = pd.cut(path.obs["time"], 3, labels=["z", "y", "x"])
    row = validated(path, reference="phase").iloc[0]
    assert (row["verdict"], row["spearman"] > 0.9) == ("informative", True)
    assert row["error"] < row["shuffled_error"]
    path.obs["phase"] = path.obs["phase"].cat.as_unordered()
    with pytest.raises(ValueError, match="ordered=True"):
        validated(path, reference="phase")


def test_a_trend_alone_is_not_dynamics(cohort):
    cohort.obs["clock"] = cohort.X[:, 0] + np.random.default_rng(0).normal(0, 0.5, 500)
    assert validated(cohort[:300].copy(), 199, reference=None)["verdict"][0] == "no better than chance"


def test_the_cyclin_clock_fails_within_pancreas_clusters(data):
    adata = dg.pp.cyclin_clock(timed_cells("pancreas_739"), weights={"CCNI": 1, "CCND2": -1}, copy=True)
    table = validated(adata, 99, clock="cyclin_clock", reference="latent_time", groupby="clusters")
    assert (table["verdict"][:-1] != "informative").sum() >= len(table) - 2
    cyclins = adata.uns["clock_validation"]["cyclins"]
    expected = spearmanr(adata.to_df()["Ccnd2"], adata.obs["latent_time"]).statistic
    assert cyclins["spearman"][-1, list(cyclins["genes"]).index("Ccnd2")] == pytest.approx(expected)
