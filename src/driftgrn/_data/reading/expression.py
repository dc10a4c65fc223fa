"""The one checked way in which expression values are read."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from ..._core.arrays import Array, Matrix, dense
from ..._core.statistics.counting import counting_noise
from ..._core.statistics.libraries import Libraries
from ..._core.statistics.moments import Moments
from ..._core.statistics.profile import LOG_RANGE, Profile
from ..._core.statistics.sources import Chunks, Source, mapped, unnumbered
from ..._settings import settings
from ...exceptions import SampleWarning, UnloggedWarning
from ..genes.lookup import Genes, text_array
from ..messages import check_choice, either, listing, option, unknown, warn
from .chunks import sum_over_chunks

_NONE = slice(0)
_PEEKED = 5  # rows; one would do, unless it were nearly empty
MIN_SAMPLES = 10  # halves of fewer leave a covariance with almost no freedom


@dataclass(frozen=True)
class Survey:
    """What some rows hold. All but the first two attributes are of the finite rows, and lists have a part a chunk.

    Attributes
    ----------
    bad_by_gene, finite
        Each gene's number of values that are not finite, and masks of the rows that have none.
    whole
        Whether all values are whole numbers, as raw counts are.
    moments, pieces, counting, projections
        If they were asked for: the covariances, the rows themselves, some genes' counting noise, and the products of
        the rows with some weights for the genes.
    """

    bad_by_gene: Array
    finite: list[Array]
    whole: bool
    profile: Profile
    moments: Moments | None
    pieces: list[Array]
    counting: Array
    projections: list[Array]

    @classmethod
    def of(
        cls, values: Array, *, n_genes: int, moments: bool, keep: bool, counting: Array | slice, weights: Array | None
    ) -> "Survey":
        """Survey one chunk, whose first ``n_genes`` columns are genes."""
        is_bad = ~np.isfinite(values)
        finite = np.asarray(~is_bad.any(axis=1))
        rows = values if finite.all() else values[finite]
        genes = rows[:, :n_genes]
        return cls(
            bad_by_gene=is_bad.sum(axis=0),
            finite=[finite],
            whole=_are_counts(genes[:1]) and _are_counts(genes),  # The first row usually settles it.
            profile=Profile.of(rows),
            moments=Moments.of(rows) if moments else None,
            pieces=[rows] if keep else [],
            counting=counting_noise(rows[:, counting]),
            projections=[] if weights is None else [genes @ weights],
        )

    def __add__(self, other: "Survey") -> "Survey":
        return Survey(
            self.bad_by_gene + other.bad_by_gene,
            self.finite + other.finite,
            self.whole and other.whole,
            self.profile + other.profile,
            self.moments and other.moments and self.moments + other.moments,
            self.pieces + other.pieces,
            self.counting + other.counting,
            self.projections + other.projections,
        )


def _are_counts(values: Array) -> bool:
    return bool((values == np.abs(np.rint(values))).all())


@dataclass(frozen=True)
class Expression:
    """Some genes' values, followed by the columns ``beside`` them. ``quiet`` drops the warnings.

    ``thinning`` is a step for chunks of all the genes.
    """

    matrix: Any
    genes: Genes
    missing: str = "raise"
    quiet: bool = False
    beside: Array | None = None
    thinning: Callable[[Matrix, Array], Matrix] | None = None

    @classmethod
    def of(cls, adata: AnnData, genes: Genes, layer: str | None, missing: str, *, quiet: bool = False) -> "Expression":
        """Find the matrix, without reading it."""
        check_choice("missing", missing, ("raise", "drop"))
        matrix = adata.X if layer is None else layer_matrix(adata, layer)
        if matrix is None:
            raise ValueError(f"adata.X is empty. Pass {option('layer')}, one of: {listing(_layer_names(adata))}.")
        if np.dtype(matrix.dtype).kind not in "biuf":
            raise ValueError(f"The expression matrix holds {matrix.dtype}, not numbers. Convert it with astype(float).")
        return cls(matrix, genes, missing, quiet)

    def blocks(self, positions: Array) -> Chunks:
        """The rows at these ascending positions, in chunks that are still sparse if the matrix is."""
        columns = self.genes.positions if self.thinning is None else np.arange(self.matrix.shape[1])
        blocks: Chunks = partial(sum_over_chunks, self.matrix, columns, positions)
        if self.thinning is not None:
            blocks = mapped(mapped(blocks, self.thinning), partial(_columns, self.genes.positions))
        return blocks if self.beside is None else mapped(blocks, partial(_joined, self.beside[positions]))

    def chunks(self, positions: Array) -> Chunks:
        """The same, as arrays of float64."""
        return mapped(self.blocks(positions), as_array)

    def source(self, positions: Array) -> Source:
        """The same, without the rows' numbers."""
        return unnumbered(self.chunks(positions))

    def libraries(self, positions: Array) -> Libraries:
        """What all of the object's genes say of these samples, or the modelled ones if only they can be read."""
        columns = np.arange(self.matrix.shape[1])
        if getattr(self.matrix, "format", None) == "csc" and not sparse.issparse(self.matrix):  # is read whole
            columns = (
                columns if 24 * len(self.matrix.group["data"]) < settings.max_loaded_bytes else self.genes.positions
            )
        found: Libraries = sum_over_chunks(self.matrix, columns, positions, Libraries.of)
        return found

    def check_fits(self, count: int) -> None:
        """Refuse to hold more values than the limit."""
        if (size := 8 * count * len(self.genes)) > settings.max_loaded_bytes:
            raise ValueError(
                f"This call needs the modelled values in memory, here {size / 1e9:,.1f} GB. Name the "
                f"{option('regulators')} and use no clock, use fewer samples or genes, or raise "
                "settings.max_loaded_bytes."
            )

    def load(self, rows: Array) -> tuple[Array, Array]:
        """The values of the masked rows, and the positions of the rows that were kept."""
        survey, positions = self.survey(np.flatnonzero(rows), keep=True)
        return np.concatenate(survey.pieces), positions

    def survey(
        self,
        positions: Array,
        *,
        moments: bool = False,
        keep: bool = False,
        counting: Array | slice = _NONE,
        gene_weights: Array | None = None,
    ) -> tuple[Survey, Array]:
        """Check the rows in one pass, and return what it found with the positions of the usable ones."""
        check_sample_count(len(positions))
        if keep:
            self.check_fits(len(positions))
        survey: Survey = self.source(positions)(
            partial(
                Survey.of, n_genes=len(self.genes), moments=moments, keep=keep, counting=counting, weights=gene_weights
            )
        )
        usable = positions[np.concatenate(survey.finite)]
        if len(usable) < len(positions):
            bad = np.flatnonzero(survey.bad_by_gene)
            by_gene = ", ".join(f"{self.genes.symbols[gene]} ({survey.bad_by_gene[gene]})" for gene in bad[:10])
            found = (
                f"{survey.bad_by_gene.sum():,} values are NaN or infinite, in {len(positions) - len(usable):,} "
                f"samples and {len(bad):,} genes: {by_gene}."
            )
            if self.missing == "raise":
                raise ValueError(
                    f"{found} Pass {option('missing', 'drop')} to leave those samples out, or leave the genes out."
                )
            if not self.quiet:
                warn(f"{found} Those samples are left out.", SampleWarning)
            check_sample_count(len(usable))
        if not self.quiet and (survey.whole or self._unlogged(survey.profile)):
            kind = "like raw counts" if survey.whole else "unlogged, as TPM or estimated counts are"
            how = either("sc.pp.normalize_total(adata, target_sum=1e4), then sc.pp.log1p(adata)", "pass --normalize")
            warn(f"The values look {kind}. Normalise them first: {how}.", UnloggedWarning)
        return survey, usable

    def _unlogged(self, profile: Profile) -> bool:
        """Whether values pass any logarithm. The modelled genes may all be faint, so a few whole rows are seen too."""
        lowest, highest = profile.lowest[: len(self.genes)].min(), profile.highest[: len(self.genes)].max()
        if isinstance(self.matrix, np.ndarray) or (sparse.issparse(self.matrix) and self.matrix.format == "csr"):
            highest = np.fmax.reduce(dense(self.matrix[:_PEEKED]), axis=None, initial=highest, dtype=float)
        # Scaled data can be large in a few cells too, but have negative values.
        return bool(highest > (LOG_RANGE if lowest >= 0 else LOG_RANGE**2))


def as_array(block: Matrix, _: Array) -> Array:
    """A chunk as an array of float64."""
    block = block.astype(np.float64).toarray() if sparse.issparse(block) else block
    return np.ascontiguousarray(block, dtype=np.float64)


def _columns(columns: Array, block: Matrix, _: Array) -> Matrix:
    return block[:, columns]


def _joined(beside: Array, block: Matrix, rows: Array) -> Matrix:
    return sparse.hstack([block, beside[rows]], "csr") if sparse.issparse(block) else np.hstack([block, beside[rows]])


def raw_view(adata: AnnData, use_raw: bool, layer: str | None) -> AnnData:
    """The object or, with ``use_raw``, what looking up and reading genes needs of its ``raw``. Nothing is copied."""
    if not use_raw:
        return adata
    if layer is not None:
        raise ValueError("use_raw and layer both say where to read. Pass only one of them.")
    if (raw := adata.raw) is None:
        raise ValueError("use_raw is set, but adata.raw is empty. Leave it unset.")
    parts = {"X": raw.X, "var": raw.var, "var_names": raw.var_names, "n_vars": raw.n_vars, "raw": None}
    return SimpleNamespace(**parts, obs_names=adata.obs_names, uns=adata.uns)


def raw_genes(view: AnnData, genes: Genes) -> Genes:
    """The same genes, at their positions in ``raw``."""
    names = pd.Index(text_array(view.var_names))
    single = np.flatnonzero(~names.duplicated(keep=False))
    found = names[single].get_indexer(genes.ids)
    if (found < 0).any():
        raise ValueError(
            f"adata.raw lacks or repeats {listing(genes.ids[found < 0], 10)}. Work on adata.raw.to_adata()."
        )
    return replace(genes, positions=single[found])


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


def _layer_names(adata: AnnData) -> list[str]:
    return [name for name in adata.layers if name is not None]
