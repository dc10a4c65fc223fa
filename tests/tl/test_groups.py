"""Several groups at once, and trends."""

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from builders.calibration import check_calibrated
from builders.changes import trend_run
from builders.many_targets import with_targets
from checks import refused

import driftgrn as dg


@pytest.mark.many_seeds
def test_a_trend_in_the_wiring_is_found_and_one_in_the_means_is_not():
    assert sum(trend_run(seed, 1, 19)["p ≤ 0.05"] for seed in range(4)) >= 3
    check_calibrated([trend_run(seed, 0, 19)["pvalue"] for seed in range(20)])


@pytest.mark.parametrize("regulators", [None, ["A", "B"]])
def test_the_change_is_for_one_unit(regulators):
    rng = np.random.default_rng(0)
    values, stage = rng.normal(size=(3_000, 6)), rng.integers(3, size=3_000)
    values[:, 2] += 0.4 * (stage - 1) * values[:, 0] + stage
    obs = pd.DataFrame(
        {"stage": pd.Categorical.from_codes(stage, ["low", "middle", "high"], True), "months": 12 * stage, "word": "x"}
    )
    adata, weights = ad.AnnData(values, obs.rename(index=str), pd.DataFrame(index=list("ABCDEF"))), []
    dg.tl.drift(adata, regulators=regulators)
    for column in ("stage", "months"):
        dg.tl.perturbation(adata, along=column, n_permutations=99)
        best = dg.get.edges(adata, "perturbation").iloc[0]
        assert ({best["regulator"], best["target"]}, best["qvalue"] <= 0.1) == ({"A", "C"}, True)
        weights.append(best["weight"])
    assert weights[0] == pytest.approx(12 * weights[1], rel=0.02) and weights[0] > 0
    dg.tl.stability(adata, key="perturbation", n_resamples=4)
    assert dg.get.edges(adata, "perturbation")["stability"][0] == 1
    with refused(adata, "has no order"):
        dg.tl.perturbation(adata, along="word")


@pytest.mark.parametrize("per_target", [False, True])
def test_only_the_changed_group_has_edges(per_target):
    adata = with_targets(8, 12, 1_200, 0, 5)
    kind = np.where(adata.obs["status"] == "disease", "changed", np.resize(["base", "base", "same"], adata.n_obs))
    adata.obs["kind"] = np.where(np.arange(adata.n_obs) < 4, "rare", kind)
    dg.tl.drift(adata, groupby="kind", reference="base", regulators=adata.var_names[:8] if per_target else None)
    with pytest.warns(dg.exceptions.SampleWarning, match="skipped: 'rare'"):
        dg.tl.perturbation(adata, groups="all", n_permutations=99)
    dg.tl.stability(adata, key="perturbation", n_resamples=4)
    adata.write_h5ad("saved.h5ad")
    found = dg.get.edges(adata := ad.read_h5ad("saved.h5ad"), "perturbation").query("qvalue <= 0.1")
    assert set(found["group"]) == {"changed"}
    assert found["stability"].max() == 1
    assert (adata.uns["perturbation"]["groups"].set_index("group")["pvalue"] <= 0.05).to_dict() == {
        "changed": True,
        "same": False,
    }


def test_each_against_the_rest_and_rules(cohort):
    dg.tl.drift(cohort)
    dg.tl.perturbation(cohort, groupby="status", groups="all")
    assert set(dg.get.edges(cohort, "perturbation")["group"]) == {"reference", "disease"}
    cohort.obs["age"] = np.where(cohort.obs["status"] == "reference", 40, np.resize([60, 70], cohort.n_obs))
    dg.tl.drift(cohort, groupby="age", reference="<60")
    dg.tl.perturbation(cohort, group=">=60")
    assert (cohort.uns["drift"]["n_obs"], cohort.uns["perturbation"]["n_group"]) == (300, 200)
