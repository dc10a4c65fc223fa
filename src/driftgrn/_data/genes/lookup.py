"""Find genes in an AnnData by symbol, and decide which are modelled."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from ..._core.arrays import Array
from ..._settings import settings
from ...exceptions import GeneWarning
from .. import keys
from ..messages import either, listing, note_absent, option, unknown, warn
from .names import is_id, look_like_genes, match
from .panels import CYCLIN, HUMAN_IDS

_PROBED_NAMES = 30_000  # This many of the samples' names, about one transcriptome, are searched for genes.
_BYTES_PER_PAIR = 300  # This is the peak memory of a drift fit, divided by the number of gene pairs.


@dataclass(frozen=True)
class Genes:
    """Some genes of an AnnData. Each array has shape (n_genes,).

    A gene's *position* is its column in the AnnData, and its *index* is its place among these genes.

    Attributes
    ----------
    positions
        The genes' columns in the AnnData.
    ids
        Their ``var_names``.
    symbols
        The names that users see.
    """

    positions: Array
    ids: Array
    symbols: Array

    @classmethod
    def at(cls, adata: AnnData, positions: Array, symbols: Array) -> "Genes":
        """The genes at these positions, none of which may appear twice. ``symbols`` are those of all the genes."""
        genes = cls(positions, text_array(adata.var_names[positions]), symbols[positions])
        is_repeat = pd.Index(genes.symbols).duplicated() | pd.Index(genes.ids).duplicated()
        if is_repeat.any():
            repeated = pd.unique(genes.symbols[is_repeat])
            remedy = either(_how_to_drop_repeats(adata, genes), "with --duplicates 'mean', 'sum' or 'first'")
            raise ValueError(f"These genes appear more than once: {listing(repeated)}. Keep one row of each, {remedy}.")
        return genes

    @classmethod
    def unnamed(cls, positions: Array) -> "Genes":
        """Genes whose names are never shown, and so may repeat."""
        return cls(positions, positions, positions)

    def __len__(self) -> int:
        return len(self.positions)

    def indices(self, names: Iterable[str]) -> Array:
        """The index of each name, as a symbol or else as an id, and -1 for those that are neither."""
        # A table of edges repeats its names many times, so each distinct name is looked up once.
        codes, distinct_names = pd.factorize(text_array(names))
        first_matches = [matches[0] if matches else -1 for matches in self._matches(distinct_names)]
        return np.take(np.array(first_matches, dtype=np.intp), np.asarray(codes))

    def index(self, name: str) -> int:
        """The index of one gene, or an error that lists them."""
        index = int(self.indices([name])[0])
        if index < 0:
            raise unknown("modelled gene", name, self.symbols)
        return index

    def take(self, indices: Array) -> "Genes":
        """Some of the genes."""
        return Genes(self.positions[indices], self.ids[indices], self.symbols[indices])

    def mask(self, names: Iterable[str], what: str, remedy: Callable[[list[str]], str] = lambda _: "") -> Array:
        """Mask of the genes that the argument ``what`` names.

        Absent names get a warning, or an error if all are absent. ``remedy`` gives any advice on those names.
        """
        names = as_names(names)
        matches = self._matches(names)
        absent = _unmatched(names, matches)
        if len(absent) == len(names):
            raise unknown("modelled gene", ", ".join(absent[:5]), self.symbols, f"Check {what}.{remedy(absent)}")
        if absent:
            message = f"{len(absent):,} of the genes in {what} are not modelled and are ignored: {listing(absent, 12)}."
            advice = remedy(absent)
            if advice:  # What has a remedy is worth a warning, however long the list.
                warn(message + advice, GeneWarning)
            else:
                note_absent(message, len(names))
        return np.isin(np.arange(len(self)), list(chain.from_iterable(matches)))

    def _matches(self, names: Sequence[str]) -> list[list[int]]:
        """For each name, the indices of the genes that have it as their symbol or, if none has, as their id."""
        return _or_by_id(match(self.symbols, names), self.ids, names)


def _or_by_id(symbol_matches: list[list[int]], ids: Iterable[object], names: Sequence[str]) -> list[list[int]]:
    """Each name's matches among the symbols or, where it has none, among the ids."""
    if all(symbol_matches):
        return symbol_matches
    id_matches = match(text_array(ids), names)
    return [by_symbol or by_id for by_symbol, by_id in zip(symbol_matches, id_matches, strict=True)]


def _unmatched(names: Sequence[str], matches: list[list[int]]) -> list[str]:
    return [name for name, positions in zip(names, matches, strict=True) if not positions]


def _how_to_drop_repeats(adata: AnnData, genes: Genes) -> str:
    """The remedy in Python, which depends on where the repeated names are written."""
    if not pd.Index(genes.ids).is_unique:
        return "as with adata[:, ~adata.var_names.duplicated()].copy()"
    for column in adata.var:
        share_of_symbols = np.mean(text_array(adata.var[column])[genes.positions] == genes.symbols)
        if share_of_symbols > 0.5:
            return f"as with adata[:, ~adata.var[{column!r}].duplicated()].copy()"
    shares_a_symbol = pd.Index(genes.symbols).duplicated(keep=False)
    return f"by removing one of {listing(genes.ids[shares_a_symbol], 4)}"


def text_array(names: Iterable[object]) -> Array:
    """An array of strings, of a kind that AnnData can store."""
    return np.array([str(name) for name in names], dtype=object)


def as_names(names: str | Iterable[object]) -> list[str]:
    """One name or several, as a list without repeats."""
    if isinstance(names, str):
        return [names]
    return list(dict.fromkeys(str(name) for name in names))


def var_column(adata: AnnData, name: str) -> pd.Series:
    """A ``var`` column, or an error that lists them."""
    if name not in adata.var:
        raise unknown("var column", name, adata.var.columns)
    return adata.var[name]


def symbols_of(adata: AnnData, gene_symbols: str | None) -> Array:
    """Each gene's symbol: from the named column, the one given to ``select_genes``, or ``var_names``."""
    selection_record = adata.uns.get(keys.MODELLED, {})
    if gene_symbols is None:
        gene_symbols = _remembered_symbol_column(adata, selection_record)
    symbols = text_array(adata.var_names)
    if gene_symbols is not None:
        column = var_column(adata, gene_symbols).astype(object)
        is_blank = column.isna() | (column == "")
        symbols = text_array(np.where(is_blank, symbols, column))
    renamed = renamed_genes(selection_record)
    if not renamed:
        return symbols
    return text_array(renamed.get(symbol, symbol) for symbol in symbols)


def _remembered_symbol_column(adata: AnnData, selection_record: Mapping[str, Any]) -> str | None:
    """The column of symbols that was given to ``select_genes``, if the object still has it."""
    stored = selection_record.get("params", {}).get("gene_symbols")
    if stored is None:
        return None
    column = np.ravel(stored)[0]  # Another tool may have turned the text into an array of one.
    return str(column) if column in adata.var else None


def renamed_genes(selection_record: Mapping[str, Any]) -> dict[str, str]:
    """The symbols by which ``select_genes`` was asked for some genes, by the names that the data have for them."""
    names_in_data = np.ravel(selection_record.get("matched", ()))
    names_asked = np.ravel(selection_record.get("matched_as", ()))
    return dict(zip(names_in_data, names_asked, strict=False))


def every_gene(adata: AnnData, gene_symbols: str | None) -> Genes:
    """All the genes, even where their names repeat."""
    return Genes(np.arange(adata.n_vars), text_array(adata.var_names), symbols_of(adata, gene_symbols))


def find_genes(adata: AnnData, names: Sequence[str], gene_symbols: str | None) -> tuple[Genes, list[str]]:
    """The named genes that the object has, in the order asked for, and the names that it lacks.

    A gene that is found by its id, or has one attached, takes the symbol that was asked for.
    """
    symbols = symbols_of(adata, gene_symbols)
    symbol_matches = match(symbols, names)
    for name, positions in zip(names, symbol_matches, strict=True):
        for position in positions:
            is_spelt_otherwise = symbols[position].strip().upper() != name.strip().upper()
            if is_spelt_otherwise and not is_id(name):
                symbols[position] = name
    matches = _or_by_id(symbol_matches, adata.var_names, names)
    distinct_positions = list(dict.fromkeys(chain.from_iterable(matches)))
    genes = Genes.at(adata, np.array(distinct_positions, dtype=np.intp), symbols)
    return genes, _unmatched(names, matches)


def cyclins_of(adata: AnnData, gene_symbols: str | None) -> Genes:
    """All the cyclins that the object has."""
    names = sorted({symbol for symbol in symbols_of(adata, gene_symbols) if CYCLIN.fullmatch(symbol.strip())})
    if not names:  # The genes may be named by ids, which are known for the human cyclins.
        names = [symbol for symbol in HUMAN_IDS if CYCLIN.fullmatch(symbol)]
    cyclins, _ = find_genes(adata, names, gene_symbols)
    return cyclins


def modelled_genes(
    adata: AnnData, mask_var: str | Array | None, gene_symbols: str | None, *, limited: bool = True
) -> Genes:
    """The genes in the mask. If ``limited``, there may be no more than can be modelled together."""
    mask = gene_mask(adata, mask_var)
    check_gene_count(int(mask.sum()), limited=limited)
    return Genes.at(adata, np.flatnonzero(mask), symbols_of(adata, gene_symbols))


def as_mask(column: pd.Series) -> Array:
    """A column as booleans, also where R or an outer join has left them as text or numbers, or with gaps.

    A column that holds anything else is returned as it is.
    """
    words = column.astype(object).where(column.notna(), False).astype(str).str.lower()
    flags = words.map({"true": True, "1": True, "1.0": True, "false": False, "0": False, "0.0": False})
    if flags.isna().any():
        return np.asarray(column)
    return np.asarray(flags.astype(bool))


def gene_mask(adata: AnnData, mask_var: str | Array | None) -> Array:
    """A checked mask of genes. The default mask, where the object lacks it, is all genes."""
    is_default = isinstance(mask_var, str) and mask_var == keys.MODELLED
    if mask_var is None or (is_default and keys.MODELLED not in adata.var):
        _check_genes_are_in_columns(adata)
        return np.ones(adata.n_vars, dtype=bool)
    mask = as_mask(var_column(adata, mask_var)) if isinstance(mask_var, str) else np.asarray(mask_var)
    if mask.dtype != bool or mask.shape != (adata.n_vars,):
        raise ValueError("mask_var must have one True or False for each gene. Make it with pp.select_genes.")
    return mask


def _check_genes_are_in_columns(adata: AnnData) -> None:
    if look_like_genes(adata.obs_names[:_PROBED_NAMES]) and not look_like_genes(adata.var_names):
        raise ValueError(f"obs_names hold genes, so the matrix has genes in rows: {transposing_remedy()}.")


def transposing_remedy() -> str:
    """What to do about a matrix that has genes in rows."""
    return either("transpose it with adata.T", "pass --samples-in-rows, or transpose it")


def check_gene_count(count: int, *, limited: bool = True) -> None:
    """Refuse too few genes, or more than the limit."""
    if count < 2:
        raise ValueError(
            f"A network needs at least 2 genes, and {count} are selected. See {either('pp.select_genes', '--genes')}."
        )
    if limited and count > settings.max_genes:
        raise ValueError(
            f"{count:,} genes would need about {_BYTES_PER_PAIR * count**2 / 1e9:,.1f} GB of memory, and the limit "
            f"is {settings.max_genes:,} genes. Choose some with {either('pp.select_genes', '--genes')}, or in Python "
            f"raise settings.max_genes. tl.drift takes a whole transcriptome if you name its {option('regulators')}."
        )
