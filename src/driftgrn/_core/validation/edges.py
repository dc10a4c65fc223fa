"""Score a ranking of edges against known ones. Matrices are targets by regulators."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtr

from ..arrays import Array
from ..statistics.matched import shuffled_within
from ..statistics.pvalues import permutation_pvalue

FEWEST_TARGETS = 5  # known ones, from which a regulator has an AUROC of its own
_FEW_REGULATORS = 3  # among fewer, what they share is not told from what each has
_DRAWS = (199, 999)
_DRAWN_EDGES = 3 * 10**7  # in all the draws of a null, which bounds its time


class Agreement(NamedTuple):
    """A ranking's figures, and then each regulator's AUROC and p-value, which are NaN with too few known targets."""

    lift: float
    auroc: float
    pvalue: float
    aurocs: Array
    pvalues: Array


@dataclass(frozen=True)
class Truth:
    """Masks of the ``known`` edges and of the pairs that are ``scored``, by regulator and then target.

    They hold only the regulators that have a known target, which are ``columns`` of the whole.
    """

    known: Array
    scored: Array
    columns: Array

    @classmethod
    def of(cls, known: Array, scored: Array) -> "Truth":
        """From masks of targets by all regulators."""
        known = known & scored
        columns = np.flatnonzero(known.any(axis=0))
        return cls(known.T[columns], scored.T[columns], columns)

    @property
    def counts(self) -> Array:
        """Each regulator's number of known targets."""
        return np.asarray(self.known.sum(axis=1))

    def lift(self, score: Array) -> float:
        """Average precision over the share of pairs that are known. Tied pairs are taken together."""
        score = score.T[self.columns]
        every, hits = np.sort(score[self.scored]), np.sort(score[self.known])
        precision = (len(hits) - np.searchsorted(hits, hits)) / (len(every) - np.searchsorted(every, hits))
        return float(precision.mean() * len(every) / len(hits))

    def agreement(self, score: Array, bins: Array, rng: np.random.Generator) -> Agreement:
        """The null gives each regulator's known targets to other genes of the same ``bins``.

        A gene that ranks highly for every regulator is no evidence for any, so its mean rank is taken off first.
        """
        counts, sizes = self.counts, self.scored.sum(axis=1)
        ranks = _centred_ranks(score.T[self.columns], self.scored)
        regulator, target = np.nonzero(self.known)
        enough = (counts >= FEWEST_TARGETS) & (counts < sizes)
        aurocs = 0.5 + np.bincount(regulator, ranks[regulator, target]) / counts * sizes / np.maximum(sizes - counts, 1)
        weights = np.sqrt(counts) / np.sqrt(counts).sum()
        if 1 / (weights @ weights) >= _FEW_REGULATORS:
            ranks -= weights.astype(np.float32) @ ranks
            ranks *= self.scored
        genes, draws = np.arange(len(bins)), int(np.clip(_DRAWN_EDGES // len(target), *_DRAWS))
        orders = (shuffled_within(genes, bins, rng) if draw else genes for draw in range(draws + 1))
        means = np.array([np.bincount(regulator, ranks[regulator, order[target]]) for order in orders]) / counts
        z = (means[0] - means[1:].mean(axis=0)) / np.maximum(means[1:].std(axis=0), 1e-6)
        return Agreement(
            self.lift(score),
            float(aurocs[enough].mean()) if enough.any() else np.nan,
            float(permutation_pvalue(np.round(means[0] @ weights, 6), np.round(means[1:] @ weights, 6))),
            np.where(enough, aurocs, np.nan),
            np.where(enough, ndtr(-z), np.nan),
        )


def _centred_ranks(score: Array, scored: Array) -> Array:
    """Each row's ranks among its scored entries, from -0.5 to 0.5. Ties share theirs, and the other entries get 0."""
    ranks = np.zeros(score.shape, np.float32)
    for row, values, inside in zip(ranks, score, scored, strict=True):
        _, level, ties = np.unique(values[inside], return_inverse=True, return_counts=True)
        row[inside] = ((np.cumsum(ties) - ties / 2) / ties.sum() - 0.5)[level]
    return ranks


def overlap(first: Array, second: Array, bins: Array, rng: np.random.Generator) -> tuple[int, float]:
    """The number of edges in both masks, and its p-value against other targets of the same ``bins``."""
    (targets, regulators), genes = np.nonzero(first), np.arange(len(bins))
    draws = int(np.clip(_DRAWN_EDGES // max(len(targets), 1), *_DRAWS))
    null = [second[shuffled_within(genes, bins, rng)[targets], regulators].sum() for _ in range(draws)]
    return (count := int(second[targets, regulators].sum())), float(permutation_pvalue(count, null))


def strongest(score: Array, scored: Array, count: int, rng: np.random.Generator) -> Array:
    """Mask of the ``count`` highest positive scores. Ties fall at random, or they would recur by their order alone."""
    values = np.where(scored, score, 0).ravel()
    cut = np.partition(values, -count)[-count]
    mask = values > cut
    if cut > 0:
        mask[rng.choice(np.flatnonzero(values == cut), count - mask.sum(), replace=False)] = True
    return np.asarray(mask.reshape(score.shape))


def standing(ours: Agreement, baseline: Agreement, level: float) -> Literal["ahead", "unclear", "behind"]:
    """To be ahead takes a higher lift, and a higher AUROC for most regulators if there are enough to test that."""
    from scipy.stats import wilcoxon  # This is slow to import.

    gains = (ours.aurocs - baseline.aurocs)[np.isfinite(ours.aurocs)]
    if ours.lift <= baseline.lift or gains.sum() < 0:
        return "behind"
    if len(gains) < FEWEST_TARGETS:
        return "ahead"
    is_clear = gains.any() and wilcoxon(gains, alternative="greater").pvalue <= level
    return "ahead" if is_clear else "unclear"
