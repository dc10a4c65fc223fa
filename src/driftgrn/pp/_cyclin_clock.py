"""Order samples by a combination of cyclins."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from anndata import AnnData

from .._core.arrays import Array
from .._data import keys
from .._data.genes.lookup import Genes, absent_error, cyclins_of, find_genes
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
    missing: str = "raise",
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
    given = None if weights is None else _as_series(weights)
    names = [*CYCLIN_A, *CYCLIN_D] if given is None else list(given.index)
    genes, absent = find_genes(view, names, gene_symbols)
    if not len(genes) or (given is not None and 2 * given[absent].abs().sum() >= given.abs().sum()):
        if given is None and len(cyclins_of(view, gene_symbols)):
            raise _no_default(view, gene_symbols)
        raise absent_error(view, absent)
    values, positions = Expression.of(view, genes, layer, missing).load(np.ones(adata.n_obs, dtype=bool))
    if given is None:
        used = _default_weights(genes, values)
        if not (used > 0).any() or not (used < 0).any():
            raise _no_default(view, gene_symbols)
    else:
        used = given.drop(absent).to_numpy()
        if absent:
            warn(f"The clock leaves out genes that are not in the data: {listing(absent)}.", GeneWarning)
    clock = np.full(adata.n_obs, np.nan)
    clock[positions] = np.sum(values * used, axis=1)  # a matrix product could round tied samples apart
    table = pd.DataFrame({"weight": used}, index=genes.symbols)[used != 0]
    logger.info("The clock is %s.", " ".join(f"{weight:+g} {gene}" for gene, weight in table["weight"].items()))
    params = {"layer": layer, "use_raw": bool(use_raw), "gene_symbols": gene_symbols, "missing": missing}
    store(adata, key_added, "cyclin_clock", params, {"weights": table}, obs={key_added: clock})
    return adata if copy else None


def _as_series(weights: Mapping[str, float] | pd.Series | pd.DataFrame) -> pd.Series:
    if isinstance(weights, pd.DataFrame) and "weight" in weights:
        weights = weights["weight"]
    if not isinstance(weights, Mapping | pd.Series):
        raise ValueError("weights must map genes to numbers, as in {'CCNA2': 1, 'CCND1': -1}.")
    series = pd.to_numeric(pd.Series(weights, dtype=object), errors="coerce").astype(float).rename(index=str)
    if not np.isfinite(series).all() or not series.any() or not series.index.str.upper().is_unique:
        raise ValueError("weights must give each gene one finite number, and not all of them zero.")
    return series


def _default_weights(genes: Genes, values: Array) -> Array:
    signs = np.array([1.0 if symbol.strip().upper() in CYCLIN_A else -1.0 for symbol in genes.symbols])
    return np.where(np.ptp(values, axis=0) > 0, signs, 0.0)


def _no_default(adata: AnnData, gene_symbols: str | None) -> ValueError:
    return ValueError(
        "The default clock needs an expressed cyclin A and an expressed cyclin D. Expressed or not, the data have "
        f"{listing(cyclins_of(adata, gene_symbols).symbols)}. Pass weights= over those, or see pp.fit_clock."
    )
