"""Explain why genes were not found, and where they may be instead."""

from collections.abc import Iterable, Sequence

from anndata import AnnData

from ..messages import UnknownNameError, either, listing, option
from .lookup import text_array, transposing_remedy
from .names import ENSEMBL, match


def absent_error(adata: AnnData, absent: Sequence[str]) -> UnknownNameError:
    """An error that names the absent genes, with the most likely remedy."""
    return UnknownNameError(f"Genes not found: {listing(absent, 10)}. {_remedy(adata, absent)}")


def _remedy(adata: AnnData, absent: Sequence[str]) -> str:
    pointer_to_raw = in_raw(adata, absent)
    if pointer_to_raw:
        return pointer_to_raw.strip()
    if _count_among(adata.obs_names, absent):
        return f"They are in obs_names, so the matrix has genes in rows: {transposing_remedy()}."
    for column in adata.var.select_dtypes(exclude=[float, bool]):
        if _count_among(adata.var[column], absent):
            return f"They are in var[{column!r}]: pass {option('gene_symbols', column)}."
    if any(ENSEMBL.match(name) for name in text_array(adata.var_names)):
        return f"var_names are Ensembl ids: pass {option('gene_symbols')}, naming a var column of symbols."
    return f"The object has {listing(adata.var_names, 20)}."


def in_raw(adata: AnnData, names: Sequence[str]) -> str:
    """A sentence that points to ``raw`` if it has some of these genes, with a space before it. Otherwise nothing."""
    if adata.raw is None:
        return ""
    text_columns = adata.raw.var.select_dtypes(exclude=["number", bool])
    places = [adata.raw.var_names, *(text_columns[column] for column in text_columns)]
    n_in_raw = max(_count_among(symbols, names) for symbols in places)
    if not n_in_raw:
        return ""
    remedy = either("work on adata.raw.to_adata(), or for a clock pass use_raw=True", "pass --use-raw")
    return f" {n_in_raw} of them are in adata.raw: {remedy}."


def _count_among(symbols: Iterable[object], names: Sequence[str]) -> int:
    """How many of the names match one of the symbols."""
    return sum(1 for positions in match(text_array(symbols), names) if positions)
