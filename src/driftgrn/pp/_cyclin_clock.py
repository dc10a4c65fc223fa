"""Order samples by a combination of cyclins."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from anndata import AnnData

from .._choices import Missing
from .._core.arrays import Array
from .._data import keys
from .._data.genes.absent import absent_error
from .._data.genes.lookup import Genes, cyclins_of, find_genes
from .._data.genes.panels import CYCLIN_A, CYCLIN_D
from .._data.messages import listing, logger, warn
from .._data.reading.expression import Expression, raw_view
from .._data.results.store import store, target
from ..exceptions import GeneWarning


def cyclin_clock(
    adata: AnnData,
    *,
    weights: Mapping[str, float] | pd.Series | pd.DataFrame | None = None,
    gene_symbols: str | None = None,
    layer: str | None = None,
    use_raw: bool = False,
    missing: Missing = "raise",
    key_added: str = keys.CLOCK,
    copy: bool = False,
) -> AnnData | None:
    """Give each sample a clock value: a weighted sum of its cyclins' expression.

    A clock is only a guess at an order. :func:`~driftgrn.tl.validate_clock` tests it, and
    :func:`~driftgrn.tl.drift` uses it only as far as the data support it.

    Parameters
    ----------
    adata
        Normalised, logged expression.
    weights
        A weight for each gene, matched in any case, or the ``weights`` table of :func:`fit_clock`.
        The default is the sum of the expressed cyclin A genes minus the sum of the cyclin D genes.
    gene_symbols
        The ``var`` column of symbols, if ``var_names`` are ids.
    layer, use_raw
        Read this layer, or ``adata.raw``, instead of ``X``.
    missing
        For NaN or infinite values, ``"raise"``, or ``"drop"`` to leave those samples without a clock.
    key_added
        The name of the ``obs`` column.
    copy
        Return a changed copy instead of changing ``adata``.

    Returns
    -------
    A copy if ``copy``, else None. Sets ``obs["cyclin_clock"]``, and ``uns["cyclin_clock"]`` with the
    ``weights`` used.

    Examples
    --------
    >>> adata, _ = dg.datasets.toy_cohorts()
    >>> dg.pp.cyclin_clock(adata, weights={"CCNA2": 1, "CCND1": -1})
    >>> bool(adata.obs["cyclin_clock"].corr(adata.obs["cycle_position"]) > 0.5)
    True
    """
    adata = target(adata, copy)
    view = raw_view(adata, use_raw, layer)
    if weights is None:
        terms = _default_terms(view, gene_symbols, layer, missing)
    else:
        terms = _weighted_terms(view, _checked_weights(weights), gene_symbols, layer, missing)

    clock = np.full(adata.n_obs, np.nan)
    # A matrix product could round tied samples apart.
    clock[terms.positions] = np.sum(terms.values * terms.weights, axis=1)
    table = pd.DataFrame({"weight": terms.weights}, index=terms.genes.symbols)[terms.weights != 0]
    formula = " ".join(f"{weight:+g} {gene}" for gene, weight in table["weight"].items())
    logger.info("The clock is %s.", formula)
    params = {"layer": layer, "use_raw": bool(use_raw), "gene_symbols": gene_symbols, "missing": missing}
    store(adata, key_added, "cyclin_clock", params, {"weights": table}, obs={key_added: clock})
    return adata if copy else None


class _Terms(NamedTuple):
    """The clock's genes, a weight for each, and their values of shape (n_samples, n_genes) at some ``positions``."""

    genes: Genes
    weights: Array
    values: Array
    positions: Array


def _default_terms(adata: AnnData, gene_symbols: str | None, layer: str | None, missing: Missing) -> _Terms:
    """A weight of 1 for each expressed cyclin A, and of -1 for each expressed cyclin D."""
    genes, absent = find_genes(adata, [*CYCLIN_A, *CYCLIN_D], gene_symbols)
    if not len(genes):
        has_other_cyclins = len(cyclins_of(adata, gene_symbols)) > 0
        raise _no_default_error(adata, gene_symbols) if has_other_cyclins else absent_error(adata, absent)
    values, positions = Expression.of(adata, genes, layer, missing).load_all()
    signs = np.array([1.0 if symbol.strip().upper() in CYCLIN_A else -1.0 for symbol in genes.symbols])
    is_expressed = np.ptp(values, axis=0) > 0
    weights = np.where(is_expressed, signs, 0.0)
    if not (weights > 0).any() or not (weights < 0).any():
        raise _no_default_error(adata, gene_symbols)
    return _Terms(genes=genes, weights=weights, values=values, positions=positions)


def _weighted_terms(
    adata: AnnData, weights: pd.Series, gene_symbols: str | None, layer: str | None, missing: Missing
) -> _Terms:
    """The user's weights. The genes that the data lack must hold less than half of the total weight."""
    genes, absent = find_genes(adata, list(weights.index), gene_symbols)
    absent_weight = weights[absent].abs().sum()
    if not len(genes) or absent_weight >= weights.abs().sum() / 2:
        raise absent_error(adata, absent)
    values, positions = Expression.of(adata, genes, layer, missing).load_all()
    if absent:
        warn(f"The clock leaves out genes that are not in the data: {listing(absent)}.", GeneWarning)
    return _Terms(genes=genes, weights=weights.drop(absent).to_numpy(), values=values, positions=positions)


def _checked_weights(weights: Mapping[str, float] | pd.Series | pd.DataFrame) -> pd.Series:
    """The argument as floats by gene."""
    if isinstance(weights, pd.DataFrame) and "weight" in weights:
        weights = weights["weight"]
    if not isinstance(weights, Mapping | pd.Series):
        raise ValueError("weights must map genes to numbers, as in {'CCNA2': 1, 'CCND1': -1}.")
    numbers = pd.to_numeric(pd.Series(weights, dtype=object), errors="coerce")
    by_gene = numbers.astype(float).rename(index=str)
    if not np.isfinite(by_gene).all() or not by_gene.any() or not by_gene.index.str.upper().is_unique:
        raise ValueError("weights must give each gene one finite number, and not all of them zero.")
    return by_gene


def _no_default_error(adata: AnnData, gene_symbols: str | None) -> ValueError:
    return ValueError(
        "The default clock needs an expressed cyclin A and an expressed cyclin D. Expressed or not, the data have "
        f"{listing(cyclins_of(adata, gene_symbols).symbols)}. Pass weights= over those, or see pp.fit_clock."
    )
