"""Thin counts until groups have the same level of every gene.

The noise of a logged count depends on its level, and so does each of its correlations. Groups that differ in depth
or in expression would otherwise seem to differ in wiring. A thinned count is what a shallower library would have
given, so this takes no model of the noise.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..arrays import Array, Matrix
from ..compiling import compiled

_SMALL = 16  # counts up to which single precision surely gives the same whole number
_NORMAL_FROM = 30.0  # the expected count from which a binomial is drawn as a normal
_SAME_TOTAL = 1e-3  # relative; single precision keeps normalised totals this close


@dataclass(frozen=True)
class Counts:
    """How to read counts back from rows of ``log(1 + count * unit) / base``, each of which has a ``level``."""

    unit: Array
    base: float
    level: Array

    def sums(self, n_levels: int, block: Matrix, rows: Array) -> "Sums":
        """Add up a chunk of all the genes."""
        block, reads = sparse.csr_matrix(block), np.zeros((n_levels, block.shape[1]))
        totals = _add_up(*_parts(block), self.unit[rows], self.base, self.level[rows], reads)
        return Sums(reads, totals * self.unit[rows])


@dataclass(frozen=True)
class Sums:
    """Each level's ``reads`` of each gene, and each row's normalised total."""

    reads: Array
    totals: Array

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(self.reads + other.reads, np.append(self.totals, other.totals))

    @property
    def whole(self) -> bool:
        """Whether the rows were normalised over just these genes, so that it can be done again."""
        return bool(np.mean(np.abs(self.totals / np.median(self.totals) - 1) < _SAME_TOTAL) > 0.9)


@dataclass(frozen=True)
class Thinning:
    """A step for chunks of all the genes, which keeps a ``share`` of the reads by level and gene.

    Rows are normalised again if they are ``whole``, and otherwise their units are multiplied by their level's
    ``factor``. The draws follow from the genes' ``keys`` and each row's content, and not from how they are stored.
    """

    counts: Counts
    share: Array
    keys: Array
    factor: Array
    whole: bool

    def __call__(self, block: Matrix, rows: Array) -> Matrix:
        """The thinned values."""
        return self._thinned(block, rows)[0]

    def units(self, block: Matrix, rows: Array) -> list[Array]:
        """What one count is then worth in each row."""
        return [self._thinned(block, rows)[1]]

    def _thinned(self, block: Matrix, rows: Array) -> tuple[Matrix, Array]:
        block, level = sparse.csr_matrix(block), self.counts.level[rows]
        values, unit = _thin(
            *_parts(block), self.counts.unit[rows], self.counts.base, level, self.share, self.keys,
            self.factor[level], self.whole,
        )  # fmt: skip
        return sparse.csr_matrix((values, block.indices, block.indptr), block.shape), unit


def _parts(block: sparse.csr_matrix) -> tuple[Array, Array, Array]:
    return block.data.astype(float), block.indices.astype(np.int32, copy=False), block.indptr.astype(np.int64)


@compiled
def _add_up(values: Array, genes: Array, starts: Array, unit: Array, base: float, level: Array, reads: Array) -> Array:
    totals = np.zeros(len(unit))
    for row in range(len(unit)):
        for at in range(starts[row], starts[row + 1]):
            count = np.rint((np.exp(values[at] * base) - 1) / unit[row])
            totals[row] += count
            reads[level[row], genes[at]] += count
    return totals


@compiled
def _mixed(key: np.uint64) -> np.uint64:
    """The finaliser of Steele, Lea and Flood's SplitMix."""
    key = (key ^ (key >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    key = (key ^ (key >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return key ^ (key >> np.uint64(31))


@compiled
def _binomial(count: float, share: float, key: np.uint64) -> float:
    uniform = (float(key >> np.uint64(11)) + 0.5) / 2.0**53
    if count == 1:
        return 1.0 if uniform < share else 0.0
    rare = min(share, 1 - share)
    if count * rare > _NORMAL_FROM:
        normal = np.sqrt(-2 * np.log(uniform)) * np.cos(2 * np.pi * float(_mixed(key) >> np.uint64(11)) / 2.0**53)
        return float(min(max(np.rint(count * share + normal * np.sqrt(count * rare * (1 - rare))), 0), count))
    drawn, chance = 0.0, (1 - rare) ** count
    while uniform > chance > 0 and drawn < count:
        uniform -= chance
        chance *= (count - drawn) / (drawn + 1) * rare / (1 - rare)
        drawn += 1
    return drawn if share <= 0.5 else count - drawn


@compiled
def _thin(
    values: Array, genes: Array, starts: Array, unit: Array, base: float, level: Array, share: Array, keys: Array,
    factor: Array, whole: bool,
) -> tuple[Array, Array]:  # fmt: skip
    units = unit * factor
    for row in range(len(unit)):
        before, after, seed = 0.0, 0.0, np.uint64(0)
        for at in range(starts[row], starts[row + 1]):
            values[at] = np.rint((np.exp(values[at] * base) - 1) / unit[row])
            before += values[at]
            seed += keys[genes[at]] * np.uint64(min(values[at], _SMALL))
        for at in range(starts[row], starts[row + 1]):
            kept = share[level[row], genes[at]]
            if values[at] > 0 and kept < 1:
                values[at] = _binomial(values[at], kept, _mixed(seed + keys[genes[at]]))
            after += values[at]
        if whole:
            units[row] = unit[row] * max(before, 1) / max(after, 1)
        for at in range(starts[row], starts[row + 1]):
            values[at] = np.log(1 + values[at] * units[row]) / base
    return values, units
