"""The one checked way in which expression values are read."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from anndata import AnnData

from .._core.arrays import Array
from .._core.statistics.moments import Moments, identical_pairs, squared_products
from .._settings import settings
from ..exceptions import GeneWarning, SampleWarning, UnloggedWarning
from .chunks import sum_over_chunks
from .genes import Genes
from .messages import check_choice, listing, unknown, warn

MIN_SAMPLES = 10  # halves of fewer leave a covariance with almost no freedom


@dataclass(frozen=True)
class _Audit:
    """What a chunk holds, for the checks."""

    bad_by_gene: Array
    bad_rows: int
    counts: bool
    moments: Moments | None
    pieces: list[Array]

    @classmethod
    def of(cls, values: Array, *, keep: bool) -> "_Audit":
        bad = ~np.isfinite(values)
        good = values[~bad.any(axis=1)] if bad.any() else values
        counts = bool((good == np.abs(np.rint(good))).all())
        moments, pieces = (None, [values]) if keep else (Moments.of(good), [])
        return cls(bad.sum(axis=0), len(values) - len(good), counts, moments, pieces)

    def __add__(self, other: "_Audit") -> "_Audit":
        return _Audit(
            self.bad_by_gene + other.bad_by_gene,
            self.bad_rows + other.bad_rows,
            self.counts and other.counts,
            self.moments and other.moments and self.moments + other.moments,
            self.pieces + other.pieces,
        )


@dataclass(frozen=True)
class Expression:
    """Some genes' values. ``quiet`` drops the warnings, for data that were checked before."""

    matrix: Any
    genes: Genes
    missing: str = "raise"
    quiet: bool = False

    @classmethod
    def of(cls, adata: AnnData, genes: Genes, layer: str | None, missing: str, *, quiet: bool = False) -> "Expression":
        """Find the matrix, without reading it."""
        check_choice("missing", missing, ("raise", "drop"))
        matrix = adata.X if layer is None else layer_matrix(adata, layer)
        if matrix is None:
            raise ValueError(f"adata.X is empty. Pass layer=, one of: {listing(_layer_names(adata))}.")
        if np.dtype(matrix.dtype).kind not in "biuf":
            raise ValueError(f"The expression matrix holds {matrix.dtype}, not numbers. Convert it with astype(float).")
        return cls(matrix, genes, missing, quiet)

    def moments(self, rows: Array) -> Moments:
        """Moments of the masked rows, accumulated in chunks."""
        moments = self._audit(rows, keep=False).moments
        assert moments is not None
        return moments

    def fourth_moments(self, rows: Array, mean: Array) -> Array:
        """Summed squared products about ``mean``, accumulated in chunks."""
        return sum_over_chunks(self.matrix, self.genes.positions, rows, partial(_finite_products, mean))

    def load(self, rows: Array) -> tuple[Array, Array]:
        """The values of the masked rows, and the positions of the rows that were kept."""
        size = 8 * int(rows.sum()) * len(self.genes)
        if size > settings.max_loaded_bytes:
            raise ValueError(
                f"A clock, covariates and resampling need the modelled values in memory, here {size / 1e9:,.1f} GB. "
                "Do without them, use fewer samples or genes, or raise settings.max_loaded_bytes."
            )
        audit = self._audit(rows, keep=True)
        values, positions = np.concatenate(audit.pieces), np.flatnonzero(rows)
        if audit.bad_rows:
            good = np.isfinite(values).all(axis=1)
            return values[good], positions[good]
        return values, positions

    def _audit(self, rows: Array, *, keep: bool) -> _Audit:
        check_sample_count(int(rows.sum()))
        audit = sum_over_chunks(self.matrix, self.genes.positions, rows, partial(_Audit.of, keep=keep))
        if audit.bad_rows:
            bad = np.flatnonzero(audit.bad_by_gene)
            by_gene = ", ".join(f"{self.genes.symbols[gene]} ({audit.bad_by_gene[gene]})" for gene in bad[:10])
            found = (
                f"{audit.bad_by_gene.sum():,} values are NaN or infinite, in {audit.bad_rows:,} samples and "
                f"{len(bad):,} genes: {by_gene}."
            )
            if self.missing == "raise":
                raise ValueError(f"{found} Pass missing='drop' to leave those samples out, or leave the genes out.")
            if not self.quiet:
                warn(f"{found} Those samples are left out.", SampleWarning)
            check_sample_count(int(rows.sum()) - audit.bad_rows)
        if audit.counts and not self.quiet:
            warn(
                "The values look like raw counts. Normalise them first: "
                "sc.pp.normalize_total(adata, target_sum=1e4), then sc.pp.log1p(adata).",
                UnloggedWarning,
            )
        return audit


def layer_matrix(adata: AnnData, name: str, remedy: str = "") -> Any:
    """A layer, or an error that lists them."""
    if name not in (names := _layer_names(adata)):
        raise unknown("layer", name, names, remedy)
    return adata.layers[name]


def check_sample_count(count: int) -> None:
    """Refuse a handful of samples."""
    if count < MIN_SAMPLES:
        raise ValueError(
            f"Only {count} samples are usable, and at least {MIN_SAMPLES} are needed. "
            "Merge groups, or check for missing labels and values."
        )


def report_degenerate(moments: Moments, genes: Genes, where: str) -> Array:
    """Warn of constant and of identical genes, and return the constant ones' symbols."""
    constant: Array = genes.symbols[moments.constant]
    if len(genes) - len(constant) < 2:
        raise ValueError(f"Fewer than 2 of the modelled genes vary in {where}. Check the layer and the genes.")
    if len(constant):
        warn(f"{len(constant)} genes are constant in {where} and get no edges: {listing(constant)}.", GeneWarning)
    if len(pairs := identical_pairs(moments)):
        names = (" = ".join(genes.symbols[pair]) for pair in pairs)
        warn(
            f"These genes are identical in {where}, so their edges cannot be told apart: {listing(names, 10)}.",
            GeneWarning,
        )
    return constant


def _layer_names(adata: AnnData) -> list[str]:
    return [name for name in adata.layers if name is not None]


def _finite_products(mean: Array, values: Array) -> Array:
    return squared_products(values[np.isfinite(values).all(axis=1)], mean)
