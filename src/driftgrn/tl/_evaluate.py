"""How far a network can be trusted, on the user's own data."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .._core.arrays import Array, dense
from .._core.statistics.matched import expression_bins, shuffled_within
from .._core.validation.edges import FEWEST_TARGETS, Agreement, Truth, overlap, strongest
from .._data import keys
from .._data.genes.edges import edge_matrix
from .._data.genes.lookup import as_names, every_gene
from .._data.messages import listing, logger, option
from .._data.randomness import Seed, recorded
from .._data.reading.columns import levels
from .._data.reading.expression import MIN_SAMPLES
from .._data.results.load import Network, block
from .._data.results.store import store, target
from .._model.evaluation.verdicts import against_known, by_regulator, of_recurrence
from .._model.samples.preparing import read
from ..io._priors import Prior, read_prior
from ._rankings import Rankings, refitted, split_keys

_FEWEST_EDGES = 10
_FEWEST_RECURRING = 50  # edges that are followed, however few were selected


def evaluate(
    adata: AnnData,
    net: Prior | None = None,
    *,
    other: AnnData | None = None,
    key: str | Iterable[str] = keys.DRIFT,
    rng: Seed = 0,
    key_added: str = keys.EVALUATION,
    copy: bool = False,
) -> AnnData | None:
    """Score the network against known edges, in a second cohort, or in halves of its own samples.

    Three baselines are fitted on the same samples: absolute correlation, a plain ridge regression, and each
    regulator's abundance, which uses no network at all. Edges that the fit was given as a prior are not scored.

    Parameters
    ----------
    adata
        An object with a drift, or with your own matrix of targets by regulators in ``varp``.
    net
        Known edges, in any form that a prior may have. Their signs are not used.
    other
        Instead, a second cohort. Its own drift is used if it has one, and otherwise one is fitted with the same
        settings. It is not changed. With neither ``net`` nor ``other``, the samples or donors are split in halves.
    key
        The name of a drift or of your own matrix, or several names. Your own stand beside the drift, under their keys.
    rng
        Seed for the null and the halves.
    key_added
        The name of the result.
    copy
        Return a changed copy instead of changing ``adata``.

    Returns
    -------
    A copy if ``copy``, else None. Sets ``uns["evaluation"]``, with the ``verdict`` in one sentence. Read its tables
    with :func:`~driftgrn.get.evaluation`.

    Examples
    --------
    >>> adata = dg.datasets.simulate()
    >>> dg.tl.drift(adata)
    >>> dg.tl.evaluate(adata, dg.get.edges(adata, "true_drift"))
    >>> list(dg.get.evaluation(adata).index)
    ['driftgrn', 'correlation', 'ridge', 'abundance']
    """
    adata = target(adata, copy)
    if net is not None and other is not None:
        raise ValueError("Pass known edges or other=, not both. To keep both results, call twice, with key_added=.")
    if isinstance(net, AnnData) or not (other is None or isinstance(other, AnnData)):
        raise TypeError("A second cohort is an AnnData, and is passed as other=.")
    generator, (drift, own) = np.random.default_rng(rng), split_keys(adata, names := as_names(key))
    if net is not None:
        table = read_prior(net, "net")
        rankings = Rankings.of(adata, drift, own, depth=False)
        details = _against_known(rankings, table, generator)
    else:
        first, second, where = _halves(adata, drift, own, generator) if other is None else _cohorts(adata, other, names)
        selected = int(np.count_nonzero(np.subtract(*drift.entries.nonzero()))) if drift else len(first.genes)
        details, rankings = _recurrence(first, second, selected, where, generator), first
    inputs = drift.stamp if drift else None
    store(
        adata,
        key_added,
        keys.EVALUATION,
        {"key": names, "rng": recorded(rng)},
        details,
        genes=rankings.genes,
        inputs=inputs,
    )
    logger.info(details["verdict"])
    return adata if copy else None


def _against_known(rankings: Rankings, table: pd.DataFrame, rng: np.random.Generator) -> dict[str, Any]:
    genes = rankings.genes
    matrix, outside = edge_matrix(table.assign(weight=1.0), genes)
    known = (matrix[:, rankings.regulators] != 0).toarray()
    truth = Truth.of(known, rankings.scored)
    if (count := int(truth.counts.sum())) < _FEWEST_EDGES:
        raise ValueError(
            f"Only {count} of the {len(table):,} known edges can be scored, and {_FEWEST_EDGES} are needed. "
            f"{outside:,} have a gene that is not modelled, {matrix.nnz - known.sum():,} start at no regulator, and "
            f"{known.sum() - count:,} are self-loops or were given as a prior. They name "
            f"{listing(table['target'], 3)}, "
            f"and the data {listing(genes.symbols, 3)}. Use the same names, if need be with {option('gene_symbols')}, "
            "or model more genes."
        )
    bins, seed = expression_bins(rankings.mean), rng.integers(2**63)
    found = {name: truth.agreement(score, bins, np.random.default_rng(seed)) for name, score in rankings.scores.items()}
    regulators = by_regulator(genes.symbols[rankings.regulators[truth.columns]], truth.counts, found)
    details = {"against": "known edges", "table": _table(found), "regulators": regulators, "n_known": count}
    return details | against_known(found, count)


def _table(found: dict[str, Agreement]) -> pd.DataFrame:
    rows = [own[:3] for own in found.values()]
    return pd.DataFrame(rows, pd.Index(list(found), dtype=object, name="method"), ["lift", "auroc", "pvalue"])


def _recurrence(
    first: Rankings, second: Rankings, selected: int, where: str, rng: np.random.Generator
) -> dict[str, Any]:
    """Each method's strongest edges in the second fit, as many as the drift ``selected``, stand for its known ones."""
    scored, bins, seed = first.scored & second.scored, expression_bins(first.mean), rng.integers(2**63)
    count = max(min(max(selected, _FEWEST_RECURRING), int(scored.sum()) // 10), 1)
    found, overlaps, truths = {}, [], []
    for name, score in first.scores.items():
        truths.append(truth := Truth.of(known := strongest(second.scores[name], scored, count, rng), scored))
        shared, pvalue = overlap(strongest(score, scored, count, rng), known, bins, np.random.default_rng(seed))
        overlaps.append(shared / count)
        if not known.any():
            raise ValueError(f"{name!r} scores no pair in {where}, so nothing can recur. Check that its genes vary.")
        found[name] = truth.agreement(score, bins, np.random.default_rng(seed))._replace(pvalue=pvalue)
    table, (name, *_), truth = _table(found), found, truths[0]
    table.insert(0, "overlap", overlaps)
    regulators = by_regulator(first.genes.symbols[first.regulators[truth.columns]], truth.counts, {name: found[name]})
    return {"against": where, "table": table, "regulators": regulators, "n_known": count} | of_recurrence(
        table, count, where
    )


def _halves(
    adata: AnnData, drift: Network | None, own: list[str], rng: np.random.Generator
) -> tuple[Rankings, Rankings, str]:
    if drift is None or own:
        raise ValueError(
            f"{listing(own)} cannot be fitted again on halves. Pass known edges, or a cohort with the same key as "
            "other=."
        )
    selection, positions = drift.selection, np.sort(read(adata, drift.selection, quiet=True).positions)
    unit = _units(adata, drift, positions)
    if (by_donor := selection.donor is not None) and unit.max() == 0:
        unit, by_donor = np.arange(len(positions)), False
    stratum = np.zeros(unit.max() + 1, np.intp)
    if selection.interventions is not None and not by_donor:
        stratum[unit] = levels(adata, selection.interventions)[0][positions]
    chosen = shuffled_within(np.argsort(np.argsort(stratum, kind="stable")) % 2 == 0, stratum, rng)[unit]
    if min(chosen.sum(), (~chosen).sum()) < MIN_SAMPLES:
        raise ValueError(
            f"Each half needs {MIN_SAMPLES} samples, and there are {len(positions)} in all. Pass known edges or other=."
        )
    first, second = (refitted(adata, adata, drift, drift.genes, positions[rows]) for rows in (chosen, ~chosen))
    return first, second, f"the other half of the {'donors' if by_donor else 'samples'}"


def _units(adata: AnnData, drift: Network, positions: Array) -> Array:
    """What goes into one half whole: a donor, a series, a stretch of autocorrelated samples, or else one sample."""
    selection = drift.selection
    for name in filter(None, (selection.donor, selection.series)):
        if (codes := pd.factorize(levels(adata, name)[0][positions])[0]).any() or name == selection.donor:
            return np.asarray(codes)
    if selection.clock is not None and drift.record["evidence"]["memory"] > 1:
        return np.asarray(
            adata.obs[selection.clock].iloc[positions].rank(method="first", pct=True) > 0.5, dtype=np.intp
        )
    return np.arange(len(positions))


def _cohorts(adata: AnnData, other: AnnData, names: list[str]) -> tuple[Rankings, Rankings, str]:
    drift, own = split_keys(adata, names)
    if absent := [name for name in own if name not in other.varp]:
        raise ValueError(f"The other cohort has no varp[{absent[0]!r}], and only a drift can be fitted to it. Add one.")
    theirs = split_keys(other, [drift.key])[0] if drift and drift.key in other.varp else None
    first = Rankings.of(adata, drift, own, depth=True)
    if drift is None or theirs is not None:
        second = Rankings.of(other, theirs, own, depth=True)
    else:
        every = every_gene(other, None)
        found = _shared(first, every.indices(first.genes.symbols), every.indices(first.genes.ids), every.symbols)
        genes = replace(every.take(found[found >= 0]), symbols=first.genes.symbols[found >= 0])
        second = refitted(other, adata, drift, genes)
        extra = {name: dense(abs(block(other, name, second.genes))[:, second.regulators]) for name in own}
        second = replace(second, scores=second.scores | extra)
    place = _shared(
        first, second.genes.indices(first.genes.symbols), second.genes.indices(first.genes.ids), second.genes.symbols
    )
    column = pd.Index(second.regulators).get_indexer(place[first.regulators])
    if (column < 0).all():
        raise ValueError("The two cohorts' drifts have no regulator in common. Fit both with the same regulators.")
    kept, columns = np.flatnonzero(place >= 0), np.flatnonzero(column >= 0)
    return first.take(kept, columns), second.take(place[kept], column[columns]), "the other cohort"


def _shared(first: Rankings, by_symbol: Array, by_id: Array, theirs: Array) -> Array:
    """Where each of the first cohort's genes is in the other, or -1."""
    place = np.where(by_symbol >= 0, by_symbol, by_id)
    place[pd.Index(place).duplicated()] = -1
    if np.sum(place >= 0) < FEWEST_TARGETS or (place[first.regulators] < 0).all():
        raise ValueError(
            f"The cohorts share {np.sum(place >= 0):,} of the {len(place):,} modelled genes, and "
            f"{np.sum(place[first.regulators] >= 0):,} regulators. One has {listing(first.genes.symbols, 3)}, and the "
            f"other {listing(theirs, 3)}. Give both the same names."
        )
    return place
