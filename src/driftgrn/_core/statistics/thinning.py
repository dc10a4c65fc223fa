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

_SURE_COUNT = 16  # Up to this count, single precision surely gives the same whole number.
_NORMAL_FROM = 30.0  # From this expected count, a binomial is drawn as a normal.
_SAME_TOTAL = 1e-3  # Single precision keeps normalised totals within this share of one another.
_NEARLY_ALL = 0.9  # More than this share of the rows must have the same total.


@dataclass(frozen=True)
class Counts:
    """How to read counts back from rows of ``log(1 + count * unit) / base``.

    ``unit`` and ``level`` have shape (n_samples,). The rows of one level are thinned alike.
    """

    unit: Array
    base: float
    level: Array

    def sums(self, n_levels: int, block: Matrix, rows: Array) -> "Sums":
        """Add up a chunk of all the genes."""
        block = sparse.csr_matrix(block)
        values, genes, row_starts = _kernel_arrays(block)
        reads = np.zeros((n_levels, block.shape[1]))
        row_reads = _add_up(values, genes, row_starts, self.unit[rows], self.base, self.level[rows], reads)
        return Sums(reads=reads, totals=row_reads * self.unit[rows])


@dataclass(frozen=True)
class Sums:
    """The ``reads``, of shape (n_levels, n_genes), and the rows' normalised ``totals``, of shape (n_samples,)."""

    reads: Array
    totals: Array

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(reads=self.reads + other.reads, totals=np.append(self.totals, other.totals))

    @property
    def have_same_total(self) -> bool:
        """Whether the rows were normalised over just these genes, so that it can be done again."""
        has_typical_total = np.abs(self.totals / np.median(self.totals) - 1) < _SAME_TOTAL
        return bool(has_typical_total.mean() > _NEARLY_ALL)


@dataclass(frozen=True)
class Thinning:
    """A step for chunks of all the genes, which keeps a random share of their reads.

    Attributes
    ----------
    counts : Counts
        How to read the counts back, and each row's level.
    kept_share : array of shape (n_levels, n_genes)
        The chance that a read is kept.
    gene_keys : uint64 array of shape (n_genes,)
        The draws follow from these and from each row's content, and not from how the rows are stored.
    unit_factor : array of shape (n_levels,)
        What each row's unit is multiplied by, unless the rows are normalised again.
    renormalise : bool
        Whether each row is scaled back to the total that it had.
    """

    counts: Counts
    kept_share: Array
    gene_keys: Array
    unit_factor: Array
    renormalise: bool

    def __call__(self, block: Matrix, rows: Array) -> Matrix:
        """The thinned values."""
        thinned, _ = self._thinned(block, rows)
        return thinned

    def units(self, block: Matrix, rows: Array) -> list[Array]:
        """What one count is worth in each row after thinning."""
        _, units = self._thinned(block, rows)
        return [units]

    def _thinned(self, block: Matrix, rows: Array) -> tuple[Matrix, Array]:
        block = sparse.csr_matrix(block)
        values, genes, row_starts = _kernel_arrays(block)
        level = self.counts.level[rows]
        units = _thin(
            values,
            genes,
            row_starts,
            unit=self.counts.unit[rows],
            base=self.counts.base,
            level=level,
            kept_share=self.kept_share,
            gene_keys=self.gene_keys,
            unit_factor=self.unit_factor[level],
            renormalise=self.renormalise,
        )
        return sparse.csr_matrix((values, block.indices, block.indptr), block.shape), units


def _kernel_arrays(block: sparse.csr_matrix) -> tuple[Array, Array, Array]:
    """A copy of the stored values, their genes, and where each row starts, in the one set of dtypes to compile for."""
    values = block.data.astype(float)
    genes = block.indices.astype(np.int32, copy=False)
    row_starts = block.indptr.astype(np.int64)
    return values, genes, row_starts


@compiled
def _count(value: float, unit: float, base: float) -> float:
    """The count behind a logged value."""
    return float(np.rint((np.exp(value * base) - 1) / unit))


@compiled
def _add_up(
    values: Array, genes: Array, row_starts: Array, unit: Array, base: float, level: Array, reads: Array
) -> Array:
    """Add each count to ``reads[level, gene]``, and return each row's number of reads."""
    row_reads = np.zeros(len(unit))
    for row in range(len(unit)):
        for entry in range(row_starts[row], row_starts[row + 1]):
            count = _count(values[entry], unit[row], base)
            row_reads[row] += count
            reads[level[row], genes[entry]] += count
    return row_reads


@compiled
def _thin(
    values: Array,
    genes: Array,
    row_starts: Array,
    unit: Array,
    base: float,
    level: Array,
    kept_share: Array,
    gene_keys: Array,
    unit_factor: Array,
    renormalise: bool,
) -> Array:
    """Thin ``values`` in place, and return each row's new unit. Here ``unit_factor`` has an entry for each row."""
    new_unit = unit * unit_factor
    for row in range(len(unit)):
        start = row_starts[row]
        stop = row_starts[row + 1]

        # Turn the values into counts. They seed the row's draws through a sum, so the genes' order does not matter.
        reads_before = 0.0
        seed = np.uint64(0)
        for entry in range(start, stop):
            values[entry] = _count(values[entry], unit[row], base)
            reads_before += values[entry]
            seed += gene_keys[genes[entry]] * np.uint64(min(values[entry], _SURE_COUNT))

        reads_after = 0.0
        for entry in range(start, stop):
            share = kept_share[level[row], genes[entry]]
            if values[entry] > 0 and share < 1:
                key = _scrambled(seed + gene_keys[genes[entry]])
                values[entry] = _binomial(values[entry], share, key)
            reads_after += values[entry]

        # Turn the counts back into logged values.
        if renormalise:
            new_unit[row] = unit[row] * max(reads_before, 1) / max(reads_after, 1)
        for entry in range(start, stop):
            values[entry] = np.log(1 + values[entry] * new_unit[row]) / base
    return new_unit


@compiled
def _scrambled(key: np.uint64) -> np.uint64:
    """Pseudo-random bits from a key, by the finaliser of Steele, Lea and Flood's SplitMix."""
    key = (key ^ (key >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    key = (key ^ (key >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return key ^ (key >> np.uint64(31))


@compiled
def _top_53_bits(key: np.uint64) -> float:
    """A whole number below 2⁵³, which is as much of a key as a float can hold."""
    return float(key >> np.uint64(11))


@compiled
def _binomial(count: float, share: float, key: np.uint64) -> float:
    """How many of ``count`` reads are kept, each with the chance ``share``. The random bits ``key`` decide."""
    uniform = (_top_53_bits(key) + 0.5) / 2.0**53
    if count == 1:
        return 1.0 if uniform < share else 0.0
    rare_share = min(share, 1 - share)
    if count * rare_share > _NORMAL_FROM:
        # Box and Muller's transform makes a normal draw from two uniform ones.
        angle = 2 * np.pi * _top_53_bits(_scrambled(key)) / 2.0**53
        normal = np.sqrt(-2 * np.log(uniform)) * np.cos(angle)
        n_kept = np.rint(count * share + normal * np.sqrt(count * rare_share * (1 - rare_share)))
        return float(min(max(n_kept, 0), count))
    # Counting the rarer outcome, whether that is being kept or being lost, takes fewer steps.
    n_rare = _binomial_quantile(count, rare_share, uniform)
    return n_rare if share <= 0.5 else count - n_rare


@compiled
def _binomial_quantile(count: float, share: float, uniform: float) -> float:
    """Invert the binomial distribution function, by taking the chances of 0, 1, 2, ... successes off ``uniform``."""
    n_successes = 0.0
    chance = (1 - share) ** count
    while uniform > chance > 0 and n_successes < count:
        uniform -= chance
        chance *= (count - n_successes) / (n_successes + 1) * share / (1 - share)
        n_successes += 1
    return n_successes
