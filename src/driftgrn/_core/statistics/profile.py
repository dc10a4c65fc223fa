"""What each gene's values look like by themselves, and how far they can be trusted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from .moments import Marginals

LOG_RANGE = 30.0  # No logged expression is higher, since that would be a billion reads.
_WIDELY_SEEN = 0.35  # Exponentially distributed values are seen in 0.5 of the samples, and normal ones in 0.9.
_RARELY_SEEN = 0.12  # This is a third of that.
_AMPLY_SEEN = 200  # A rare gene that is seen in this many samples keeps over nine tenths of its weight.
_HALF_TRUSTED = 15  # One that is seen in this many keeps half. A correlation over 15 samples is known to about ±0.5.
_ZEROS = (0.05, 0.15)  # A typical gene has a larger share of zeros in counted cells, and none in bulk samples.


@dataclass(frozen=True)
class Profile(Marginals):
    """Each gene's mean, summed squared deviations, extremes and number of zeros."""

    count: int
    mean: Array
    squares: Array
    lowest: Array
    highest: Array
    zeros: Array

    @classmethod
    def of(cls, values: Array) -> "Profile":
        """Summarise a samples-by-genes array."""
        mean = values.sum(axis=0) / max(len(values), 1)
        centred = values - mean
        return cls(
            count=len(values),
            mean=mean,
            squares=np.einsum("ij,ij->j", centred, centred),
            lowest=values.min(axis=0, initial=np.inf),
            highest=values.max(axis=0, initial=-np.inf),
            zeros=np.sum(values == 0, axis=0),
        )

    def __add__(self, other: "Profile") -> "Profile":
        count = self.count + other.count
        share_of_other = other.count / max(count, 1)
        shift = other.mean - self.mean
        return Profile(
            count=count,
            mean=self.mean + share_of_other * shift,
            squares=self.squares + other.squares + shift**2 * (self.count * share_of_other),
            lowest=np.minimum(self.lowest, other.lowest),
            highest=np.maximum(self.highest, other.highest),
            zeros=self.zeros + other.zeros,
        )

    @cached_property
    def seen(self) -> Array:
        """The share of samples in which each gene is in effect seen: ``mean(y)² / mean(y²)``, with ``y = x - min x``.

        For a gene that is either off or on, this is the share in which it is on. It does not depend on the units.
        """
        above = (self.mean - self.lowest) ** 2
        return np.where(self.constant, 1.0, above / np.maximum(above + self.squares / self.count, 1e-300))

    @cached_property
    def reliability(self) -> Array:
        """From 0 to 1, how much of each gene's variance to believe. Only rarely seen genes fall short of 1."""
        n_seen = self.seen * self.count
        rarity = np.maximum(1 - self.seen / _WIDELY_SEEN, 0)
        return np.asarray(n_seen / (n_seen + _HALF_TRUSTED * rarity))

    @property
    def counted(self) -> float:
        """From 0 to 1, how far the values look like sparse counts, which have noise in every value."""
        zeros = self.zeros[~self.constant & ~self.silent]
        return float(np.interp(np.median(zeros) / self.count, _ZEROS, (0, 1))) if len(zeros) else 1.0

    @property
    def silent(self) -> Array:
        """Mask of the genes that are seen rarely, and in few samples."""
        return np.asarray((self.seen < _RARELY_SEEN) & (self.seen * self.count < _AMPLY_SEEN))


def damped(correlation: Array, reliability: Array | None) -> Array:
    """The correlations as if the part of each gene's variance that is not believed were noise."""
    if reliability is None or (reliability == 1).all():
        return correlation
    root = np.sqrt(reliability)
    return np.asarray(correlation * np.outer(root, root) + np.diag((1 - reliability) * np.diag(correlation)))


def label_correlation(reference: Profile, group: Profile) -> Array:
    """Pearson correlation of each gene with membership of ``group``."""
    pooled = reference + group
    balance = np.sqrt(reference.count * group.count / (pooled.count * (pooled.count - 1)))
    return np.where(pooled.constant, 0.0, (group.mean - reference.mean) / pooled.deviation * balance)
