"""Score a ranking of edges against known ones. Matrices are targets by regulators."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtr

from ..arrays import Array
from ..statistics.expression_bins import shuffled_within
from ..statistics.pvalues import permutation_pvalue

FEWEST_TARGETS = 5  # With this many known targets, a regulator has an AUROC of its own.
_FEW_REGULATORS = 3  # Among fewer regulators, what they share cannot be told from what each has.
_FEWEST_DRAWS = 199  # A null of this many draws allows a p-value of 0.005.
_MOST_DRAWS = 999  # One of this many allows 0.001.
_DRAWN_EDGES = 3 * 10**7  # All the draws of a null hold about this many edges, which bounds its time.
_DECIMALS = 6  # Mean ranks are compared to this many places, since the ranks are in single precision.


class Agreement(NamedTuple):
    """A ranking's figures, and then each regulator's AUROC and p-value, which are NaN with too few known targets."""

    lift: float
    auroc: float
    pvalue: float
    aurocs: Array
    pvalues: Array


@dataclass(frozen=True)
class Truth:
    """Masks of the ``known`` edges and of the pairs that are ``scored``, of shape (n_regulators, n_targets).

    They hold only the regulators that have a known target, which are ``columns`` of the whole. Unlike the scores,
    they have a row for each regulator.
    """

    known: Array
    scored: Array
    columns: Array

    @classmethod
    def of(cls, known: Array, scored: Array) -> "Truth":
        """From masks of targets by all regulators."""
        known = known & scored
        columns = np.flatnonzero(known.any(axis=0))
        return cls(known=known.T[columns], scored=scored.T[columns], columns=columns)

    @cached_property
    def counts(self) -> Array:
        """Each regulator's number of known targets."""
        return np.asarray(self.known.sum(axis=1))

    def lift(self, score: Array) -> float:
        """Average precision over the share of pairs that are known. Tied pairs are taken together."""
        by_regulator = score.T[self.columns]
        all_scores = np.sort(by_regulator[self.scored])
        known_scores = np.sort(by_regulator[self.known])
        # Each known edge's score is a cut-off, at which the precision is the share of known edges from there up.
        n_known_above = len(known_scores) - np.searchsorted(known_scores, known_scores)
        n_above = len(all_scores) - np.searchsorted(all_scores, known_scores)
        precision = n_known_above / n_above
        return float(precision.mean() * len(all_scores) / len(known_scores))

    def agreement(self, score: Array, bins: Array, rng: np.random.Generator) -> Agreement:
        """Test whether known targets rank highly for their regulators, each of which weighs ``√n_known``.

        The null gives each regulator's known targets to other genes of the same ``bins``.
        """
        ranks = _centred_ranks(score.T[self.columns], self.scored)
        aurocs = self._aurocs(ranks)
        has_auroc = (self.counts >= FEWEST_TARGETS) & (self.counts < self.scored.sum(axis=1))

        weights = np.sqrt(self.counts) / np.sqrt(self.counts).sum()
        effective_regulators = 1 / (weights @ weights)
        if effective_regulators >= _FEW_REGULATORS:
            # A gene that ranks highly for every regulator is no evidence for any, so its mean rank is taken off.
            ranks -= weights.astype(np.float32) @ ranks
            ranks *= self.scored

        observed, null = self._mean_ranks(ranks, bins, rng)
        overall_pvalue = permutation_pvalue(
            np.round(observed @ weights, _DECIMALS), np.round(null @ weights, _DECIMALS)
        )
        z_scores = (observed - null.mean(axis=0)) / np.maximum(null.std(axis=0), 1e-6)
        return Agreement(
            lift=self.lift(score),
            auroc=float(aurocs[has_auroc].mean()) if has_auroc.any() else np.nan,
            pvalue=float(overall_pvalue),
            aurocs=np.where(has_auroc, aurocs, np.nan),
            pvalues=np.where(has_auroc, ndtr(-z_scores), np.nan),
        )

    def _aurocs(self, ranks: Array) -> Array:
        """Each regulator's AUROC, which is ``½ + mean centred rank of its known targets * n_scored / n_unknown``."""
        regulators, targets = np.nonzero(self.known)
        n_scored = self.scored.sum(axis=1)
        n_unknown = np.maximum(n_scored - self.counts, 1)
        mean_ranks = np.bincount(regulators, ranks[regulators, targets]) / self.counts
        return np.asarray(0.5 + mean_ranks * n_scored / n_unknown)

    def _mean_ranks(self, ranks: Array, bins: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Each regulator's mean rank of its known targets, and of their stand-ins, of shape (n_draws, n_regulators)."""
        regulators, targets = np.nonzero(self.known)
        observed_sums = np.bincount(regulators, ranks[regulators, targets])
        null_sums = [
            np.bincount(regulators, ranks[regulators, stand_ins]) for stand_ins in _stand_ins(targets, bins, rng)
        ]
        return observed_sums / self.counts, np.array(null_sums) / self.counts


def _centred_ranks(score: Array, scored: Array) -> Array:
    """Each row's ranks among its scored entries, from -0.5 to 0.5. Ties share theirs, and the other entries get 0."""
    ranks = np.zeros(score.shape, np.float32)
    for row_ranks, row_scores, is_scored in zip(ranks, score, scored, strict=True):
        # SciPy's rankdata gives the same ranks, but takes three times as long on scores with few ties.
        _, level, n_tied = np.unique(row_scores[is_scored], return_inverse=True, return_counts=True)
        middle_of_level = np.cumsum(n_tied) - n_tied / 2
        row_ranks[is_scored] = (middle_of_level / n_tied.sum() - 0.5)[level]
    return ranks


def _stand_ins(targets: Array, bins: Array, rng: np.random.Generator) -> Iterator[Array]:
    """For each draw of a null, the genes that replace some edges' targets once genes are shuffled within bins."""
    genes = np.arange(len(bins))
    n_draws = int(np.clip(_DRAWN_EDGES // max(len(targets), 1), _FEWEST_DRAWS, _MOST_DRAWS))
    for _ in range(n_draws):
        yield shuffled_within(genes, bins, rng)[targets]


def overlap(first: Array, second: Array, bins: Array, rng: np.random.Generator) -> tuple[int, float]:
    """The number of edges in both masks, and its p-value against other targets of the same ``bins``."""
    targets, regulators = np.nonzero(first)
    n_shared = int(second[targets, regulators].sum())
    null = [second[stand_ins, regulators].sum() for stand_ins in _stand_ins(targets, bins, rng)]
    return n_shared, float(permutation_pvalue(n_shared, null))


def strongest(score: Array, scored: Array, count: int, rng: np.random.Generator) -> Array:
    """Mask of the ``count`` highest positive scores. Ties fall at random, or they would recur by their order alone."""
    values = np.where(scored, score, 0).ravel()
    cutoff = np.partition(values, -count)[-count]
    is_chosen = values > cutoff
    if cutoff > 0:
        tied = np.flatnonzero(values == cutoff)
        is_chosen[rng.choice(tied, count - is_chosen.sum(), replace=False)] = True
    return np.asarray(is_chosen.reshape(score.shape))


def standing(ours: Agreement, baseline: Agreement, level: float) -> Literal["ahead", "unclear", "behind"]:
    """To be ahead takes a higher lift, and a higher AUROC for most regulators if there are enough to test that."""
    from scipy.stats import wilcoxon  # This is slow to import.

    has_auroc = np.isfinite(ours.aurocs)
    gains = ours.aurocs[has_auroc] - baseline.aurocs[has_auroc]
    if ours.lift <= baseline.lift or gains.sum() < 0:
        return "behind"
    if len(gains) < FEWEST_TARGETS:
        return "ahead"
    is_clear = gains.any() and wilcoxon(gains, alternative="greater").pvalue <= level
    return "ahead" if is_clear else "unclear"
