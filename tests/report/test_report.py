"""The page, in a real browser."""

import os
import shutil
from pathlib import Path

import anndata as ad
import numpy as np
import pytest
from builders.fits import fit

import driftgrn as dg

MARKUP = ["<img src=x onerror=alert(1)>", "</script><b>x", "a&amp;\"'"]


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("DRIFTGRN_BROWSER") or next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if path is None:
        pytest.skip("no Chromium is on PATH, and DRIFTGRN_BROWSER names none")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=path, args=["--disable-background-networking", "--disable-quic"]
        )


@pytest.fixture
def opened(browser):
    """Opens a page, which must make no request, raise no error and show no dialog."""
    incidents = []

    def open_page(**options):
        page, address = browser.new_page(**options), Path("report.html").resolve().as_uri()
        page.on("request", lambda request: request.url.startswith(("data:", address)) or incidents.append(request.url))
        for event in ("pageerror", "dialog", "console"):
            page.on(event, lambda incident: incidents.append(incident))
        page.goto(address)
        return page

    yield open_page
    assert not incidents


@pytest.fixture
def reported(cohort):
    cohort.var_names = [*MARKUP, *cohort.var_names[3:]]
    cohort.obs["status"] = cohort.obs["status"].cat.rename_categories({"disease": "<i>sick</i>"})
    dg.tl.drift(cohort, groupby="status", reference="reference")
    dg.tl.perturbation(cohort, group="<i>sick</i>", n_permutations=19)
    dg.tl.stability(cohort, n_resamples=10)
    dg.report(cohort, "report.html")
    return cohort


def column(table, position):
    return table.locator(f"tbody td:nth-child({position})").all_text_contents()


def test_typing_a_gene_shows_its_regulators_targets_and_changes(reported, opened):
    page, edges, changes = opened(), dg.get.edges(reported), dg.get.edges(reported, "perturbation")
    for gene in (*MARKUP, "G05"):
        page.get_by_label("Gene", exact=True).fill(gene.lower())
        regulators, targets, changed = page.locator(".edges").all()
        assert column(regulators, 1) == edges.loc[edges["target"] == gene, "regulator"].tolist()
        assert column(targets, 2) == edges.loc[edges["regulator"] == gene, "target"].tolist()
        assert len(column(changed, 1)) == (changes[["regulator", "target"]] == gene).any(axis=1).sum()
    page.get_by_label("Gene", exact=True).fill("<b>none")
    assert page.get_by_text("No modelled gene is called <b>none").is_visible()
    assert page.locator("b, i, img[onerror]").count() == 0


def test_tables_sort_and_filter(reported, opened):
    page, edges, changes = opened(), dg.get.edges(reported), dg.get.edges(reported, "perturbation")
    changed, network = page.locator(".edges").all()
    for pick in (max, min):
        network.get_by_role("button", name="stability").click()
        assert float(column(network, 5)[0]) == pick(edges["stability"])
    page.get_by_label("q-value at most").fill("0.1")
    page.get_by_label("Stability at least").fill("0.8")
    assert 0 < len(column(changed, 1)) == (changes["qvalue"] <= 0.1).sum() < len(changes)
    assert network.locator("h4").text_content().endswith(f"({(edges['stability'] >= 0.8).sum()})")


def test_a_click_plots_the_two_genes_in_each_group(reported, opened):
    page, best = opened(), dg.get.edges(reported, "perturbation").iloc[0]
    page.locator(".edges tbody tr").first.click()
    assert page.locator(".panel h4").text_content() == f"{best.regulator} → {best.target}"
    for figure, label in zip(page.locator(".panel figure").all(), ("reference", "<i>sick</i>"), strict=True):
        values = reported[reported.obs["status"] == label, [best.regulator, best.target]].X
        points = figure.locator("circle").evaluate_all("all => all.map(c => [c.cx.baseVal.value, -c.cy.baseVal.value])")
        assert f"{label}: n = {len(values)}" in figure.locator("figcaption").text_content()
        assert np.corrcoef(np.transpose(points))[0, 1] == pytest.approx(np.corrcoef(values.T)[0, 1], abs=0.01)


def test_the_page_is_readable_without_scripts(reported, opened):
    page = opened(java_script_enabled=False)
    assert page.locator("h2").first.text_content() == "What the data support"
    assert page.locator(".fixed td").first.text_content() == dg.get.edges(reported, "perturbation")["regulator"][0]
    assert page.locator("input").count() == 0


def test_a_large_fit_holds_its_strongest_edges_and_says_so(opened, monkeypatch):
    monkeypatch.setattr("driftgrn._report._explorer._MAX_EDGES", 12)
    monkeypatch.setattr("driftgrn._report._explorer._MAX_VALUES", 4_000)
    dg.report(dg.tl.drift(dg.datasets.simulate(), copy=True), "report.html")
    page = opened()
    assert page.get_by_text("holds only the strongest 12 of").is_visible()
    page.locator(".edges tbody tr").first.click()
    assert page.locator(".panel circle").count() == 1_000
    page.locator(".edges tbody tr").last.click()
    assert page.get_by_text("Draw this one with dg.pl.edge").is_visible()


def test_whatever_is_stored_is_reported(analysed):
    dg.report(analysed[0], "new/report.html", other=analysed[1])
    page = Path("new/report.html").read_text(encoding="utf-8")
    assert all(part in page for part in ("second cohort", "Genes that the two diseases share", "Sets of genes"))
    dg.report(ad.read_h5ad(Path(__file__).parents[1] / "data" / "simulated_format_1.h5ad"), "old.html")
    dg.report(fit(ad.AnnData(np.random.default_rng(0).normal(size=(6_000, 3)), analysed[0].obs)), "noise.html")
    assert "No finding passed its test" in Path("noise.html").read_text(encoding="utf-8")


def test_a_failure_keeps_the_last_page(cohort):
    Path("report.html").write_text("mine")
    with pytest.raises(ValueError, match="Run tl.drift"):
        dg.report(cohort, "report.html")
    with pytest.raises(ValueError, match=".html file"):
        dg.report(fit(cohort), "cohort.h5ad")
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("report.html", "mine")]


def test_the_verdict_comes_first_and_a_screen_has_its_sections(opened):
    adata = dg.datasets.simulate(n_genes=12, n_knockouts=8)
    dg.tl.drift(adata, interventions="target", control="control", key_added="mine")
    dg.tl.evaluate(adata, dg.get.edges(adata, "true_drift"), key="mine", key_added="scores")
    dg.tl.rank_regulators(adata, signature=adata.to_df().iloc[-1], drift_key="mine")
    dg.tl.knockout(adata, "G01", drift_key="mine")
    dg.report(adata, "report.html", key="mine")
    page = opened()
    assert page.locator("p:not(.banner)").first.text_content() == adata.uns["scores"]["verdict"]
    assert column(page.locator(".screen table").last, 2) == dg.get.effects(adata, "mine")["target"][:10].tolist()
    assert column(page.locator(".regulators"), 1) == dg.get.regulators(adata)["regulator"][:10].tolist()
    assert column(page.locator(".knockout"), 1) == dg.get.knockout(adata)["gene"][:10].tolist()
    assert column(page.locator(".edges"), 5) == dg.get.edges(adata, "mine")["evidence"][:15].tolist()


def test_long_names_leave_the_q_values_in_view_and_groups_are_plotted(cohort, opened):
    cohort.var_names = [f"{name}_ENSG00000123456_with_a_long_name" for name in cohort.var_names]
    cohort.obs["kind"] = np.where(cohort.obs["status"] == "reference", "wild", np.resize(["<i>x", "y"], 500))
    dg.tl.drift(cohort, groupby="kind", reference="wild")
    dg.tl.perturbation(cohort, groups="all", n_permutations=19, key_added="kinds")
    dg.tl.stability(cohort, key="kinds", n_resamples=4)
    dg.report(cohort, "report.html", key="kinds")
    page = opened(viewport={"width": 1280, "height": 800})
    assert page.locator(".scroll").evaluate_all("all => all.every(box => box.scrollWidth <= box.clientWidth)")
    page.locator(".edges tbody tr").first.click()
    assert [text.split(":")[0] for text in page.locator(".panel figcaption").all_text_contents()] == [
        "wild",
        "<i>x",
        "y",
    ]
    assert "disease" not in page.locator("body").inner_text()


def test_a_page_to_share_has_no_values_and_no_samples_names(cohort, opened):
    cohort.obs_names = [f"patient{at}" for at in range(cohort.n_obs)]
    cohort.X[0] += 30 * np.random.default_rng(0).standard_normal(10)
    with pytest.warns(UserWarning, match="left out"):
        fit(cohort)
    for values in (True, False):
        dg.report(cohort, "report.html", values=values)
        text = Path("report.html").read_text(encoding="utf-8")
        assert ('"levels":' in text, "patient0" in text) == (values, values)
    (page := opened()).locator(".edges tbody tr").first.click()
    assert page.get_by_text("This page holds no sample's values.").is_visible()
