"""An evaluation's tables, and its verdict in one sentence. The first method is the one that is judged."""

from typing import Any

import numpy as np
import pandas as pd

from ..._core.statistics.expression_bins import expression_bins
from ..._core.statistics.pvalues import adjusted
from ..._core.validation.edges import Agreement, Truth, standing
from ..._core.validation.recurrence import n_followed, recurrence
from ..._data.cutoffs import SIGNIFICANT_P
from ..._data.genes.edges import edge_matrix
from ..._data.messages import listing, option
from .rankings import Rankings
from .replicates import Replicates

_FEWEST_EDGES = 10
_STANDINGS = {"ahead": "and better", "unclear": "but not clearly better", "behind": "but no better"}


def against_known(rankings: Rankings, edges: pd.DataFrame, rng: np.random.Generator) -> dict[str, Any]:
    """Score each method against a table of known edges."""
    truth = _truth(rankings, edges)
    bins = expression_bins(rankings.mean)
    null_seed = rng.integers(2**63)
    agreements = {
        name: truth.agreement(score, bins, np.random.default_rng(null_seed)) for name, score in rankings.scores.items()
    }
    ours = next(iter(agreements.values()))
    correlation = agreements["correlation"]
    n_known = int(truth.counts.sum())
    beats_chance = ours.pvalue <= SIGNIFICANT_P
    place = standing(ours, correlation, SIGNIFICANT_P)
    if beats_chance:
        claim = f"above matched random targets (p = {ours.pvalue:.2g}), {_STANDINGS[place]} than correlation"
    else:
        claim = f"no better than matched random targets (p = {ours.pvalue:.2g}), and so no better than correlation"
    figures = f"lift {ours.lift:.2f} against {correlation.lift:.2f}"
    if np.isfinite(ours.auroc):
        figures += f"; AUROC within a regulator {ours.auroc:.2f} against {correlation.auroc:.2f}"
    return {
        "against": "known edges",
        "table": _by_method(agreements),
        "regulators": _by_regulator(rankings, truth, agreements),
        "n_known": n_known,
        "verdict": f"The network ranks the {n_known:,} known edges {claim} ({figures}).",
        "beats_chance": beats_chance,
        "beats_correlation": beats_chance and place == "ahead",
    }


def of_recurrence(replicates: Replicates, n_selected: int, rng: np.random.Generator) -> dict[str, Any]:
    """Score each method by how many of its strongest edges come back. As many are followed as were selected."""
    first, second, where = replicates
    scored = first.scored & second.scored
    bins = expression_bins(first.mean)
    null_seed = int(rng.integers(2**63))
    count = n_followed(n_selected, scored)
    by_method = {}
    for name, score in first.scores.items():
        found = recurrence(score, second.scores[name], scored, bins, count, null_seed, rng)
        if found is None:
            raise ValueError(f"{name!r} scores no pair in {where}, so nothing can recur. Check that its genes vary.")
        by_method[name] = found
    table = _by_method({name: found.agreement for name, found in by_method.items()})
    table.insert(0, "overlap", [found.overlap for found in by_method.values()])

    judged, ours = next(iter(by_method.items()))
    of_correlation = by_method["correlation"].overlap
    beats_chance = ours.agreement.pvalue <= SIGNIFICANT_P
    beats_correlation = beats_chance and ours.overlap > of_correlation
    chance = "beyond chance" if beats_chance else "no more than chance gives"
    comparison = _STANDINGS["ahead" if beats_correlation else "behind"] if beats_chance else "and no better"
    verdict = (
        f"Of the network's {count:,} strongest edges, {ours.overlap:.0%} recur in {where}, which is {chance} "
        f"(p = {ours.agreement.pvalue:.2g}), {comparison} than correlation ({of_correlation:.0%})."
    )
    return {
        "against": where,
        "table": table,
        "regulators": _by_regulator(first, ours.truth, {judged: ours.agreement}),
        "n_known": count,
        "verdict": verdict,
        "beats_chance": beats_chance,
        "beats_correlation": beats_correlation,
    }


def _truth(rankings: Rankings, edges: pd.DataFrame) -> Truth:
    """The known edges that can be scored. If they are too few, the error says what became of the others."""
    matrix, n_outside = edge_matrix(edges.assign(weight=1.0), rankings.genes)
    known = (matrix[:, rankings.regulators] != 0).toarray()
    truth = Truth.of(known, rankings.scored)
    n_scored = int(truth.counts.sum())
    if n_scored < _FEWEST_EDGES:
        raise ValueError(
            f"Only {n_scored} of the {len(edges):,} known edges can be scored, and {_FEWEST_EDGES} are needed. "
            f"{n_outside:,} have a gene that is not modelled, {matrix.nnz - known.sum():,} start at no regulator, and "
            f"{known.sum() - n_scored:,} are self-loops or were given as a prior. They name "
            f"{listing(edges['target'], 3)}, and the data {listing(rankings.genes.symbols, 3)}. Use the same names, "
            f"if need be with {option('gene_symbols')}, or model more genes."
        )
    return truth


def _by_method(agreements: dict[str, Agreement]) -> pd.DataFrame:
    rows = [(found.lift, found.auroc, found.pvalue) for found in agreements.values()]
    return pd.DataFrame(rows, pd.Index(list(agreements), dtype=object, name="method"), ["lift", "auroc", "pvalue"])


def _by_regulator(rankings: Rankings, truth: Truth, agreements: dict[str, Agreement]) -> pd.DataFrame:
    """The regulators that have targets enough for figures of their own, most credible first."""
    (_, ours), *others = agreements.items()
    columns = {
        "regulator": rankings.genes.symbols[rankings.regulators[truth.columns]],
        "n_known": truth.counts,
        "auroc": ours.aurocs,
        "pvalue": ours.pvalues,
    }
    columns |= {f"{name}_auroc": found.aurocs for name, found in others if name != "abundance"}
    table = pd.DataFrame(columns).dropna(subset="auroc")
    table.insert(4, "qvalue", adjusted(table["pvalue"].to_numpy()))
    return table.sort_values("pvalue", kind="stable", ignore_index=True).rename(index=str)
