"""The measures by which a heuristic is judged. Each function returns a figure for every data set, by its measure.

More is better in all of them. The simulations use seeds that no other benchmark does.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd
from anndata import AnnData
from builders.fits import fit_with_factors
from builders.known_networks import FAMILIES, fit_in_order, read_family
from builders.many_targets import with_targets
from builders.measured import (
    BULK_SETS,
    CELL_SETS,
    auroc_within_regulators,
    drift_scores,
    lift,
    read_measured,
    read_truths,
    with_half_the_prior,
)
from builders.real_data import normalised, pancreas_cells, raw_counts, tumours
from builders.scores import aupr, off_diagonal, rare_edges, shared_pairs
from builders.screens import (
    direct_edge_accuracy,
    fit_screen,
    hidden_signatures,
    other_half_run,
    ranked_regulators,
)
from builders.simulations import as_counts, with_wild_samples
from builders.technical import depth_alone, shuffle_each_gene
from sklearn.metrics import f1_score

import driftgrn as dg

Figures = dict[tuple[str, str], float]
SEEDS = range(300, 308)
CELL_SCREENS = ("melanoma_interferon", "melanoma_untreated", "thp1", "ipsc")
_read_measured = cache(read_measured)


def measured() -> Figures:
    """Edges that are known from experiments. STRING's are no experiment, and are kept apart."""
    figures = {}
    for name in BULK_SETS + CELL_SETS:
        adata = _read_measured(name).copy()
        scores = drift_scores(adata)
        for label, truth in read_truths(name).items():
            kind = "STRING" if "STRING" in label else "bulk" if name in BULK_SETS else "cells"
            figures[f"{kind} (lift)", name] = lift(adata, scores, truth)
            figures[f"{kind} (AUROC)", name] = auroc_within_regulators(adata, scores, truth)
        is_selected = adata.varp["drift"][:, np.flatnonzero(adata.var["is_tf"])].toarray() != 0
        figures["selected edges (lift)", name] = lift(adata, is_selected.astype(float), read_truths(name)[name])
    return figures


def with_priors() -> Figures:
    """The known edges of half of the genes are given, and the other half is scored."""
    figures = {}
    for name in BULK_SETS:
        adata, prior, is_scored = with_half_the_prior(name, seed=0)
        truth = read_truths(name)[name]
        dg.pp.regulator_activity(adata, prior)
        figures["activities (lift)", name] = lift(adata, drift_scores(adata, activity="activity"), truth, is_scored)
        figures["prior (lift)", name] = lift(adata, drift_scores(adata, prior=prior), truth, is_scored)
    return figures


def in_halves() -> Figures:
    """The share of their top 50 pairs that two halves of a cohort have in common, among the nuclear receptors."""
    figures = {}
    for study in ("brca", "coad"):
        adata = tumours(study)
        reference = adata[adata.obs["status"] == "reference", adata.var["modelled"]].copy()
        figures["halves (overlap)", study] = np.mean([shared_pairs(reference, "auto", seed) for seed in SEEDS]) / 50
    return figures


def guards() -> Figures:
    """The share of some edges that must not be selected, and are not. There is nothing to rank in these data."""
    rng = np.random.default_rng(0)
    figures = {}
    for name in ("monocytes", "B cells", "glioblastoma"):
        adata = fit_with_factors(normalised(depth_alone(raw_counts(name), rng)))
        figures["depth alone (genes without an edge)", name] = _share_without_edges(adata)
        adata = shuffle_each_gene(normalised(raw_counts(name)), rng)[:, :150].copy()
        dg.tl.drift(adata, method="pure_lyapunov")
        figures["shuffled genes (genes without an edge)", name] = _share_without_edges(adata)
    for clock in ("latent_time", None):
        on_rare_genes = rare_edges(pancreas_cells(), clock=clock)["top 100 edges that touch a rare gene"]
        figures["top edges that avoid rare genes", str(clock)] = 1 - on_rare_genes / 100
    for seed in SEEDS[:3]:
        figures["a random prior's edges (not selected)", str(seed)] = _share_of_random_prior_refused(seed)
    return figures


def _share_without_edges(adata: AnnData) -> float:
    return 1 - dg.get.edges(adata)["target"].nunique() / adata.n_vars


def _share_of_random_prior_refused(seed: int) -> float:
    """Activities are made from random targets among unrelated genes, so that each target is part of its regulator."""
    adata = dg.datasets.simulate(500, 100, n_regulators=0, rng=seed)
    targets = np.random.default_rng(seed).permutation(adata.var_names[10:])
    prior = pd.DataFrame({"source": np.repeat(adata.var_names[:10], 9), "target": targets})
    dg.pp.regulator_activity(adata, prior)
    dg.tl.drift(adata, activity="activity", regulators=adata.var_names[:10])
    return 1 - dg.get.edges(adata)["in_prior"].sum() / len(prior)


def _with_uneven_steps(seed: int) -> AnnData:
    """A random quarter of a finely sampled path."""
    adata = dg.datasets.simulate(1_200, step=0.05, rng=seed)
    return adata[np.random.default_rng(seed).random(adata.n_obs) < 0.25].copy()


@cache
def _simulations() -> list[tuple[str, str, AnnData]]:
    def cases() -> Iterator[tuple[str, str, AnnData]]:
        for seed in SEEDS:
            yield "snapshots", "1,000 samples", dg.datasets.simulate(rng=seed)
            yield "snapshots", "100 samples", dg.datasets.simulate(100, rng=seed)
            yield "snapshots", "200 samples of 100 genes", dg.datasets.simulate(200, 100, rng=seed)
            yield "snapshots", "20,000 samples", dg.datasets.simulate(20_000, rng=seed)
            yield "paths", "uneven steps", _with_uneven_steps(seed)
            yield "damaged", "wild samples", with_wild_samples(seed)
            for mean in (10, 2, 0.5):
                yield "damaged", f"counts with mean {mean}", as_counts(seed, mean)
            for noise in (0, 2, 10):
                adata = dg.datasets.simulate(step=0.3, clock_noise=noise, rng=seed)
                yield "paths", f"clock off by {noise}", adata
        for shape in ((10, 400, 1_000), (20, 500, 300), (50, 600, 200)):
            yield "many targets", str(shape), with_targets(*shape, SEEDS[0])
        for family in FAMILIES:
            for adata in read_family(family):
                yield "DREAM4 and BEELINE", family, adata

    return list(cases())


def simulated() -> Figures:
    """The ranking's AUPR, and the F1 score of the selected edges, as means over each case's networks."""
    found = {}
    for kind, case, original in _simulations():
        adata = original.copy()
        if kind == "many targets":
            dg.tl.drift(adata, regulators=adata.var_names[adata.var_names.str.startswith("R")])
        elif case == "uneven steps":  # Only the lagged fit looks at their lengths.
            fit_in_order(adata, "lagged")
        elif kind in ("paths", "DREAM4 and BEELINE"):
            fit_in_order(adata)
        else:
            dg.tl.drift(adata)
        is_true, is_selected = (off_diagonal(adata.varp[slot].toarray()) != 0 for slot in ("true_drift", "drift"))
        found.setdefault((f"{kind} (AUPR)", case), []).append(aupr(adata))
        found.setdefault(("selected edges (F1)", case), []).append(f1_score(is_true, is_selected))
    return {key: float(np.mean(values)) for key, values in found.items()}


def screens() -> Figures:
    """Direct edges against known ones, and effects and edges against the other half of a screen's cells."""
    figures = {}
    for name in ("dream4_1", "dream4_2", "dream4_3"):
        figures["DREAM4 knockouts (AUPR)", name] = direct_edge_accuracy(name)["driftgrn"]
    figures["yeast deletions (lift)", "yeast"] = direct_edge_accuracy("yeast_deletions")["driftgrn"]
    for seed in SEEDS[:4]:
        adata = fit_screen(dg.datasets.simulate(300, n_knockouts=20, rng=seed))
        is_true, is_selected = (off_diagonal(adata.varp[slot].toarray()) != 0 for slot in ("true_drift", "drift"))
        figures["simulated screen (AUPR)", str(seed)] = aupr(adata)
        figures["simulated screen (F1)", str(seed)] = f1_score(is_true, is_selected)
    for name in CELL_SCREENS:
        runs = [other_half_run(name, seed) for seed in SEEDS[:2]]
        figures["effects (AUPR)", name] = np.mean([run["effects, AUPR"] for run in runs])
        figures["top 50 edges (confirmed)", name] = np.mean([run["top 50 edges confirmed"] for run in runs])
        figures["edges' signs (confirmed)", name] = np.mean([run["signs confirmed"] for run in runs])
    return figures


def hidden_targets() -> Figures:
    """The mean of one over the rank that a screen's hidden target is given."""
    figures = {}
    for name in ("melanoma_interferon", "thp1", "k562", "worm", "dream4_1"):
        fitted, signatures = hidden_signatures(name)
        reciprocal_ranks = []
        for target, signature in signatures.items():
            order = ranked_regulators(fitted, signature)
            reciprocal_ranks.append(1 / (1 + order.index(target)) if target in order else 0)
        figures["hidden target (reciprocal rank)", name] = np.mean(reciprocal_ranks)
    return figures
