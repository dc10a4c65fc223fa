"""The regulators behind a contrast."""

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from builders.calibration import is_within_sampling_error
from builders.fits import fit_with_factors
from builders.real_data import normalised, raw_counts, tumours
from builders.screens import fit_screen, read_screen
from checks import refused

import driftgrn as dg


def test_each_pushed_gene_is_named_with_its_sign():
    adata = dg.datasets.simulate(n_knockouts=10)
    dg.tl.drift(adata, groupby="target", reference="control")
    dg.tl.rank_regulators(adata)
    adata.write_h5ad("saved.h5ad")
    best = dg.get.regulators(ad.read_h5ad("saved.h5ad")).groupby("group").head(1)
    assert (best["regulator"] == best["group"]).sum() >= 9
    assert (best[["score", "own_change"]] < 0).all(axis=None)
    means = adata.to_df().groupby(adata.obs["target"], observed=True).mean()
    assert best["own_change"].iloc[0] == pytest.approx(means.loc["G01", "G01"] - means.loc["control", "G01"], rel=1e-4)
    dg.tl.rank_regulators(adata, signature=(means.loc["G03"] - means.loc["control"])[::-1])
    assert dg.get.regulators(adata)["regulator"][0] == "G03"
    assert dg.get.regulators(adata)["qvalue"].isna().all()


@pytest.mark.parametrize("options", [{}, {"groupby": "condition", "reference": "ctrl", "covariates": "cell_type"}])
def test_interferon(data, options):
    adata = fit_with_factors(normalised(raw_counts("interferon")), donor="donor", **options)
    with pytest.warns(dg.exceptions.DesignWarning, match="too few donors"):
        dg.tl.rank_regulators(adata, groupby="condition", group="stim", reference="ctrl")
    top = dg.get.regulators(adata).head(5).set_index("regulator")
    assert (top.loc[["IRF7", "STAT1"], ["score", "own_change", "target_change"]] > 0).all(axis=None)
    assert {"ISG15", "MX1", "IFIT3", "IFI6"} & set(top["targets"]["IRF7"])
    assert top["qvalue"].isna().all()


def test_breast_subtypes_either_way_round(data):
    adata = fit_with_factors(tumours("brca", None), groupby="PAM50", reference="LumA")
    dg.tl.perturbation(adata, group="Basal", n_permutations=19)
    for group, reference, sign in (("Basal", "LumA", -1), ("LumA", "Basal", 1)):
        dg.tl.rank_regulators(adata, "PAM50", group=group, reference=reference)
        top = dg.get.regulators(adata).head(10).set_index("regulator").loc[["ESR1", "FOXA1"]]
        assert ((top["score"] * sign > 0) & (top["qvalue"] < 0.01)).all()
        assert (
            top["rewiring"].sum()
            == dg.get.edges(adata, "perturbation").query("qvalue <= 0.1")["regulator"].isin(top.index).sum()
        )


@pytest.mark.many_seeds
def test_arbitrary_splits_of_donors_give_few_findings_and_cell_types_many(data):
    adata, alarms = fit_with_factors(normalised(raw_counts("blood")), donor="donor"), 0
    for seed in range(30):
        adata.obs["side"] = adata.obs["donor"].isin(
            np.random.default_rng(seed).permutation(adata.obs["donor"].unique())[:4]
        )
        dg.tl.rank_regulators(adata, "side", group=True)
        alarms += (dg.get.regulators(adata)["qvalue"] <= 0.1).any()
    assert is_within_sampling_error(alarms / 30, 30, 0.1)
    dg.tl.rank_regulators(adata, "cell_type")
    assert dg.get.regulators(adata, group="B cells")["qvalue"][0] <= 0.1


def test_a_screen_names_a_hidden_target_from_its_other_replicate(data):
    adata = read_screen("k562")
    first = (adata.obs.groupby("target", observed=True).cumcount() == 0).to_numpy()
    fit, named = fit_screen(adata[first].copy()), 0
    for target, (_, signature) in zip(adata.obs["target"][~first][:20], adata[~first].to_df().iterrows(), strict=False):
        dg.tl.rank_regulators(fit, signature=signature.drop(target))
        named += dg.get.regulators(fit)["regulator"][0] == target
    assert named >= 14


def test_refusals(fitted):
    for options, match in (
        ({"group": "reference"}, "is the reference"),
        ({"signature": pd.Series([1.0, 2], ["x", "y"])}, "0 of the signature's 2 genes"),
        ({"signature": pd.Series(1.0, fitted.var_names), "groupby": "status"}, "not both"),
    ):
        with refused(fitted, match):
            dg.tl.rank_regulators(fitted, **options)


def test_a_regulator_without_edges_has_no_targets():
    adata = dg.datasets.simulate(300, 10, n_changes=3)
    dg.tl.drift(adata, groupby="status", reference="reference")
    dg.tl.rank_regulators(adata, n_permutations=99)
    table = dg.get.regulators(adata).set_index("regulator")
    without_edges = table.drop(dg.get.edges(adata)["regulator"])
    assert len(without_edges)
    assert (without_edges["targets"].str.len() == 0).all()
    assert not (without_edges["qvalue"] < 1).any()
