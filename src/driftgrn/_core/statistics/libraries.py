"""What each sample's row says of its sequencing: how deep it went, and whether it is empty or a copy."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import sparse

from ..arrays import Array, Matrix, dense
from .profile import LOG_RANGE

_BASES = (1.0, float(np.log(2)), float(np.log(10)))  # natural logarithms of the bases in use
_PROBED = 20  # rows of a chunk, from which its scale is recognised
_SMALLEST = 12  # counts that a sample's faintest gene may have; above that, depth adds little
_CHECKED = 300  # counts up to which single precision shows a whole number
_WHOLE = 5e-3  # of a count
_MOSTLY = 0.8  # of the rows must look like counts
_UNEVEN = 0.02  # deviation of the log depth; less is rounding
_WELL_FILLED = 10  # genes in a typical sample, from which one with none cannot be chance
_DISTINCTIVE = 20  # values above zero, from which two samples of counts cannot agree by chance


@dataclass(frozen=True)
class Libraries:
    """A row for each sample.

    If its values are ``log(1 + count * unit) / base``, it has that ``unit`` and ``base``, and otherwise NaN.
    ``detected`` counts its values that are not zero, and ``digest`` holds two random sums of them.
    """

    unit: Array
    base: Array
    detected: Array
    digest: Array
    n_genes: int
    signed: bool

    @classmethod
    def of(cls, block: Matrix, _: Array | None = None) -> "Libraries":
        """Inspect some samples, with all of their genes."""
        count, n = block.shape
        values = block.data if sparse.issparse(block) else block
        if sparse.issparse(block):
            block = block if values.all() else sparse.csr_matrix(block.multiply(block != 0))
        detected = np.diff(block.indptr) if sparse.issparse(block) else np.count_nonzero(block, axis=1)
        signed, unit, base = bool(np.fmin.reduce(values, axis=None, initial=0) < 0), np.full(count, np.nan), np.nan
        if not signed and len(filled := np.flatnonzero(detected > 2)):
            probe = sparse.csr_matrix(block[filled[:: 1 + len(filled) // _PROBED]], dtype=np.float64)
            for each in _BASES if np.nanmax(probe.data) < LOG_RANGE else ():
                if np.isfinite(found := _units(probe, each)).mean() >= _MOSTLY:
                    rows, base = sparse.csr_matrix(block), each
                    # Where the faintest gene always has one count, as in cells, nothing else need be tried.
                    unit = _faintest(rows, base) if (found == _faintest(probe, base)).all() else _units(rows, base)
                    break
        with np.errstate(invalid="ignore"):
            return cls(unit, np.full(count, base), detected, np.asarray(block @ _random_weights(n)), n, signed)

    def __add__(self, other: "Libraries") -> "Libraries":
        unit, base, detected, digest = (
            np.concatenate([getattr(self, name), getattr(other, name)])
            for name in ("unit", "base", "detected", "digest")
        )
        return Libraries(unit, base, detected, digest, self.n_genes, self.signed or other.signed)

    def take(self, rows: Array) -> "Libraries":
        """Some of the samples."""
        return Libraries(
            self.unit[rows], self.base[rows], self.detected[rows], self.digest[rows], self.n_genes, self.signed
        )

    @property
    def counted(self) -> bool:
        """Whether the counts can be read back from the values."""
        return bool(np.isfinite(self.unit).mean() >= _MOSTLY and np.nanmin(self.base) == np.nanmax(self.base))

    @property
    def units(self) -> Array:
        """What one count is worth in each sample of counted data. The few that do not show it get the median."""
        return np.where(np.isfinite(self.unit), self.unit, np.nanmedian(self.unit))

    @property
    def log_depth(self) -> Array | None:
        """Each sample's log depth, up to a constant, if the values are counts that were scaled by it."""
        return uneven(-np.log(self.units)) if self.counted else None

    @property
    def empty(self) -> Array:
        """Mask of the samples without a single read."""
        filled = self.detected[self.detected > 0]
        return np.asarray(
            (self.detected == 0) & (not self.signed and len(filled) and np.median(filled) >= _WELL_FILLED), bool
        )

    def originals(self) -> Array:
        """For each sample, the first one with the same values, which is usually itself."""
        first, count = np.arange(len(self.detected)), len(self.detected)
        full = np.median(self.detected) > 0.9 * self.n_genes
        least = min(_DISTINCTIVE, max(self.n_genes // 2, 4)) if full else _DISTINCTIVE
        rows = np.flatnonzero((self.detected >= least) & np.isfinite(self.digest).all(axis=1))
        if len(rows) > 1:
            rows = rows[np.argsort(self.digest[rows, 0], kind="stable")]
            same = np.abs(np.diff(self.digest[rows], axis=0)).max(axis=1) <= 1e-13 * np.abs(self.digest[rows]).max()
            runs, earliest = np.append(0, np.cumsum(~same)), np.full(len(rows), count)
            np.minimum.at(earliest, runs, rows)
            first[rows] = earliest[runs]
        return first


def uneven(log_depth: Array) -> Array | None:
    """The depths, unless they are all the same."""
    return log_depth if log_depth.std() > _UNEVEN else None


def row_sums(block: Matrix, _: Array) -> list[Array]:
    """The totals of a chunk of raw counts."""
    return [dense(block.sum(axis=1, dtype=np.float64)).ravel()]


@cache
def _random_weights(n: int) -> Array:
    return np.random.default_rng(0).uniform(1, 2, (n, 2))


def _by_row(reduction: np.ufunc, values: Array, rows: sparse.csr_matrix) -> Array:
    result, filled = np.full(rows.shape[0], np.nan), np.diff(rows.indptr) > 0
    result[filled] = reduction.reduceat(values, rows.indptr[:-1][filled])
    return result


def _faintest(rows: sparse.csr_matrix, base: float) -> Array:
    return np.asarray(np.expm1(base * np.minimum(_by_row(np.fmin, rows.data, rows), LOG_RANGE)))


def _units(rows: sparse.csr_matrix, base: float) -> Array:
    """The largest unit of which each row's small values are whole multiples, or NaN."""
    faintest, lengths = _faintest(rows, base), np.diff(rows.indptr)
    ratios = np.expm1(base * np.minimum(rows.data, LOG_RANGE), dtype=np.float64) / np.repeat(faintest, lengths)
    unit, pending = np.full(len(lengths), np.nan), np.flatnonzero(lengths)
    rows = sparse.csr_matrix((ratios, rows.indices, rows.indptr), rows.shape)
    for smallest in range(1, _SMALLEST + 1):
        if not len(pending):
            break
        counts = (part := rows[pending]).data * smallest
        small = counts < _CHECKED
        error = _by_row(np.maximum, np.where(small, np.abs(counts - np.rint(counts)), 0), part)
        whole = (error < _WHOLE) & (_by_row(np.add, small.astype(float), part) > 2)
        unit[pending[whole]], pending = faintest[pending[whole]] / smallest, pending[~whole]
    return unit
