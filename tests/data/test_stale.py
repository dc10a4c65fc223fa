"""A result is never combined with other data than it came from, and is never lost without a word."""

import logging
from pathlib import Path

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from checks import assert_same_network, refused
from pinned.analyses import GROUPS, cohort, planted_edges, with_batches
from pinned.released import stored_by
from scipy import sparse

import driftgrn as dg

pytestmark = pytest.mark.filterwarnings("ignore:Nothing has tested")

OPTIONS = GROUPS | {"covariates": ["batch", "age"], "donor": "patient"}
DERIVED = {"perturbation", "perturbation_stability", "pathways", "evaluation", "rank_regulators"}
TOOLS = {
    "perturbation": lambda adata: dg.tl.perturbation(adata, group="disease"),
    "trend": lambda adata: dg.tl.perturbation(adata, along="time"),
    "stability": lambda adata: dg.tl.stability(adata, n_resamples=2),
    "stability of the change": lambda adata: dg.tl.stability(adata, key="perturbation", n_resamples=2),
    "subsets": lambda adata: dg.tl.lyapunov_subsets(adata, sizes=2, n_permutations=2),
    "halves": dg.tl.evaluate,
    "known edges": lambda adata: dg.tl.evaluate(adata, planted_edges(adata)),
    "second cohort": lambda adata: dg.tl.evaluate(adata, other=cohort()),
    "regulators": lambda adata: dg.tl.rank_regulators(adata, n_permutations=19),
    "signature": lambda adata: dg.tl.rank_regulators(adata, signature=adata.to_df().iloc[0]),
    "knockout": lambda adata: dg.tl.knockout(adata, "G01"),
}


@pytest.fixture(scope="module")
def _study():
    adata = with_batches(cohort())
    adata.obs["patient"] = (np.arange(adata.n_obs) // 2).astype(str)
    adata.obs["sex"] = np.resize(["f", "m", "m"], adata.n_obs)
    dg.tl.drift(adata, **OPTIONS)
    dg.tl.perturbation(adata, group="disease", n_permutations=19)
    dg.tl.stability(adata, key="perturbation", n_resamples=2)
    dg.tl.pathways(adata)
    dg.tl.evaluate(adata)
    dg.tl.rank_regulators(adata, "sex", n_permutations=19)
    return adata


@pytest.fixture
def study(_study):
    return _study.copy()


def shuffle_each_gene(adata, rows=slice(300)):
    """This keeps every gene's mean and variance, and destroys the network."""
    adata.X[rows] = np.random.default_rng(0).permuted(adata.X[rows], axis=0)


def shuffle_column(adata, name):
    adata.obs[name] = np.random.default_rng(0).permutation(adata.obs[name])


def warnings_logged(caplog):
    return " ".join(record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING)


@pytest.mark.parametrize("tool", TOOLS)
def test_every_tool_refuses_changed_values(study, tool):
    shuffle_each_gene(study)
    with refused(study, "changed since 'drift' was fitted: the expression values differ"):
        TOOLS[tool](study)


@pytest.mark.parametrize("name", ["batch", "age", "patient"])
def test_a_changed_column_is_named(study, name):
    shuffle_column(study, name)
    with refused(study, f"'{name}' differs"):
        dg.tl.evaluate(study)


def test_one_changed_value_is_noticed(study):
    study.X[17, 3] += 0.5
    with refused(study, "changed since"):
        dg.tl.evaluate(study)


def test_removed_samples_are_counted(study):
    fewer = study[10:].copy()
    with refused(fewer, "there were 300 usable samples, and there are 290"):
        dg.tl.evaluate(fewer)


def test_new_activities_outdate_their_drift():
    adata = cohort(30)
    edges = planted_edges(adata)
    dg.pp.regulator_activity(adata, edges, min_targets=2)
    dg.tl.drift(adata, activity="activity")
    adata.obsm["activity"].iloc[:] = adata.obsm["activity"].to_numpy()[::-1]
    with refused(adata, "'activity' differs"):
        dg.tl.stability(adata, n_resamples=2)


def test_a_screens_labels_may_not_be_exchanged():
    adata = dg.datasets.simulate(100, 8, n_knockouts=6)
    dg.tl.drift(adata, interventions="target", control="control")
    adata.obs["target"] = adata.obs["target"].astype(str).replace({"G1": "G2", "G2": "G1"})
    with refused(adata, "'target' differs"):
        dg.tl.knockout(adata, "G1")


def test_a_clock_may_change_only_if_it_was_ignored():
    followed = dg.datasets.simulate(n_genes=8, step=0.3)
    ignored = dg.datasets.simulate(n_genes=8)
    for adata in (followed, ignored):
        dg.tl.drift(adata, clock="clock")
        shuffle_column(adata, "clock")
    dg.tl.stability(ignored, n_resamples=2)
    with refused(followed, "'clock' differs"):
        dg.tl.stability(followed, n_resamples=2)


@pytest.mark.parametrize("contrast", [{"group": "disease"}, {"groups": "all"}, {"along": "dose"}])
def test_a_changed_group_outdates_its_perturbation(contrast):
    adata = cohort()
    adata.obs["dose"] = np.repeat([0.0, 1.0, 2.0], [300, 100, 100])
    dg.tl.drift(adata, **({"groupby": "dose", "reference": 0} if "along" in contrast else GROUPS))
    dg.tl.perturbation(adata, **contrast)
    shuffle_each_gene(adata, slice(300, None))
    with refused(adata, "changed since 'perturbation'"):
        dg.tl.stability(adata, key="perturbation", n_resamples=2)


def test_unpairing_the_donors_outdates_a_perturbation():
    adata = cohort()
    adata.obs["donor"] = (np.arange(adata.n_obs) % 100).astype(str)
    dg.tl.drift(adata, donor="donor", **GROUPS)
    dg.tl.perturbation(adata, group="disease")
    adata.obs["donor"] += adata.obs["status"].astype(str)
    with refused(adata, "changed since 'perturbation' was fitted: 'donor' differs"):
        dg.tl.stability(adata, key="perturbation", n_resamples=2)


def test_another_unit_outdates_a_trend(study):
    dg.tl.perturbation(study, along="time")
    study.obs["time"] *= 12
    with refused(study, "the unit of 'time' differs"):
        dg.tl.stability(study, key="perturbation", n_resamples=2)


def test_a_depth_that_was_added_later_is_noticed(study):
    study.obs["total_counts"] = np.random.default_rng(0).integers(1_000, 9_000, study.n_obs)
    with refused(study, "the sequencing depth differs"):
        dg.tl.stability(study, n_resamples=2)


def test_the_same_data_in_another_form_are_accepted(study):
    other = study[::-1, ::-1].copy()
    other.X = sparse.csr_matrix(other.X, dtype=np.float32)
    other.obs_names = [f"renamed {number}" for number in range(other.n_obs)]
    other.obs["patient"] = "anonymous " + other.obs["patient"].astype(str)
    other.obs["batch"] = other.obs["batch"].astype("category")
    other.obs["age"] *= -12
    dg.report(other, "report.html")
    assert "other samples than it has now" not in Path("report.html").read_text(encoding="utf-8")
    dg.tl.stability(other, key="perturbation", n_resamples=2)
    dg.tl.perturbation(other, group="disease")
    assert_same_network(study, other, ["perturbation"], atol=1e-3)


def test_a_sample_that_was_left_out_may_be_removed():
    adata = cohort()
    adata.X[0] += 40
    with pytest.warns(dg.exceptions.SampleWarning, match="far from all others"):
        dg.tl.drift(adata, **GROUPS)
    without = dg.tl.perturbation(adata[1:].copy(), group="disease", copy=True)
    assert without.uns["perturbation"]["n_reference"] == 299


def test_an_object_from_an_earlier_release_is_checked_too():
    adata = stored_by("0.3.0")
    dg.tl.evaluate(adata)
    adata.X = adata.X * 2
    with refused(adata, "changed since 'drift'"):
        dg.tl.evaluate(adata)


@pytest.mark.parametrize("kind", [None, "h5ad", "zarr"])
def test_the_same_fit_keeps_what_was_derived(study, kind, caplog):
    if kind is not None:
        getattr(study, f"write_{kind}")(f"saved.{kind}")
        study = getattr(ad, f"read_{kind}")(f"saved.{kind}")
    before = dg.get.edges(study, "perturbation")
    study.obs["a new column"] = 1
    dg.tl.drift(study, **OPTIONS)
    dg.tl.perturbation(study, group="disease", n_permutations=19)
    assert set(study.uns) >= DERIVED
    pd.testing.assert_frame_equal(dg.get.edges(study, "perturbation"), before)
    assert "removed" not in warnings_logged(caplog)


def test_the_same_fit_keeps_results_after_an_upgrade_and_harmless_edits(study):
    study.uns["drift"]["version"] = "0.3.0"
    del study.uns["drift"]["samples_digest"]
    study.uns["drift"]["fields"] = []
    study.obs["patient"] = "anonymous " + study.obs["patient"].astype(str)
    dg.tl.drift(study, **OPTIONS)
    assert set(study.uns) >= DERIVED
    assert "stability" in dg.get.edges(study, "perturbation")


def test_the_same_result_still_writes_its_columns(analysed):
    dg.tl.basket_genes(*analysed, max_size=2)
    dg.tl.pathways(analysed[0], through="basket")
    del analysed[0].var["basket_score"]
    dg.tl.basket_genes(*analysed, max_size=2)
    assert "basket_score" in analysed[0].var
    assert "pathways" in analysed[0].uns


def test_the_same_screen_keeps_its_knockout():
    adata = dg.datasets.simulate(100, 8, n_knockouts=4)
    options = {"interventions": "target", "control": "control", "regulators": adata.var_names[:6]}
    dg.tl.drift(adata, **options)
    dg.tl.knockout(adata, "G1")
    dg.tl.drift(adata, **options)
    assert len(dg.get.knockout(adata)) == 8


def test_a_different_fit_says_what_it_removed(study, caplog):
    dg.tl.drift(study, penalty=1, **OPTIONS)
    assert not DERIVED & set(study.uns)
    assert all(repr(name) in warnings_logged(caplog) for name in DERIVED)


def test_the_same_fit_removes_only_the_results_whose_own_data_changed(study, caplog):
    shuffle_column(study, "sex")
    dg.tl.drift(study, **OPTIONS)
    assert DERIVED - set(study.uns) == {"rank_regulators"}
    shuffle_each_gene(study, slice(300, None))
    dg.tl.drift(study, **OPTIONS)
    assert DERIVED & set(study.uns) == {"evaluation"}
    assert "'perturbation'" in warnings_logged(caplog)


def test_the_same_fit_replaces_a_matrix_that_was_edited(study):
    original = study.copy()
    study.varp["drift"] = study.varp["drift"] * (1 + 1e-9)
    dg.tl.drift(study, **OPTIONS)
    assert_same_network(original, study, atol=0)


@pytest.mark.parametrize("key", ["drift_score", "perturbation", "perturbation_qvalue"])
def test_a_key_may_not_name_a_slot_of_another_result(study, key):
    with refused(study, "belongs to the result"):
        dg.tl.drift(study, key_added=key, **OPTIONS)


def test_no_method_is_scored_on_the_prior_of_any_drift():
    adata = cohort(30)
    edges = planted_edges(adata)
    dg.tl.drift(adata)
    dg.tl.drift(adata, prior=edges[:25], key_added="informed")
    dg.tl.evaluate(adata, edges, key=["drift", "informed"])
    assert adata.uns["evaluation"]["n_known"] == len(edges) - 25


def test_an_evaluation_depends_on_every_network_that_it_scored():
    adata = cohort()
    adata.varp["mine"] = adata.varp["true_drift"].copy()
    dg.tl.drift(adata)
    dg.tl.drift(adata, method="ridge", key_added="second")
    dg.tl.evaluate(adata, planted_edges(adata), key=["drift", "second", "mine"])
    dg.report(adata, "second.html", key="second")
    assert "has not been evaluated" in Path("second.html").read_text(encoding="utf-8")
    edited = adata.copy()
    edited.varp["mine"] = edited.varp["mine"].T
    with pytest.raises(ValueError, match="out of date"):
        dg.get.evaluation(edited)
    dg.tl.drift(adata, key_added="second")
    assert "evaluation" not in adata.uns


@pytest.mark.parametrize(
    "options",
    [
        {"method": "basis_pursuit", "diffusion": "diagonal"},
        {"diffusion": "diagonal", "regulators": ["G01", "G02", "G03"]},
        {"diffusion": np.diag(np.arange(1.0, 11))},
        {"solver": "cvxpy", "penalty": 0.3, "scale": False, "favour_abundant": False},
        {"prior": [("G01", "G02")], "max_iter": 5_000, "tol": 1e-4},
    ],
)
def test_each_half_is_fitted_as_the_same_call_would_fit_it(options, monkeypatch):
    from driftgrn._model.evaluation import replicates

    halves = []
    fit_recipe = replicates.fit_recipe
    monkeypatch.setattr(replicates, "fit_recipe", lambda *given: halves.append(fit_recipe(*given)) or halves[-1])
    adata = cohort()
    dg.tl.drift(adata, **GROUPS, **options)
    adata.write_h5ad("saved.h5ad")
    dg.tl.evaluate(ad.read_h5ad("saved.h5ad"))
    assert len(halves) == 2
    for half in halves:
        direct = dg.tl.drift(adata[half.selection.within].copy(), copy=True, **GROUPS, **options)
        np.testing.assert_allclose(half.matrix, dg.get.matrix(direct), atol=1e-8)


def test_an_earlier_releases_diagonal_diffusion_is_kept_in_halves():
    adata = stored_by("0.3.0")
    dg.tl.evaluate(adata, key="exact")
    assert adata.uns["evaluation"]["against"] == "the other half of the samples"


def test_halves_of_a_screen_need_replicates():
    cells = dg.datasets.simulate(100, n_knockouts=30)
    first_of_each = cells[~cells.obs["target"].duplicated()].copy()
    dg.tl.drift(first_of_each, interventions="target")
    with refused(first_of_each, "Only 0 of the screen's 30 targets have replicates"):
        dg.tl.evaluate(first_of_each)


@pytest.mark.parametrize("rows", [slice(None, None, 2), slice(450)])
def test_a_report_on_other_samples_says_so_first(study, rows):
    with pytest.warns(dg.exceptions.ResultWarning, match="other samples than it has now"):
        dg.report(study[rows].copy(), "report.html")
    page = Path("report.html").read_text(encoding="utf-8")
    assert page.index("other samples than it has now") < page.index("What the data support")
    assert '"plots":null' in page


def test_a_report_vouches_only_for_the_drifts_own_clock():
    def vouches():
        dg.report(adata, "report.html")
        return "the clock is informative" in Path("report.html").read_text(encoding="utf-8")

    adata = dg.datasets.simulate(n_genes=6, step=0.05)
    dg.tl.validate_clock(adata, clock="clock", reference="time", n_permutations=19)
    dg.tl.drift(adata, clock="clock")
    assert vouches()
    dg.tl.drift(adata, clock=None)
    assert not vouches()
    shuffle_column(adata, "clock")
    dg.tl.drift(adata, clock="clock")
    assert not vouches()
