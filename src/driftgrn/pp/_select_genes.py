"""Choose the genes to model."""

from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .._core.arrays import Array
from .._data import keys
from .._data.genes.lookup import (
    Genes,
    absent_error,
    as_mask,
    check_gene_count,
    find_genes,
    in_raw,
    symbols_of,
)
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
    if isinstance(genes, pd.DataFrame | PathLike) or (
        isinstance(genes, str) and genes not in adata.var and is_file(genes)
    ):
        genes = read_gene_list(genes)
    genes = genes if isinstance(genes, str | pd.Series) else list(genes)
    absent: list[str] = []
    mask, found = _as_mask(adata, genes), []
    named = mask is None
    if mask is None:
        names = read_gene_list(genes)
        chosen, absent = find_genes(adata, names, gene_symbols)
        if absent and len(chosen) < 2:
            raise absent_error(adata, absent)
        if absent:
            lacking = f"{len(absent)} of the {len(names)} genes are not in the data: {listing(absent, 50)}."
            warn(lacking + in_raw(adata, absent), GeneWarning)
        mask, found = np.zeros(adata.n_vars, dtype=bool), [chosen]
    if regulators is not None:
        added, missed = find_genes(adata, read_gene_list(regulators), gene_symbols)
        if not len(added):
            raise absent_error(adata, missed)
        found.append(added)
    symbols = symbols_of(adata, gene_symbols)
    renamed: dict[str, str] = {}
    for part in found:
        mask[part.positions] = True
        renamed |= {old: new for old, new in zip(symbols[part.positions], part.symbols, strict=True) if old != new}
    check_gene_count(int(mask.sum()), limited=False)
    Genes.at(adata, np.flatnonzero(mask), symbols)  # refuses repeats
    earlier = adata.uns.get(key_added, {})
    renamed |= dict(zip(np.ravel(earlier.get("matched", ())), np.ravel(earlier.get("matched_as", ())), strict=False))
    params = {
        "genes": genes if isinstance(genes, str) else names if named else None,
        "gene_symbols": gene_symbols,
    }
    details = {"absent": absent, "matched": list(renamed), "matched_as": list(renamed.values())}
    store(adata, key_added, "select_genes", params, details, var={key_added: mask})
    return adata if copy else None


def _as_mask(adata: AnnData, genes: str | list[Any] | pd.Series) -> Array | None:
    """The argument as a mask, or None if it names genes."""
    if isinstance(genes, str):
        if genes not in PANELS and genes not in adata.var:
            flags = adata.var.select_dtypes(bool).columns
            raise unknown("gene panel or var column", genes, [*PANELS, *flags], "For your own genes, pass a list.")
        values = None if genes in PANELS else as_mask(adata.var[genes])
    elif len(genes) and all(isinstance(item, bool | np.bool_) for item in genes):
        aligned = isinstance(genes, pd.Series) and genes.index.is_unique and set(genes.index) == set(adata.var_names)
        values = np.array(pd.Series(genes)[adata.var_names] if aligned else genes, dtype=bool)
    else:
        return None
    if values is not None and (values.dtype != bool or len(values) != adata.n_vars):
        raise ValueError(
            f"A mask needs one True or False for each of the {adata.n_vars:,} genes. For names, pass a list."
        )
    return None if values is None else values.copy()
