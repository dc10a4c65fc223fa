"""Choose the genes to model."""

from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .._core.arrays import Array
from .._data import keys
from .._data.genes.absent import absent_error, in_raw
from .._data.genes.lookup import Genes, as_mask, check_gene_count, find_genes, renamed_genes, symbols_of
from .._data.genes.panels import PANELS
from .._data.messages import listing, unknown, warn
from .._data.results.store import store, target
from ..exceptions import GeneWarning
from ..io._gene_lists import GeneList, is_file, read_gene_list


def select_genes(
    adata: AnnData,
    genes: GeneList,
    *,
    regulators: GeneList | None = None,
    gene_symbols: str | None = None,
    key_added: str = keys.MODELLED,
    copy: bool = False,
) -> AnnData | None:
    """Mark the genes that the tools model. The other genes stay in the object.

    Parameters
    ----------
    adata
        Samples by genes.
    genes
        Symbols, matched in any case so that human ones find mouse genes, and also where an id is attached, as
        a list, a table or a file;
        a boolean mask, or a ``var`` column that holds one, such as ``"highly_variable"``;
        ``"nuclear_receptors"`` for the 48 human receptors; or ``"paper"`` for the paper's panel, which has NRF1
        in place of NR6A1. The panels' genes are also found by their human Entrez or Ensembl ids.
    regulators
        Genes to model as well, such as a list of all transcription factors. Those not in the data are skipped.
    gene_symbols
        The ``var`` column of symbols, if ``var_names`` are ids. Later calls remember it.
    key_added
        The name of the mask.
    copy
        Return a changed copy instead of changing ``adata``.

    Returns
    -------
    A copy if ``copy``, else None. Sets ``var["modelled"]``, and ``uns["modelled"]`` with the ``absent`` genes.

    Examples
    --------
    >>> adata, _ = dg.datasets.toy_cohorts()
    >>> dg.pp.select_genes(adata, ["ESR1", "pgr", "Rorc"])
    >>> adata.var_names[adata.var["modelled"]].tolist()
    ['ESR1', 'PGR', 'RORC']
    """
    adata = target(adata, copy)
    request = _read_request(adata, genes)
    mask = _requested_mask(adata, request)
    names = None
    absent: list[str] = []
    found_by_name = []
    if mask is None:
        names = read_gene_list(request)
        named_genes, absent = _find_named_genes(adata, names, gene_symbols)
        found_by_name.append(named_genes)
        mask = np.zeros(adata.n_vars, dtype=bool)
    if regulators is not None:
        found_by_name.append(_find_regulators(adata, regulators, gene_symbols))
    for found in found_by_name:
        mask[found.positions] = True

    symbols = symbols_of(adata, gene_symbols)
    check_gene_count(int(mask.sum()), limited=False)
    Genes.at(adata, np.flatnonzero(mask), symbols)  # This refuses genes that appear twice.
    renamed = _symbols_asked_for(symbols, found_by_name) | renamed_genes(adata.uns.get(key_added, {}))
    params = {"genes": request if isinstance(request, str) else names, "gene_symbols": gene_symbols}
    details = {"absent": absent, "matched": list(renamed), "matched_as": list(renamed.values())}
    store(adata, key_added, "select_genes", params, details, var={key_added: mask})
    return adata if copy else None


def _read_request(adata: AnnData, genes: GeneList) -> str | list[Any] | pd.Series:
    """The argument with any file or table read: the name of a panel or a column, or else names or booleans."""
    if isinstance(genes, pd.DataFrame | PathLike):
        return read_gene_list(genes)
    if isinstance(genes, str):
        names_a_file = genes not in adata.var and is_file(genes)
        return read_gene_list(genes) if names_a_file else genes
    return genes if isinstance(genes, pd.Series) else list(genes)


def _requested_mask(adata: AnnData, request: str | list[Any] | pd.Series) -> Array | None:
    """The request as a new mask, or None if it names genes."""
    if isinstance(request, str):
        if request in PANELS:
            return None
        mask = _mask_in_column(adata, request)
    elif len(request) and all(isinstance(item, bool | np.bool_) for item in request):
        mask = _mask_from_booleans(adata, request)
    else:
        return None
    if mask.dtype != bool or len(mask) != adata.n_vars:
        raise ValueError(
            f"A mask needs one True or False for each of the {adata.n_vars:,} genes. For names, pass a list."
        )
    return mask.copy()


def _mask_in_column(adata: AnnData, name: str) -> Array:
    if name not in adata.var:
        available = [*PANELS, *adata.var.select_dtypes(bool).columns]
        raise unknown("gene panel or var column", name, available, "For your own genes, pass a list.")
    return as_mask(adata.var[name])


def _mask_from_booleans(adata: AnnData, booleans: list[Any] | pd.Series) -> Array:
    """A series that is indexed by the genes is aligned with them. Anything else is taken in its order."""
    if isinstance(booleans, pd.Series) and booleans.index.is_unique and set(booleans.index) == set(adata.var_names):
        return np.array(booleans[adata.var_names], dtype=bool)
    return np.array(booleans, dtype=bool)


def _find_named_genes(adata: AnnData, names: list[str], gene_symbols: str | None) -> tuple[Genes, list[str]]:
    """The genes and the absent names. Those get a warning, or an error if they leave too few genes for a network."""
    genes, absent = find_genes(adata, names, gene_symbols)
    if absent and len(genes) < 2:
        raise absent_error(adata, absent)
    if absent:
        message = f"{len(absent)} of the {len(names)} genes are not in the data: {listing(absent, 50)}."
        warn(message + in_raw(adata, absent), GeneWarning)
    return genes, absent


def _find_regulators(adata: AnnData, regulators: GeneList, gene_symbols: str | None) -> Genes:
    """The regulators that are in the data, of which there must be one."""
    genes, absent = find_genes(adata, read_gene_list(regulators), gene_symbols)
    if not len(genes):
        raise absent_error(adata, absent)
    return genes


def _symbols_asked_for(symbols: Array, found_by_name: list[Genes]) -> dict[str, str]:
    """For the genes that were found by an id, the symbol that was asked for, by the name in the data."""
    renamed = {}
    for genes in found_by_name:
        for name_in_data, name_asked in zip(symbols[genes.positions], genes.symbols, strict=True):
            if name_in_data != name_asked:
                renamed[name_in_data] = name_asked
    return renamed
