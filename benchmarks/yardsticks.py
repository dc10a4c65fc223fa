"""The measures by which a heuristic is judged. Each function returns a figure for every data set, by its measure.

More is better in all of them. The simulations use seeds that no other benchmark does.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
from anndata import AnnData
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
from builders.real_data import tumours
from builders.scores import aupr, off_diagonal, shared_pairs
from builders.screens import (
    direct_edge_accuracy,
    fit_screen,
    hidden_signatures,
    other_half_run,
    ranked_regulators,
)
from builders.simulations import as_counts, with_wild_samples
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
            figures[f"{kind}, lift", name] = lift(adata, scores, truth)
            figures[f"{kind}, AUROC", name] = auroc_within_regulators(adata, scores, truth)
    return figures


def with_clocks() -> Figures:
    """The cells' own pseudotime or time of sampling as the clock."""
    figures = {}
    for name, clock in (("hesc", "pseudotime"), ("mdc", "time"), ("mhsc", "pseudotime"), ("ipsc", "time")):
        adata = _read_measured(name).copy()
        figures["with a clock, lift", name] = lift(adata, drift_scores(adata, clock=clock), read_truths(name)[name])
    return figures


def with_priors() -> Figures:
    """The known edges of half of the genes are given, and the other half is scored."""
    figures = {}
    for name in BULK_SETS:
        adata, prior, is_scored = with_half_the_prior(name, seed=0)
        truth = read_truths(name)[name]
        dg.pp.regulator_activity(adata, prior)
        figures["activities, lift", name] = lift(adata, drift_scores(adata, activity="activity"), truth, is_scored)
        figures["prior, lift", name] = lift(adata, drift_scores(adata, prior=prior), truth, is_scored)
    return figures


def in_halves() -> Figures:
    """The share of their top 50 pairs that two halves of a cohort have in common, among the nuclear receptors."""
    figures = {}
    for study in ("brca", "coad"):
        adata = tumours(study)
        reference = adata[adata.obs["status"] == "reference", adata.var["modelled"]].copy()
        figures["halves, overlap", study] = np.mean([shared_pairs(reference, "auto", seed) for seed in SEEDS]) / 50
    return figures


@cache
def _simulations() -> list[tuple[str, str, AnnData]]:
    def cases() -> Iterator[tuple[str, str, AnnData]]:
        for seed in SEEDS:
            yield "snapshots", "1,000 samples", dg.datasets.simulate(rng=seed)
            yield "snapshots", "100 samples", dg.datasets.simulate(100, rng=seed)
            yield "snapshots", "200 samples of 100 genes", dg.datasets.simulate(200, 100, rng=seed)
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
        elif kind in ("paths", "DREAM4 and BEELINE"):
            fit_in_order(adata)
        else:
            dg.tl.drift(adata)
        is_true, is_selected = (off_diagonal(adata.varp[slot].toarray()) != 0 for slot in ("true_drift", "drift"))
        found.setdefault((f"{kind}, AUPR", case), []).append(aupr(adata))
        found.setdefault(("selected edges, F1", case), []).append(f1_score(is_true, is_selected))
    return {key: float(np.mean(values)) for key, values in found.items()}


def screens() -> Figures:
    """Direct edges against known ones, and effects and edges against the other half of a screen's cells."""
    figures = {}
    for name in ("dream4_1", "dream4_2", "dream4_3"):
        figures["DREAM4 knockouts, AUPR", name] = direct_edge_accuracy(name)["driftgrn"]
    figures["yeast deletions, lift", "yeast"] = direct_edge_accuracy("yeast_deletions")["driftgrn"]
    for seed in SEEDS[:4]:
        adata = fit_screen(dg.datasets.simulate(300, n_knockouts=20, rng=seed))
        is_true, is_selected = (off_diagonal(adata.varp[slot].toarray()) != 0 for slot in ("true_drift", "drift"))
        figures["simulated screen, AUPR", str(seed)] = aupr(adata)
        figures["simulated screen, F1", str(seed)] = f1_score(is_true, is_selected)
    for name in CELL_SCREENS:
        runs = [other_half_run(name, seed) for seed in SEEDS[:2]]
        figures["effects, AUPR", name] = np.mean([run["effects, AUPR"] for run in runs])
        figures["top 50 edges, confirmed", name] = np.mean([run["top 50 edges confirmed"] for run in runs])
    return figures


def hidden_targets() -> Figures:
    """The mean of one over the rank that a screen's hidden target is given, for 25 targets of each screen."""
    figures = {}
    for name in ("melanoma_interferon", "thp1", "k562", "worm", "dream4_1"):
        fitted, signatures = hidden_signatures(name)
        reciprocal_ranks = []
        for target in list(signatures)[:: max(len(signatures) // 25, 1)]:
            order = ranked_regulators(fitted, signatures[target])
            reciprocal_ranks.append(1 / (1 + order.index(target)) if target in order else 0)
        figures["hidden target, reciprocal rank", name] = np.mean(reciprocal_ranks)
    return figures
