from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from anndata import AnnData
from builders.fits import fit
from builders.subsets import random_problem
from matplotlib.patches import ArrowStyle, FancyArrowPatch
from matplotlib.path import Path as Outline
from matplotlib.text import Text

import driftgrn as dg


def drawn(figure):
    figure.canvas.draw()
    return [text.get_text() for text in figure.findobj(Text)]


@pytest.mark.parametrize("name", dg.pl.__all__)
def test_plots_take_axes_and_say_simulated(analysed, name, monkeypatch):
    shown = []
    monkeypatch.setattr(plt, "show", lambda: shown.append(True))
    figure, (left, right) = plt.subplots(1, 2)
    assert np.ravel(getattr(dg.pl, name)(analysed[0], ax=right))[0].figure is figure
    assert any("simulated" in text for text in drawn(figure))
    assert not left.has_data()
    assert not shown
    assert getattr(dg.pl, name)(analysed[0]) is None
    assert shown


def test_the_heatmap_is_centred_and_has_regulators_in_columns(fitted):
    ax = dg.pl.heatmap(fitted, show=False)
    image, expected = ax.images[0], dg.get.matrix(fitted)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Regulator", "Target")
    assert image.norm.vmin == -image.norm.vmax
    assert [label.get_text() for label in ax.get_xticklabels()] == expected.columns.tolist()
    np.testing.assert_array_equal(image.get_array().filled(0), expected * (1 - np.eye(10)))


def test_the_heatmaps_mark_what_is_significant(analysed):
    adata = analysed[0]
    labels = dg.pl.heatmap(adata, "basket_score", show=False).get_yticklabels()
    bold = [label.get_text() for label in labels if label.get_fontweight() == "bold"]
    assert bold == adata.var_names[adata.var["true_basket"]].tolist()
    boxes = dg.pl.heatmap(adata, "perturbation", show=False).collections[0].get_offsets()
    assert len(boxes) == (dg.get.edges(adata, "perturbation")["qvalue"] <= 0.1).sum()


def test_many_genes_show_the_strongest():
    adata = random_problem(300, 0.01, 0)
    adata.varp["drift"][7, 250] = 99
    ax = dg.pl.heatmap(adata, max_genes=20, show=False)
    assert {"7", "250"} <= {label.get_text() for label in ax.get_yticklabels()}
    assert "20 strongest of 300" in ax.get_title()
    assert len(dg.pl.network(adata, show=False).patches) == 30


def test_pathways_have_layers_arrowheads_bars_and_colours():
    adata = random_problem(3, 0, 0)
    adata.varp["perturbation"], adata.var["g"] = (
        np.array([[0, 0, 0], [2.0, 0, 0], [0, -3, 0]]),
        [0, 0.5, -0.5],
    )
    ax = dg.pl.pathways(dg.tl.pathways(adata, correlation="g", copy=True), show=False)
    styles = [type(arrow.get_arrowstyle()) for arrow in ax.findobj(FancyArrowPatch)]
    assert styles == [ArrowStyle.CurveFilledB, ArrowStyle.BarAB]
    assert [text.get_position()[0] for text in ax.texts[:3]] == [0, 1, 2]
    up, down = (text.get_bbox_patch().get_facecolor() for text in ax.texts[1:3])
    assert up[0] > up[2]
    assert down[0] < down[2]


def test_exact_and_searched_points_differ(analysed):
    points = {
        c.get_label(): c.get_offsets()[:, 0].tolist() for c in dg.pl.lyapunov_curve(analysed[0], show=False).collections
    }
    assert points == {"exact": [1, 2], "searched": [12]}


def test_empty_results_say_so(fitted):
    dg.tl.perturbation(fitted, group="disease", penalty=99)
    dg.tl.pathways(fitted)
    assert "No chain of changed edges was found." in drawn(dg.pl.pathways(fitted, show=False).figure)
    assert "No edge was selected." in drawn(dg.pl.network(fitted, "perturbation", show=False).figure)
    assert dg.pl.heatmap(fitted, "perturbation", show=False).images[0].norm.vmax == 1


@pytest.mark.parametrize("reference", ["$\\time$", None])
def test_dollars_are_not_mathematics(cohort, reference):
    cohort.var_names = [f"$\\{name}$" for name in cohort.var_names]
    cohort.obs = cohort.obs.rename(columns={"clock": "$\\clock$", "time": "$\\time$"})
    cohort.obs["kind"] = np.tile(["$\\a$", "_$\\b$"], 250)
    options = {"clock": "$\\clock$", "reference": reference, "groupby": "kind"}
    dg.tl.pathways(fit(cohort), length=1)
    dg.tl.validate_clock(cohort, n_permutations=19, **options)
    assert "_$\\b$" in drawn(dg.pl.clock(cohort, show=False, **options).figure)
    for plot in (dg.pl.heatmap, dg.pl.network, dg.pl.pathways, dg.pl.clock_validation):
        assert any("$\\" in text for text in drawn(np.ravel(plot(cohort, show=False))[0].figure))


@pytest.mark.parametrize("name", dg.pl.__all__)
def test_plots_follow_scanpys_settings(analysed, name):
    import scanpy as sc

    before = sc.settings.autoshow, sc.settings.figdir
    try:
        sc.settings.autoshow, sc.settings.figdir = False, Path("mine")
        assert getattr(dg.pl, name)(analysed[0], save="_a.svg") is not None
    finally:
        sc.settings.autoshow, sc.settings.figdir = before
    assert [path.name for path in Path("mine").iterdir()] == [f"{name}_a.svg"]


def test_saving_takes_true_or_a_path(fitted):
    for save, path in ((True, "figures/network.pdf"), (Path("a.png"), "a.png"), ("new/b.png", "new/b.png")):
        dg.pl.network(fitted, save=save, show=False)
        assert Path(path).stat().st_size > 1_000


@pytest.mark.parametrize("n_edges", [1, 3, 30, 80])
def test_no_edge_runs_through_a_label(n_edges):
    ax = dg.pl.network(dg.datasets.toy_cohorts(n_obs=20)[0], "true_drift", n_edges=n_edges, show=False)
    drawn(ax.figure)
    paths = [arrow.get_transform().transform_path(arrow.get_path()) for arrow in ax.patches]
    assert len(paths) == n_edges
    paths = [Outline(line) for path in paths for line in path.to_polygons(closed_only=False)]
    assert not [
        text for text in ax.texts for path in paths if path.intersects_bbox(text.get_window_extent(), filled=False)
    ]


def test_an_edge_shows_each_groups_fitted_samples(cohort):
    cohort.X[0] += 30 * np.random.default_rng(0).standard_normal(10)
    with pytest.warns(UserWarning, match="left out"):
        ax = dg.pl.edge(fit(cohort), "g03", "G01", show=False)
    for points, rows in zip(ax.collections, (slice(1, 300), slice(300, None)), strict=True):
        np.testing.assert_allclose(np.sort(points.get_offsets(), axis=0), np.sort(cohort.X[rows][:, [2, 0]], axis=0))
    with pytest.raises(ValueError, match="no modelled gene 'TP53'"):
        dg.pl.edge(cohort, "TP53", "G01")


def test_a_regulon_has_its_targets_in_order(fitted):
    edges = dg.get.edges(fitted)
    name = edges["regulator"][0]
    ax, own = dg.pl.regulon(fitted, name, show=False), edges[edges["regulator"] == name]
    assert [label.get_text() for label in ax.get_yticklabels()] == own["target"].tolist()
    assert [bar.get_width() for bar in ax.patches] == own["weight"].tolist()


def test_a_transcriptomes_heatmap_is_regulators_by_their_targets():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(400, 320))
    values[:, 20:50] += values[:, [0, 1, 2] * 10]
    adata = AnnData(values)
    dg.tl.drift(adata, regulators=adata.var_names[:20])
    ax = dg.pl.heatmap(adata, max_genes=30, show=False)
    rows, columns = ([label.get_text() for label in own] for own in (ax.get_yticklabels(), ax.get_xticklabels()))
    assert {"0", "1", "2"} <= set(columns) <= set(adata.var_names[:20])
    np.testing.assert_array_equal(ax.images[0].get_array().filled(0), dg.get.matrix(adata).loc[rows, columns])
    drivers = [int(name) % 3 for name in rows if 20 <= int(name) < 50]
    assert len(drivers) > 20
    assert np.count_nonzero(np.diff(drivers)) == 2


def test_changes_are_gains_and_losses_on_edges_longer_than_their_heads(analysed):
    ax = dg.pl.network(analysed[0], "perturbation", show=False)
    assert not [text for text in drawn(ax.figure) if "activation" in text or "inhibition" in text]
    lines = [arrow.get_path().to_polygons(closed_only=False)[0] for arrow in ax.patches]
    assert min(np.linalg.norm(np.diff(line, axis=0), axis=1).sum() for line in lines) > 0.3


def test_edges_by_group_are_the_tables(cohort):
    cohort.obs["kind"] = np.where(cohort.obs["status"] == "reference", "wild", np.resize(["x", "y"], 500))
    dg.tl.drift(cohort, groupby="kind", reference="wild")
    dg.tl.perturbation(cohort, groups="all", n_permutations=19)
    ax, table = dg.pl.groups(cohort, n_edges=999, show=False), dg.get.edges(cohort, "perturbation")
    rows = [label.get_text() for label in ax.get_yticklabels()]
    for edge in table.itertuples():
        place = rows.index(f"{edge.regulator} → {edge.target}"), "xy".index(edge.group)
        assert ax.images[0].get_array()[place] == edge.weight
    assert len(ax.collections[0].get_offsets()) == (table["qvalue"] <= 0.1).sum()
    assert [len(own.get_offsets()) for own in dg.pl.edge(cohort, show=False).collections] == [300, 100, 100]


def test_a_knockouts_strongest_path_comes_first():
    adata = AnnData(np.random.default_rng(0).normal(5, 1, (50, 4)))
    adata.varp["drift"] = np.array([[-1, 0, 0, 0], [0.8, -1, 0, 0], [0.1, -0.7, -1, 0], [0, 0, 0, -1]])
    with pytest.warns(dg.exceptions.ResultWarning):
        dg.tl.knockout(adata, "0")
    texts = [text.get_text() for text in dg.pl.knockout(adata, "2", show=False).texts]
    assert [text for text in texts if len(text) == 1] == list("01202")
    assert "No path of selected edges leads there." in drawn(dg.pl.knockout(adata, "3", show=False).figure)


def test_a_graphs_nodes_have_their_role_degree_and_mean():
    adata = AnnData(np.arange(12.0).reshape(4, 3), varp={"drift": np.array([[-1, 0, 0], [2, -1, 0], [0, 0, -1]])})
    assert [tuple(own.values()) for _, own in dg.get.graph(adata).nodes(data=True)] == [
        ("regulator", 1, 4.5),
        ("target", 1, 5.5),
        ("isolated", 0, 6.5),
    ]
