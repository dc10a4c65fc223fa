"""The one checked way in which expression values are read."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from types import SimpleNamespace
from typing import Any, get_args

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from ..._choices import Missing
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

MIN_SAMPLES = 10  # Halves of fewer samples leave a covariance with almost no freedom.
_NO_GENES = slice(0)
_PEEKED_ROWS = 5  # One whole row would show that values are unlogged, unless it were nearly empty.
_BYTES_PER_VALUE = 8  # Values are held as float64.
_BYTES_PER_SPARSE_ENTRY = 24  # A value and its index take 12 bytes, and are held twice while CSC becomes CSR.


@dataclass(frozen=True)
class Survey:
    """What one pass over some rows found. The surveys of two chunks add up to that of both.

    All but the first two attributes describe only the finite rows. Each list has an item for each chunk.

    Attributes
    ----------
    bad_by_gene : int array of shape (n_columns,)
        The number of values that are not finite.
    finite : list of bool arrays
        Whether each row has only finite values.
    whole
        Whether all values are whole numbers, as raw counts are.
    profile
        Each column's range, mean and spread.
    moments
        The covariances, if they were asked for.
    pieces : list of arrays of shape (n_rows, n_columns)
        The rows themselves, if they were asked for.
    counting : array
        The counting noise of the genes for which it was asked.
    projections : list of arrays
        The products of the rows with some weights for the genes, if any were given.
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
        moments = None
        if self.moments is not None and other.moments is not None:
            moments = self.moments + other.moments
        return Survey(
            bad_by_gene=self.bad_by_gene + other.bad_by_gene,
            finite=self.finite + other.finite,
            whole=self.whole and other.whole,
            profile=self.profile + other.profile,
            moments=moments,
            pieces=self.pieces + other.pieces,
            counting=self.counting + other.counting,
            projections=self.projections + other.projections,
        )


def _are_counts(values: Array) -> bool:
    return bool((values == np.abs(np.rint(values))).all())


@dataclass(frozen=True)
class Expression:
    """Some genes' values in a matrix, which is read only when they are asked for.

    Attributes
    ----------
    matrix : shape (n_obs, n_vars)
        ``X`` or a layer, which may be dense or sparse, and in memory, in a backed file or in Dask.
    genes
        The genes to read.
    missing
        Whether a sample with a value that is not finite raises an error (``"raise"``) or is left out (``"drop"``).
    quiet
        Whether to give no warnings.
    beside : array of shape (n_obs, n_extra_columns)
        Columns that follow the genes' in every chunk, such as regulators' activities.
    thinning
        A step that is taken on each chunk of all the object's genes, before the wanted ones are picked.
    """

    matrix: Any
    genes: Genes
    missing: Missing = "raise"
    quiet: bool = False
    beside: Array | None = None
    thinning: Callable[[Matrix, Array], Matrix] | None = None

    @classmethod
    def of(
        cls, adata: AnnData, genes: Genes, layer: str | None, missing: Missing, *, quiet: bool = False
    ) -> "Expression":
        """Find the matrix, without reading it."""
        check_choice("missing", missing, get_args(Missing))
        matrix = adata.X if layer is None else layer_matrix(adata, layer)
        if matrix is None:
            raise ValueError(f"adata.X is empty. Pass {option('layer')}, one of: {listing(_layer_names(adata))}.")
        if np.dtype(matrix.dtype).kind not in "biuf":
            raise ValueError(f"The expression matrix holds {matrix.dtype}, not numbers. Convert it with astype(float).")
        return cls(matrix, genes, missing, quiet)

    def blocks(self, positions: Array) -> Chunks:
        """The rows at these ascending positions, in chunks that are still sparse if the matrix is."""
        blocks: Chunks
        if self.thinning is None:
            blocks = partial(sum_over_chunks, self.matrix, self.genes.positions, positions)
        else:
            of_all_genes = partial(sum_over_chunks, self.matrix, np.arange(self.matrix.shape[1]), positions)
            thinned = mapped(of_all_genes, self.thinning)
            blocks = mapped(thinned, partial(_take_columns, self.genes.positions))
        if self.beside is not None:
            blocks = mapped(blocks, partial(_append_columns, self.beside[positions]))
        return blocks

    def chunks(self, positions: Array) -> Chunks:
        """The same, as arrays of float64."""
        return mapped(self.blocks(positions), as_array)

    def source(self, positions: Array) -> Source:
        """The same, without the rows' numbers."""
        return unnumbered(self.chunks(positions))

    def libraries(self, positions: Array) -> Libraries:
        """What all of the object's genes say of these samples, or the modelled ones if only they can be read."""
        columns = np.arange(self.matrix.shape[1]) if self._can_read_all_genes() else self.genes.positions
        libraries: Libraries = sum_over_chunks(self.matrix, columns, positions, Libraries.of)
        return libraries

    def _can_read_all_genes(self) -> bool:
        """A CSC matrix in a backed file is read whole, so it must fit in memory. Any other is read in chunks."""
        is_backed_csc = getattr(self.matrix, "format", None) == "csc" and not sparse.issparse(self.matrix)
        if not is_backed_csc:
            return True
        n_entries = len(self.matrix.group["data"])
        return _BYTES_PER_SPARSE_ENTRY * n_entries < settings.max_loaded_bytes

    def check_fits(self, count: int) -> None:
        """Refuse to hold this many samples' values if they pass the limit on memory."""
        n_bytes = _BYTES_PER_VALUE * count * len(self.genes)
        if n_bytes > settings.max_loaded_bytes:
            raise ValueError(
                f"This call needs the modelled values in memory, here {n_bytes / 1e9:,.1f} GB. Name the "
                f"{option('regulators')} and use no clock, use fewer samples or genes, or raise "
                "settings.max_loaded_bytes."
            )

    def load(self, rows: Array) -> tuple[Array, Array]:
        """The masked rows' values, of shape (n_samples, n_columns), and the positions of the rows that were kept."""
        survey, positions = self.survey(np.flatnonzero(rows), keep=True)
        return np.concatenate(survey.pieces), positions

    def load_all(self) -> tuple[Array, Array]:
        """The same, for all the rows."""
        return self.load(np.ones(self.matrix.shape[0], dtype=bool))

    def survey(
        self,
        positions: Array,
        *,
        moments: bool = False,
        keep: bool = False,
        counting: Array | slice = _NO_GENES,
        gene_weights: Array | None = None,
    ) -> tuple[Survey, Array]:
        """Check the rows in one pass, and return what it found with the positions of the usable ones.

        The options ask for the survey's ``moments``, ``pieces``, ``counting`` and ``projections``, in that order.
        """
        check_sample_count(len(positions))
        if keep:
            self.check_fits(len(positions))
        survey_chunk = partial(
            Survey.of, n_genes=len(self.genes), moments=moments, keep=keep, counting=counting, weights=gene_weights
        )
        survey: Survey = self.source(positions)(survey_chunk)
        usable = positions[np.concatenate(survey.finite)]
        if len(usable) < len(positions):
            self._report_missing(survey.bad_by_gene, n_samples=len(positions) - len(usable))
            check_sample_count(len(usable))
        if not self.quiet:
            self._warn_if_unlogged(survey)
        return survey, usable

    def _report_missing(self, bad_by_gene: Array, n_samples: int) -> None:
        """Refuse the values that are not finite, or warn that their samples are left out."""
        bad_genes = np.flatnonzero(bad_by_gene)
        examples = ", ".join(f"{self.genes.symbols[gene]} ({bad_by_gene[gene]})" for gene in bad_genes[:10])
        problem = (
            f"{bad_by_gene.sum():,} values are NaN or infinite, in {n_samples:,} samples and {len(bad_genes):,} "
            f"genes: {examples}."
        )
        if self.missing == "raise":
            raise ValueError(
                f"{problem} Pass {option('missing', 'drop')} to leave those samples out, or leave the genes out."
            )
        if not self.quiet:
            warn(f"{problem} Those samples are left out.", SampleWarning)

    def _warn_if_unlogged(self, survey: Survey) -> None:
        if survey.whole:
            appearance = "like raw counts"
        elif self._too_large_for_logs(survey.profile):
            appearance = "unlogged, as TPM or estimated counts are"
        else:
            return
        remedy = either("sc.pp.normalize_total(adata, target_sum=1e4), then sc.pp.log1p(adata)", "pass --normalize")
        warn(f"The values look {appearance}. Normalise them first: {remedy}.", UnloggedWarning)

    def _too_large_for_logs(self, profile: Profile) -> bool:
        """Whether any value is larger than a logarithm of expression can be."""
        lowest = profile.lowest[: len(self.genes)].min()
        highest = profile.highest[: len(self.genes)].max()
        is_csr = sparse.issparse(self.matrix) and self.matrix.format == "csr"
        if is_csr or isinstance(self.matrix, np.ndarray):
            # The modelled genes may all be faint, so a few whole rows are seen too, where that is cheap.
            highest = np.fmax.reduce(dense(self.matrix[:_PEEKED_ROWS]), axis=None, initial=highest, dtype=float)
        # Scaled data can be large in a few cells too, but have negative values.
        limit = LOG_RANGE if lowest >= 0 else LOG_RANGE**2
        return bool(highest > limit)


def as_array(block: Matrix, _: Array) -> Array:
    """A chunk as an array of float64."""
    if sparse.issparse(block):
        block = block.astype(np.float64).toarray()
    return np.ascontiguousarray(block, dtype=np.float64)


def _take_columns(columns: Array, block: Matrix, _: Array) -> Matrix:
    return block[:, columns]


def _append_columns(extra_columns: Array, block: Matrix, row_numbers: Array) -> Matrix:
    if sparse.issparse(block):
        return sparse.hstack([block, extra_columns[row_numbers]], "csr")
    return np.hstack([block, extra_columns[row_numbers]])


def raw_view(adata: AnnData, use_raw: bool, layer: str | None) -> AnnData:
    """The object or, with ``use_raw``, what looking up and reading genes needs of its ``raw``. Nothing is copied."""
    if not use_raw:
        return adata
    if layer is not None:
        raise ValueError("use_raw and layer both say where to read. Pass only one of them.")
    raw = adata.raw
    if raw is None:
        raise ValueError("use_raw is set, but adata.raw is empty. Leave it unset.")
    return SimpleNamespace(
        X=raw.X,
        var=raw.var,
        var_names=raw.var_names,
        n_vars=raw.n_vars,
        raw=None,
        obs_names=adata.obs_names,
        uns=adata.uns,
    )


def raw_genes(view: AnnData, genes: Genes) -> Genes:
    """The same genes, at their positions in ``raw``."""
    raw_ids = pd.Index(text_array(view.var_names))
    unrepeated = np.flatnonzero(~raw_ids.duplicated(keep=False))
    among_unrepeated = raw_ids[unrepeated].get_indexer(genes.ids)
    is_lost = among_unrepeated < 0
    if is_lost.any():
        raise ValueError(f"adata.raw lacks or repeats {listing(genes.ids[is_lost], 10)}. Work on adata.raw.to_adata().")
    return replace(genes, positions=unrepeated[among_unrepeated])


def layer_matrix(adata: AnnData, name: str, remedy: str = "") -> Any:
    """A layer, or an error that lists them."""
    existing = _layer_names(adata)
    if name not in existing:
        raise unknown("layer", name, existing, remedy)
    return adata.layers[name]


def check_sample_count(count: int) -> None:
    """Refuse a handful of samples."""
    if count < MIN_SAMPLES:
        raise ValueError(
            f"Only {count} samples are usable, and at least {MIN_SAMPLES} are needed. "
            "Merge groups, or check for missing labels and values."
        )


def _layer_names(adata: AnnData) -> list[str]:
    """The names of the layers, without the None under which newer versions of anndata list ``X``."""
    return [name for name in adata.layers if name is not None]
