"""What each sample's row says of its sequencing: how deep it went, and whether it is empty or a copy."""

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Array, Matrix, dense
from .profile import LOG_RANGE

_BASES = (1.0, float(np.log(2)), float(np.log(10)))  # These are the natural logarithms of the bases in use.
_PROBED_ROWS = 20  # A chunk's scale is recognised from about this many of its rows.
_FEWEST_VALUES = 3  # A row needs this many values to show that they are multiples of one unit.
_MAX_FAINTEST_COUNT = 12  # A sample's faintest gene may have this many counts. Above that, depth adds little.
_MAX_CHECKED_COUNT = 300  # Up to this count, single precision shows a whole number.
_WHOLE = 5e-3  # A count may be this far from a whole number.
_MOSTLY = 0.8  # This share of the rows must look like counts.
_UNEVEN = 0.02  # A smaller deviation of the log depth is rounding.
_WELL_FILLED = 10  # If a typical sample has this many genes, one with none cannot be chance.
_DISTINCTIVE = 20  # With this many values above zero, two samples of counts cannot agree by chance.
_DENSE = 0.9  # In dense data, a typical sample has values for more than this share of the genes.
_DISTINCTIVE_IF_DENSE = 4  # Dense data of few genes need values for half of them, and at least this many.
_SAME_DIGEST = 1e-13  # Digests that differ by this share of the largest one differ only by rounding.


@dataclass(frozen=True)
class Libraries:
    """What is known of each sample's sequencing library.

    Attributes
    ----------
    unit, base : arrays of shape (n_samples,)
        The numbers for which a sample's values are ``log(1 + count * unit) / base``, or NaN if there are none.
    detected : int array of shape (n_samples,)
        The number of values that are not zero.
    digest : array of shape (n_samples, 2)
        Two randomly weighted sums of the values, by which copies are found.
    n_genes : int
        The number of genes that were inspected.
    signed : bool
        Whether any value is negative.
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
        n_samples, n_genes = block.shape
        stored_values = block.data if sparse.issparse(block) else block
        signed = bool(np.fmin.reduce(stored_values, axis=None, initial=0) < 0)
        if sparse.issparse(block):
            block = _without_stored_zeros(block)
            detected = np.diff(block.indptr)
        else:
            detected = np.count_nonzero(block, axis=1)

        scale = None if signed else _recognised_scale(block, detected)
        if scale is None:
            scale = _Scale(unit=np.full(n_samples, np.nan), base=np.nan)
        with np.errstate(invalid="ignore"):
            digest = np.asarray(block @ _random_weights(n_genes))
        return cls(
            unit=scale.unit,
            base=np.full(n_samples, scale.base),
            detected=detected,
            digest=digest,
            n_genes=n_genes,
            signed=signed,
        )

    def __add__(self, other: "Libraries") -> "Libraries":
        """These samples, followed by the others."""
        return Libraries(
            unit=np.concatenate([self.unit, other.unit]),
            base=np.concatenate([self.base, other.base]),
            detected=np.concatenate([self.detected, other.detected]),
            digest=np.concatenate([self.digest, other.digest]),
            n_genes=self.n_genes,
            signed=self.signed or other.signed,
        )

    def take(self, rows: Array) -> "Libraries":
        """Some of the samples."""
        return replace(
            self, unit=self.unit[rows], base=self.base[rows], detected=self.detected[rows], digest=self.digest[rows]
        )

    @property
    def counted(self) -> bool:
        """Whether the counts can be read back from the values: most rows show their unit, and all in one base."""
        mostly_have_units = np.isfinite(self.unit).mean() >= _MOSTLY
        return bool(mostly_have_units and np.nanmin(self.base) == np.nanmax(self.base))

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
        n_detected = self.detected[self.detected > 0]
        is_well_filled = len(n_detected) > 0 and np.median(n_detected) >= _WELL_FILLED
        if self.signed or not is_well_filled:
            return np.zeros(len(self.detected), bool)
        return np.asarray(self.detected == 0)

    def originals(self) -> Array:
        """For each sample, the index of the first one with the same values, which is usually itself."""
        original = np.arange(len(self.detected))
        is_comparable = (self.detected >= self._fewest_distinctive()) & np.isfinite(self.digest).all(axis=1)
        rows = np.flatnonzero(is_comparable)
        if len(rows) < 2:
            return original
        # Sorting by the digest puts copies side by side.
        rows = rows[np.argsort(self.digest[rows, 0], kind="stable")]
        digests = self.digest[rows]
        equals_previous = np.abs(np.diff(digests, axis=0)).max(axis=1) <= _SAME_DIGEST * np.abs(digests).max()
        starts_run = np.append(True, ~equals_previous)
        earliest_of_run = np.minimum.reduceat(rows, np.flatnonzero(starts_run))
        run = np.cumsum(starts_run) - 1
        original[rows] = earliest_of_run[run]
        return original

    def _fewest_distinctive(self) -> int:
        """How many values other than zero a sample needs before an equal one is taken for a copy."""
        is_dense = np.median(self.detected) > _DENSE * self.n_genes
        if is_dense:
            return min(_DISTINCTIVE, max(self.n_genes // 2, _DISTINCTIVE_IF_DENSE))
        return _DISTINCTIVE


def uneven(log_depth: Array) -> Array | None:
    """The depths, unless nearly all are the same. The odd sample whose counts are all even only seems shallower."""
    usual = np.clip(log_depth, *np.quantile(log_depth, [0.01, 0.99]))
    return log_depth if usual.std() > _UNEVEN else None


def row_sums(block: Matrix, _: Array) -> list[Array]:
    """The totals of a chunk of raw counts."""
    return [dense(block.sum(axis=1, dtype=np.float64)).ravel()]


@cache
def _random_weights(n_genes: int) -> Array:
    """The weights of the digest, of shape (n_genes, 2), which are the same for every chunk."""
    return np.random.default_rng(0).uniform(1, 2, (n_genes, 2))


def _without_stored_zeros(block: Matrix) -> Matrix:
    """A sparse matrix in which every stored value is other than zero."""
    if block.data.all():
        return block
    return sparse.csr_matrix(block.multiply(block != 0))


class _Scale(NamedTuple):
    """Each row's ``unit``, and the ``base`` of them all, in ``log(1 + count * unit) / base``."""

    unit: Array
    base: float


def _recognised_scale(block: Matrix, detected: Array) -> _Scale | None:
    """The scale on which a chunk's values are logged counts, if there is one. Each base is tried on a few rows."""
    usable_rows = np.flatnonzero(detected >= _FEWEST_VALUES)
    if not len(usable_rows):
        return None
    stride = 1 + len(usable_rows) // _PROBED_ROWS
    probe = sparse.csr_matrix(block[usable_rows[::stride]], dtype=np.float64)
    may_be_logged = np.nanmax(probe.data) < LOG_RANGE
    if not may_be_logged:
        return None
    for base in _BASES:
        probe_units = _units(probe, base)
        if np.isfinite(probe_units).mean() >= _MOSTLY:
            # Where the faintest gene always has one count, as in cells, nothing else need be tried.
            faintest_is_one_count = (probe_units == _faintest(probe, base)).all()
            find_units = _faintest if faintest_is_one_count else _units
            return _Scale(unit=find_units(sparse.csr_matrix(block), base), base=base)
    return None


def _by_row(reduction: np.ufunc, values: Array, block: sparse.csr_matrix) -> Array:
    """Reduce ``values``, one for each stored entry of ``block``, within each row. An empty row gets NaN."""
    has_entries = np.diff(block.indptr) > 0
    row_starts = block.indptr[:-1]
    result = np.full(block.shape[0], np.nan)
    result[has_entries] = reduction.reduceat(values, row_starts[has_entries])
    return result


def _faintest(block: sparse.csr_matrix, base: float) -> Array:
    """Each row's smallest stored value, with the logarithm undone."""
    smallest = _by_row(np.fmin, block.data, block)
    return np.asarray(np.expm1(base * np.minimum(smallest, LOG_RANGE)))


def _units(block: sparse.csr_matrix, base: float) -> Array:
    """The largest unit of which each row's small values are whole multiples, or NaN.

    The row's faintest gene is supposed to have one count, then two, and so on, until the other counts come out whole.
    """
    faintest = _faintest(block, base)
    n_stored = np.diff(block.indptr)
    ratios = np.expm1(base * np.minimum(block.data, LOG_RANGE), dtype=np.float64) / np.repeat(faintest, n_stored)
    ratios_to_faintest = sparse.csr_matrix((ratios, block.indices, block.indptr), block.shape)

    unit = np.full(len(n_stored), np.nan)
    pending = np.flatnonzero(n_stored)
    for faintest_count in range(1, _MAX_FAINTEST_COUNT + 1):
        if not len(pending):
            break
        is_whole = _has_whole_counts(ratios_to_faintest[pending], faintest_count)
        solved = pending[is_whole]
        unit[solved] = faintest[solved] / faintest_count
        pending = pending[~is_whole]
    return unit


def _has_whole_counts(ratios_to_faintest: sparse.csr_matrix, faintest_count: int) -> Array:
    """Mask of the rows that have several small counts, all of them whole, if their faintest gene has this count."""
    counts = ratios_to_faintest.data * faintest_count
    is_checked = counts < _MAX_CHECKED_COUNT
    errors = np.where(is_checked, np.abs(counts - np.rint(counts)), 0)
    largest_error = _by_row(np.maximum, errors, ratios_to_faintest)
    n_checked = _by_row(np.add, is_checked.astype(float), ratios_to_faintest)
    return np.asarray((largest_error < _WHOLE) & (n_checked >= _FEWEST_VALUES))
