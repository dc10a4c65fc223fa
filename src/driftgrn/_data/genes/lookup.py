"""Find genes in an AnnData by symbol, and decide which are modelled."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from anndata import AnnData

from ..._core.arrays import Array
from ..._settings import settings
from .. import keys
from ..messages import UnknownNameError, either, listing, note_absent, option, unknown
from .names import ENSEMBL, is_id, look_like_genes, match
from .panels import CYCLIN, HUMAN_IDS

_PROBED = 30_000  # names; about one transcriptome
_BYTES_PER_PAIR = 300  # peak memory of a drift fit, over the number of gene pairs


@dataclass(frozen=True)
class Genes:
    """Some genes of an AnnData: their positions, their ``var_names`` and the symbols that users see."""

    positions: Array
    ids: Array
    symbols: Array

    @classmethod
    def at(cls, adata: AnnData, positions: Array, symbols: Array) -> "Genes":
        """The genes at these positions, none of which may appear twice."""
        ids = text_array(adata.var_names[positions])
        twice = pd.Index(symbols[positions]).duplicated() | pd.Index(ids).duplicated()
        if twice.any():
            columns = (
                name
                for name in adata.var
                if np.mean(text_array(adata.var[name])[positions] == symbols[positions]) > 0.5
            )
            column = next(columns, None) if pd.Index(ids).is_unique else None
            names = "adata.var_names" if column is None else f"adata.var[{column!r}]"
            remedy = either(
                f"as with adata[:, ~{names}.duplicated()].copy()", "with --duplicates 'mean', 'sum' or 'first'"
            )
            if column is None and pd.Index(ids).is_unique:
                remedy = either(
                    f"by removing one of {listing(ids[pd.Index(symbols[positions]).duplicated(keep=False)], 4)}", remedy
                )
            raise ValueError(
                f"These genes appear more than once: {listing(pd.unique(symbols[positions][twice]))}. Keep one row of "
                f"each, {remedy}."
            )
        return cls(positions, ids, symbols[positions])

    @classmethod
    def unnamed(cls, positions: Array) -> "Genes":
        """Genes whose names are never shown, and so may repeat."""
        return cls(positions, positions, positions)

    def __len__(self) -> int:
        return len(self.positions)

    def indices(self, names: Iterable[str]) -> Array:
        """The index of each name, as a symbol or else as an id, and -1 for those that are neither."""
        codes, distinct = pd.factorize(text_array(names))
        found = zip(match(self.symbols, distinct), match(self.ids, distinct), strict=True)
        return np.take(np.array([[*symbols, *ids, -1][0] for symbols, ids in found], dtype=np.intp), np.asarray(codes))

    def index(self, name: str) -> int:
        """The index of one gene, or an error that lists them."""
        if (found := int(self.indices([name])[0])) < 0:
            raise unknown("modelled gene", name, self.symbols)
        return found

    def take(self, indices: Array) -> "Genes":
        """Some of the genes."""
        return Genes(self.positions[indices], self.ids[indices], self.symbols[indices])

    def mask(self, names: Iterable[str], what: str, remedy: Callable[[list[str]], str] = lambda _: "") -> Array:
        """Mask of the named genes. Absent names get a warning, or an error if all are absent, with their remedy."""
        names = as_names(names)
        found = [hits or ids for hits, ids in zip(match(self.symbols, names), match(self.ids, names), strict=True)]
        absent = [name for name, hits in zip(names, found, strict=True) if not hits]
        if len(absent) == len(names):
            raise unknown("modelled gene", ", ".join(absent[:5]), self.symbols, f"Check {what}.{remedy(absent)}")
        if absent:
            advice = remedy(absent)
            note_absent(
                f"{len(absent):,} of the genes in {what} are not modelled and are ignored: "
                f"{listing(absent, 12)}.{advice}",
                0 if advice else len(names),  # what has a remedy is worth a warning
            )
        return np.isin(np.arange(len(self)), [hit for hits in found for hit in hits])


def text_array(names: Iterable[object]) -> Array:
    """An array of strings, of a kind that AnnData can store."""
    return np.array([str(name) for name in names], dtype=object)


def as_names(names: str | Iterable[object]) -> list[str]:
    """One name or several, as a list without repeats."""
    return list(dict.fromkeys([names] if isinstance(names, str) else map(str, names)))


def var_column(adata: AnnData, name: str) -> pd.Series:
    """A ``var`` column, or an error that lists them."""
    if name not in adata.var:
        raise unknown("var column", name, adata.var.columns)
    return adata.var[name]


def symbols_of(adata: AnnData, gene_symbols: str | None) -> Array:
    """Each gene's symbol: from the named column, the one given to ``select_genes``, or ``var_names``."""
    record = adata.uns.get(keys.MODELLED, {})
    if gene_symbols is None and (remembered := record.get("params", {}).get("gene_symbols")) is not None:
        gene_symbols = str(np.ravel(remembered)[0]) if np.ravel(remembered)[0] in adata.var else None
    symbols = text_array(adata.var_names)
    if gene_symbols is not None:
        column = var_column(adata, gene_symbols).astype(object)
        symbols = text_array(np.where(column.isna() | (column == ""), symbols, column))
    renamed = dict(zip(np.ravel(record.get("matched", ())), np.ravel(record.get("matched_as", ())), strict=False))
    return text_array(renamed.get(symbol, symbol) for symbol in symbols) if renamed else symbols


def every_gene(adata: AnnData, gene_symbols: str | None) -> Genes:
    """All the genes, even where their names repeat."""
    return Genes(np.arange(adata.n_vars), text_array(adata.var_names), symbols_of(adata, gene_symbols))


def find_genes(adata: AnnData, names: Sequence[str], gene_symbols: str | None) -> tuple[Genes, list[str]]:
    """The named genes that the object has, in the order asked for, and the names that it lacks.

    A gene that is found by its id, or has one attached, takes the symbol that was asked for.
    """
    symbols = symbols_of(adata, gene_symbols)
    found = match(symbols, names)
    for name, hits in zip(names, found, strict=True):
        for hit in hits:
            if symbols[hit].strip().upper() != name.strip().upper() and not is_id(name):
                symbols[hit] = name
    if not all(found):
        found = [hits or ids for hits, ids in zip(found, match(text_array(adata.var_names), names), strict=True)]
    positions = np.array(list(dict.fromkeys(hit for hits in found for hit in hits)), dtype=np.intp)
    absent = [name for name, hits in zip(names, found, strict=True) if not hits]
    return Genes.at(adata, positions, symbols), absent


def in_raw(adata: AnnData, names: Sequence[str]) -> str:
    """A sentence that points to ``raw``, if it has some of these genes."""
    if adata.raw is None:
        return ""
    columns = [
        adata.raw.var_names,
        *(adata.raw.var[name] for name in adata.raw.var.select_dtypes(exclude=["number", bool])),
    ]
    count = max(sum(map(bool, match(text_array(column), names))) for column in columns)
    remedy = either("work on adata.raw.to_adata(), or for a clock pass use_raw=True", "pass --use-raw")
    return f" {count} of them are in adata.raw: {remedy}." if count else ""


def _transposing() -> str:
    return either("transpose it with adata.T", "pass --samples-in-rows, or transpose it")


def absent_error(adata: AnnData, absent: Sequence[str]) -> UnknownNameError:
    """Explain why genes were not found."""
    texts = adata.var.select_dtypes(exclude=[float, bool])
    columns = [name for name in texts if any(match(text_array(adata.var[name]), absent))]
    if raw := in_raw(adata, absent):
        remedy = raw.strip()
    elif any(match(text_array(adata.obs_names), absent)):
        remedy = f"They are in obs_names, so the matrix has genes in rows: {_transposing()}."
    elif columns:
        remedy = f"They are in var[{columns[0]!r}]: pass {option('gene_symbols', columns[0])}."
    elif any(map(ENSEMBL.match, text_array(adata.var_names))):
        remedy = f"var_names are Ensembl ids: pass {option('gene_symbols')}, naming a var column of symbols."
    else:
        remedy = f"The object has {listing(adata.var_names, 20)}."
    return UnknownNameError(f"Genes not found: {listing(absent, 10)}. {remedy}")


def cyclins_of(adata: AnnData, gene_symbols: str | None) -> Genes:
    """All the cyclins that the object has."""
    names = [symbol for symbol in symbols_of(adata, gene_symbols) if CYCLIN.fullmatch(symbol.strip())]
    return find_genes(adata, sorted(set(names)) or list(filter(CYCLIN.fullmatch, HUMAN_IDS)), gene_symbols)[0]


def modelled_genes(
    adata: AnnData, mask_var: str | Array | None, gene_symbols: str | None, *, limited: bool = True
) -> Genes:
    """The genes in the mask. If ``limited``, there may be no more than can be modelled together."""
    mask = gene_mask(adata, mask_var)
    check_gene_count(int(mask.sum()), limited=limited)
    return Genes.at(adata, np.flatnonzero(mask), symbols_of(adata, gene_symbols))


def as_mask(column: pd.Series) -> Array:
    """A column as booleans, if it is those as R or an outer join leaves them. Otherwise it is left as it is."""
    words = column.astype(object).where(column.notna(), False).astype(str).str.lower()
    flags = words.map({"true": True, "1": True, "1.0": True, "false": False, "0": False, "0.0": False})
    return np.asarray(column if flags.isna().any() else flags.astype(bool))


def gene_mask(adata: AnnData, mask_var: str | Array | None) -> Array:
    """A checked mask of genes. The default mask, where the object lacks it, is all genes."""
    if mask_var is None or (isinstance(mask_var, str) and mask_var == keys.MODELLED and mask_var not in adata.var):
        mask = np.ones(adata.n_vars, dtype=bool)
        if look_like_genes(adata.obs_names[:_PROBED]) and not look_like_genes(adata.var_names):
            raise ValueError(f"obs_names hold genes, so the matrix has genes in rows: {_transposing()}.")
    elif isinstance(mask_var, str):
        mask = as_mask(var_column(adata, mask_var))
    else:
        mask = np.asarray(mask_var)
    if mask.dtype != bool or mask.shape != (adata.n_vars,):
        raise ValueError("mask_var must have one True or False for each gene. Make it with pp.select_genes.")
    return mask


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
