"""One run of each of the package's tests on a design, and an effect that each must find.

A trial takes a design and a generator. It returns the smallest p-value or q-value for each kind of claim.
"""

import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from anndata import AnnData

import driftgrn as dg

from .changes import null_run, with_loop
from .designs import DESIGNS, Design, Labelled, cell_counts, labelled, random_labels, shift_levels, tumour_counts
from .real_data import MONOCYTES, normalised
from .screens import fit_screen, read_screen

PERMUTATIONS = 59
P = "p ≤ 0.05"
Q = "any q ≤ 0.1"
FALSE_SHARE = "share false at q ≤ 0.1"
NOMINAL = {P: 0.05, Q: 0.1, FALSE_SHARE: 0.1}

Trial = Callable[[Design, np.random.Generator], dict[str, float]]


class Row(NamedTuple):
    """A test, a design with an effect that it should find, and the null designs that do not apply to it.

    ``own_nulls`` are further trials by name, which bring their own data.
    """

    trial: Trial
    planted: Design
    skipped: tuple[str, ...] = ()
    own_nulls: tuple[tuple[str, Callable[[np.random.Generator], dict[str, float]]], ...] = ()


def _regulators(adata: AnnData) -> list[str]:
    return list(adata.var_names[adata.var["regulator"]])


def _fit_change(labelled: Labelled, contrast: str, by_target: bool, n_permutations: int, seed: object) -> AnnData:
    adata, options = labelled
    genes = {"regulators": _regulators(adata)} if by_target else {"mask_var": "panel"}
    grouping = {"groupby": "label", "reference": 0} if contrast == "two groups" else {}
    dg.tl.drift(adata, **genes, **grouping, **options)
    compared = {
        "two groups": {"group": 1},
        "many groups": {"groupby": "label", "groups": "all"},
        "trend": {"along": "label"},
    }
    dg.tl.perturbation(adata, **compared[contrast], n_permutations=n_permutations, rng=seed, n_jobs=1)
    return adata


def perturbation(design: Design, rng: np.random.Generator, *, contrast: str, by_target: bool) -> dict[str, float]:
    """Test for a changed network. Of many groups, each is compared with the rest."""
    n_labels = {"two groups": 2, "many groups": 3, "trend": 4}[contrast]
    # Three p-values need three times the permutations to reach the same level together.
    n_permutations = 3 * PERMUTATIONS + 2 if contrast == "many groups" else PERMUTATIONS
    adata = _fit_change(design(rng, n_labels), contrast, by_target, n_permutations, rng)
    edges = dg.get.edges(adata, "perturbation")
    qvalues = edges.filter(["qvalue", "target_qvalue"]).to_numpy()
    return {P: adata.uns["perturbation"]["pvalue"], Q: qvalues.min(initial=1)}


def simulated_null(case: str, rng: np.random.Generator) -> dict[str, float]:
    """Test for a changed network in one of the simulations of ``changes.unchanged``."""
    outcome = null_run(int(rng.integers(2**32)), case, PERMUTATIONS)
    return {P: outcome["pvalue"], Q: outcome["qvalue"]}


def replication(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """Test whether the changes of one half recur in the other."""
    adata = _fit_change(design(rng, 2), "two groups", True, 0, rng)
    dg.tl.evaluate(adata, key="perturbation", rng=rng)
    return {P: dg.get.evaluation(adata).loc["perturbation", "pvalue"]}


def subsets(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """Test the best Lyapunov subsets of two to four genes."""
    adata = _fit_change(design(rng, 2), "two groups", False, 0, rng)
    dg.tl.lyapunov_subsets(adata, sizes=[2, 3, 4], n_permutations=39, rng=rng, n_jobs=1)
    return {P: dg.get.subsets(adata)["pvalue"].min()}


def basket_genes(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """Test for genes on which a cohort converges with a second one, whose network really changes."""
    first = _fit_change(design(rng, 2), "two groups", False, 0, rng)
    second = _fit_change(_converging_on(first, rng), "two groups", False, 0, rng)
    dg.tl.basket_genes(first, second, max_size=2, n_permutations=39, rng=rng, n_jobs=1)
    return {P: dg.get.basket_genes(first)["pvalue"].min()}


def _converging_on(cohort: AnnData, rng: np.random.Generator) -> Labelled:
    """A cohort whose disease is like the given one's, and whose reference has the same genes in another order."""
    values = cohort[cohort.obs["label"] == 1, cohort.var["panel"]].to_df()
    drawn = rng.multivariate_normal(values.mean(), values.cov(), 2_000)
    drawn[:1_000] = drawn[:1_000, rng.permutation(values.shape[1])]
    obs = pd.DataFrame({"label": np.repeat([0, 1], 1_000)}).rename(index=str)
    return Labelled(AnnData(drawn, obs, pd.DataFrame({"panel": True}, values.columns)), {})


def ranked_regulators(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """Rank the regulators of the difference between two groups."""
    adata, options = design(rng, 2)
    dg.tl.drift(adata, regulators=_regulators(adata), **options)
    dg.tl.rank_regulators(adata, "label", group=1, reference=0, n_permutations=199, rng=rng)
    return {Q: dg.get.regulators(adata)["qvalue"].min()}


def screen(design: Design, rng: np.random.Generator, *, claim: str) -> dict[str, float]:
    """Fit a screen whose five targets are the labels from 1 up."""
    adata, options = design(rng, 6)
    names = np.array(["control", *_regulators(adata)[:5]])
    adata.obs["target"] = names[adata.obs["label"].to_numpy(int)]
    dg.tl.drift(adata, interventions="target", control="control", regulators=_regulators(adata), **options)
    return {Q: _claims(adata, claim)["qvalue"].min()}


def _claims(adata: AnnData, claim: str) -> pd.DataFrame:
    """A screen's ``"effects"`` or ``"targets"``, with the ``regulator`` that was hit and a ``qvalue``."""
    if claim == "effects":
        return dg.get.effects(adata, selected=False)
    return adata.uns["drift"]["targets"].rename(columns={"target": "regulator"})


def fake_targets(rng: np.random.Generator, *, claim: str) -> dict[str, float]:
    """Name 20 sets of 15 to 100 control cells as targets, in a screen with five knockouts that work.

    Returns the share of the reported effects, or targets, that are of those sets.
    """
    adata = _working_knockouts().copy()
    target = adata.obs["target"].astype(str).to_numpy().copy()
    controls = rng.permutation(np.flatnonzero(target == "control"))
    fakes = rng.choice(adata.var_names.difference(set(target)), 20, replace=False)
    cells = np.repeat(fakes, rng.integers(15, 101, len(fakes)))
    target[controls[: len(cells)]] = cells
    adata.obs["target"] = target
    reported = _claims(fit_screen(adata), claim).query("qvalue <= 0.1")
    return {FALSE_SHARE: reported["regulator"].isin(fakes).mean()}


@cache
def _working_knockouts() -> AnnData:
    adata = read_screen("thp1")
    return adata[adata.obs["target"].isin(["control", "STAT1", "JAK2", "IFNGR1", "IFNGR2", "IRF1"])].copy()


def _known_edges(adata: AnnData, rng: np.random.Generator) -> pd.DataFrame:
    """Ten targets for each regulator. Popular genes are drawn more often, as in a database.

    If ``uns["wired"]`` is set, that share of them are instead the regulator's most correlated genes.
    """
    adata = adata[:, adata.var["modelled"]]
    popularity = rng.pareto(2, adata.n_vars) + 0.1
    n_true = round(10 * adata.uns.get("wired", 0))
    correlation = adata.to_df().corr() if n_true else None
    edges = []
    for regulator in _regulators(adata):
        targets = list(rng.choice(adata.var_names, 10 - n_true, replace=False, p=popularity / popularity.sum()))
        if n_true:
            targets += list(rng.choice(correlation[regulator].nlargest(60).index[1:], n_true, replace=False))
        edges += [(regulator, target) for target in dict.fromkeys(targets) if target != regulator]
    return pd.DataFrame(edges, columns=["source", "target"])


def against_known_edges(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """Evaluate a real network against edges that were drawn by lot."""
    adata, options = design(rng, 2)
    dg.tl.drift(adata, regulators=_regulators(adata), **options)
    dg.tl.evaluate(adata, _known_edges(adata, rng), rng=rng)
    by_regulator = dg.get.evaluation(adata, by_regulator=True)
    return {P: dg.get.evaluation(adata)["pvalue"].iloc[0], Q: by_regulator["qvalue"].min()}


def in_halves(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """Evaluate in halves, after the network has been taken out of the data."""
    adata, options = design(rng, 2)
    dg.tl.drift(_without_network(adata, options, rng), regulators=_regulators(adata), **options)
    dg.tl.evaluate(adata, rng=rng)
    return {P: dg.get.evaluation(adata)["pvalue"].iloc[0]}


def _without_network(adata: AnnData, options: dict, rng: np.random.Generator) -> AnnData:
    """Draw every count afresh, in place. Its mean follows its sample's depth, and its kind where a column names that.

    If ``uns["wired"]`` is set, that share of the samples stay as they are.
    """
    values = np.expm1(adata.to_df().to_numpy())
    is_sparse = (values == 0).mean() > 0.2
    depth = 1e4 / np.where(values > 0, values, np.inf).min(axis=1) if is_sparse else np.full(adata.n_obs, 1e5)
    kinds = [name for name in options.values() if name in adata.obs and adata.obs[name].dtype == "category"]
    kind = adata.obs[kinds[0]].to_numpy() if kinds else np.zeros(adata.n_obs)
    shares = pd.DataFrame(values / 1e4).groupby(kind).transform("mean").to_numpy()
    drawn = normalised(AnnData(rng.poisson(depth[:, None] * shares))).X.toarray()
    stays = rng.random(adata.n_obs) < adata.uns.get("wired", 0)
    adata.X = np.where(stays[:, None], adata.to_df().to_numpy(), drawn)
    return adata


def prior(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """Test a prior that was drawn by lot."""
    adata, _ = design(rng, 2)
    adata = adata[:, adata.var["modelled"]].copy()
    dg.pp.regulator_activity(adata, _known_edges(adata, rng), rng=rng)
    record = adata.uns["activity"]
    return {P: record["pvalue"], Q: record["regulators"]["qvalue"].min()}


def new_edges(rng: np.random.Generator, n_labels: int, *, slope: float, on_regulators: bool = False) -> Labelled:
    """Tumours in which four genes of the panel gain a slope on another gene, in deviations, as the label rises."""
    adata, options = random_labels(rng, n_labels)
    values = adata.X.toarray()
    scores = (values - values.mean(axis=0)) / values.std(axis=0)
    dose = adata.obs["label"].to_numpy(int) / (n_labels - 1)
    targets = rng.permutation(np.flatnonzero(adata.var["panel"] & ~adata.var["regulator"]))
    sources = np.flatnonzero(adata.var["regulator"]) if on_regulators else targets[4:]
    for target, source in zip(targets[:4], rng.permutation(sources), strict=False):
        values[:, target] += rng.choice([-slope, slope]) * values[:, target].std() * dose * scores[:, source]
    adata.X = values
    return Labelled(adata, options)


def broken_loop(rng: np.random.Generator, n_labels: int) -> Labelled:
    """Simulated samples in which two genes activate each other, and the higher label removes one of the two edges."""
    adata = with_loop(int(rng.integers(2**32)), broken=True)
    adata.obs["label"] = (adata.obs["status"] == "disease").astype(int)
    adata.var["panel"] = True
    return Labelled(adata, {})


def raised_regulator(rng: np.random.Generator, n_labels: int) -> Labelled:
    """Tumours whose label follows the level of one regulator, and so those of its targets."""
    counts = tumour_counts()
    level = normalised(counts).X[:, rng.choice(np.flatnonzero(counts.var["regulator"]))].toarray().ravel()
    noisy_level = level + 5 * level.std() * rng.normal(size=len(level))
    return labelled(counts, pd.qcut(noisy_level, n_labels, labels=False))


def faint_effects(rng: np.random.Generator, n_labels: int) -> Labelled:
    """Cells in which every label moves each gene by a few percent, alike in all donors."""
    counts = cell_counts(rng, MONOCYTES)
    label = rng.integers(n_labels, size=counts.n_obs)
    shift_levels(counts, label, 0.05, rng)
    return labelled(counts, label, donor="donor")


def partly_wired(rng: np.random.Generator, n_labels: int, *, share: float) -> Labelled:
    """Cells for which this share of the known edges are true, or of which this share keep their network."""
    counts = cell_counts(rng, MONOCYTES)
    adata, options = labelled(counts, rng.integers(n_labels, size=counts.n_obs))
    adata.uns["wired"] = share
    return Labelled(adata, options)


def _perturbation_rows() -> dict[str, Row]:
    rows = {}
    for contrast, slope in {"two groups": 0.3, "many groups": 0.4, "trend": 0.4}.items():
        for by_target in (False, True):
            name = f"perturbation: {contrast}" + (", `regulators=`" if by_target else "")
            trial = partial(perturbation, contrast=contrast, by_target=by_target)
            rows[name] = Row(
                trial, partial(new_edges, slope=slope * (1.5 if by_target else 1), on_regulators=by_target)
            )
    simulated = {"one path": "one path", "noisier genes": "diffusion doubled, large groups"}
    own_nulls = tuple((name, partial(simulated_null, case)) for name, case in simulated.items())
    rows["perturbation: two groups"] = rows["perturbation: two groups"]._replace(own_nulls=own_nulls)
    return rows


def _screen_row(claim: str) -> Row:
    """Other levels are what a screen looks for, and targets that are whole donors are refused."""
    own_nulls = (("fake targets", partial(fake_targets, claim=claim)),)
    return Row(partial(screen, claim=claim), faint_effects, ("other levels", "whole donors"), own_nulls)


# Other levels are what ranked regulators explain, and are real structure in each half. A prior takes no covariates.
ROWS = _perturbation_rows() | {
    "subsets": Row(subsets, broken_loop),
    "basket genes": Row(basket_genes, partial(new_edges, slope=0.4)),
    "ranked regulators": Row(ranked_regulators, raised_regulator, skipped=("other levels",)),
    "a screen's effects": _screen_row("effects"),
    "a screen's targets": _screen_row("targets"),
    "`evaluate`: known edges": Row(against_known_edges, partial(partly_wired, share=0.2)),
    "`evaluate`: halves": Row(in_halves, partial(partly_wired, share=0.7), skipped=("other levels",)),
    # Half of four donors against four allows no p-value.
    "`evaluate`: replication": Row(replication, partial(new_edges, slope=1.0, on_regulators=True), ("whole donors",)),
    "a prior": Row(prior, partial(partly_wired, share=0.5), skipped=("30 covariates",)),
}


def nulls_of(test: str) -> list[str]:
    """The names of the null designs that apply to a test."""
    row = ROWS[test]
    return [name for name in DESIGNS if name not in row.skipped] + [name for name, _ in row.own_nulls]


def run_trial(test: str, design: str, seed: int) -> dict[str, float]:
    """Run one row's test on a null design, or on its ``"planted"`` effect. No two designs share their draws."""
    row = ROWS[test]
    rng = np.random.default_rng([seed, *design.encode()])
    if design in dict(row.own_nulls):
        return dict(row.own_nulls)[design](rng)
    return row.trial(row.planted if design == "planted" else DESIGNS[design], rng)


def rates(runs: list[dict[str, float]]) -> dict[str, float]:
    """For each kind of claim, the share of the runs that made it, or the mean share that was false."""
    table = pd.DataFrame(runs)
    return {claim: (table[claim] if claim == FALSE_SHARE else table[claim] <= NOMINAL[claim]).mean() for claim in table}


def knockout_coverage(seed: int, simulation: dict, options: dict) -> pd.DataFrame:
    """Predict five knockouts in a simulation, and compare each other gene's interval with its true response."""
    adata = dg.datasets.simulate(rng=seed, **simulation)
    dg.tl.drift(adata, **options)
    response = np.linalg.inv(adata.varp["true_drift"].toarray())
    tables = []
    for gene in range(1, 26, 5):
        with warnings.catch_warnings(action="ignore"):
            dg.tl.knockout(adata, adata.var_names[gene])
        table = dg.get.knockout(adata).set_index("gene").loc[adata.var_names]
        share = response[:, gene] / response[gene, gene]
        truth = share * table["change"].iloc[gene]
        outcome = {
            "responds": np.abs(share) > 0.1,
            "covered": (table["lower"] <= truth) & (truth <= table["upper"]),
            "clear": table["lower"] * table["upper"] > 0,
        }
        tables.append(pd.DataFrame(outcome).drop(adata.var_names[gene]))
    return pd.concat(tables)
