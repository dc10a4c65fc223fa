"""Choose the genes to model."""

from collections.abc import Iterable

import numpy as np
from anndata import AnnData

from .._data import keys
from .._data.genes import absent_error, as_names, check_gene_count, find_genes
from .._data.messages import listing, unknown, warn
from .._data.panels import PANELS
from .._data.store import store, target
from ..exceptions import GeneWarning


def select_genes(
    adata: AnnData,
    genes: str | Iterable[str],
    *,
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
        Symbols, matched in any case so that human ones find mouse genes; ``"nuclear_receptors"`` for the
        48 human receptors; or ``"paper"`` for the paper's panel, which has NRF1 in place of NR6A1.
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
    if isinstance(genes, str) and genes not in PANELS:
        raise unknown("gene panel", genes, PANELS, "For your own genes, pass a list.")
    names = PANELS[genes] if isinstance(genes, str) else as_names(genes)
    found, absent = find_genes(adata, names, gene_symbols)
    if absent and len(found) < 2:
        raise absent_error(adata, absent)
    check_gene_count(len(found), limited=False)
    if absent:
        warn(f"{len(absent)} of the {len(names)} genes are not in the data: {listing(absent, 50)}.", GeneWarning)
    mask = np.isin(np.arange(adata.n_vars), found.positions)
    params = {"genes": genes if isinstance(genes, str) else names, "gene_symbols": gene_symbols}
    store(adata, key_added, "select_genes", params, {"absent": absent}, var={key_added: mask})
    return adata if copy else None
