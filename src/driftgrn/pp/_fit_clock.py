"""Fit a cyclin clock to a reference order."""

from collections.abc import Iterable
from typing import get_args

import numpy as np
import pandas as pd
from anndata import AnnData

from .._choices import ClockFitMethod, Missing
from .._core.arrays import Array
from .._core.statistics.correlation import spearman
from .._core.statistics.samples import sample_order
from .._core.validation.clock_fit import fit_weights, held_out_clock
from .._data import keys
from .._data.genes.absent import absent_error
from .._data.genes.lookup import Genes, as_names, cyclins_of, find_genes
from .._data.genes.panels import CYCLIN_A, CYCLIN_D
from .._data.messages import check_choice, logger
from .._data.randomness import Seed, recorded
from .._data.reading.columns import numbers, rows_with_values
from .._data.reading.expression import Expression, check_sample_count, raw_view
from .._data.results.store import store, target


def fit_clock(
    adata: AnnData,
    reference: str,
    *,
    method: ClockFitMethod = "combination",
    genes: Iterable[str] | None = None,
    gene_symbols: str | None = None,
    layer: str | None = None,
    use_raw: bool = False,
    missing: Missing = "raise",
    rng: Seed = 0,
    key_added: str = keys.FITTED_CLOCK,
    copy: bool = False,
) -> AnnData | None:
    """Find the cyclins that best follow a reference order, and score them on held-out cells.

    The score is the rank correlation under five-fold cross-validation, with the choice of genes made
    again in each fold.

    Parameters
    ----------
    adata
        Normalised, logged expression.
    reference
        A numeric or ordered categorical ``obs`` column. Cells without a value get a clock but do not train it.
    method
        ``"combination"``, a ridge regression on all the cyclins, or ``"pair"``, one cyclin minus another.
    genes
        The candidates. The default is every cyclin in the data.
    gene_symbols
        The ``var`` column of symbols, if ``var_names`` are ids.
    layer, use_raw
        Read this layer, or ``adata.raw``, instead of ``X``.
    missing
        For NaN or infinite values, ``"raise"``, or ``"drop"`` to leave those cells without a clock.
    rng
        Seed for the folds.
    key_added
        The name of the ``obs`` column and of the ``uns`` entry.
    copy
        Return a changed copy instead of changing ``adata``.

    Returns
    -------
    A copy if ``copy``, else None. Sets ``obs["fitted_clock"]``; ``obs["fitted_clock_held_out"]``, which is the
    one to validate against the same reference; and ``uns["fitted_clock"]`` with the held-out ``score`` and
    the ``weights``, which :func:`cyclin_clock` accepts.

    Examples
    --------
    >>> first, second = dg.datasets.toy_cohorts()
    >>> dg.pp.fit_clock(first, "cycle_position")
    >>> first.uns["fitted_clock"]["score"] > 0.5
    True
    >>> dg.pp.cyclin_clock(second, weights=first.uns["fitted_clock"]["weights"])
    """
    adata = target(adata, copy)
    view = raw_view(adata, use_raw, layer)
    check_choice("method", method, get_args(ClockFitMethod))
    reference_values = numbers(adata, reference)
    candidates = _candidates(view, genes, gene_symbols)
    values, positions = Expression.of(view, candidates, layer, missing).load_all()

    has_reference = rows_with_values(adata, np.ones(adata.n_obs, dtype=bool), [reference])
    training_rows = _training_rows(values, reference_values[positions], has_reference[positions])
    training_positions = positions[training_rows]
    training_reference = reference_values[training_positions]
    varies = np.ptp(values[training_rows], axis=0) > 0
    if varies.sum() < 2 or np.ptp(training_reference) == 0:
        raise ValueError(f"A clock needs 2 cyclins that vary, and obs[{reference!r}] must vary. Check the layer.")
    values = values[:, varies]
    training_values = values[training_rows]

    as_pair = method == "pair"
    weights = fit_weights(training_values, training_reference, pair=as_pair)
    clock = np.full(adata.n_obs, np.nan)
    clock[positions] = np.sum(values * weights, axis=1)
    held_out = np.full(adata.n_obs, np.nan)
    generator = np.random.default_rng(rng)
    held_out[training_positions] = held_out_clock(training_values, training_reference, generator, pair=as_pair)
    score, _ = spearman(held_out[training_positions], training_reference)
    logger.info("The fitted clock has a held-out rank correlation of %.2f with %r.", score, reference)

    table = pd.DataFrame({"weight": weights}, index=candidates.symbols[varies])[weights != 0]
    params = {
        "reference": reference,
        "method": method,
        "layer": layer,
        "use_raw": bool(use_raw),
        "missing": missing,
        "rng": recorded(rng),
    }
    obs = {key_added: clock, keys.held_out(key_added): held_out}
    store(adata, key_added, "fit_clock", params, {"score": score, "weights": table}, obs=obs)
    return adata if copy else None


def _candidates(adata: AnnData, names: Iterable[str] | None, gene_symbols: str | None) -> Genes:
    """The named genes, which must all be in the data, or by default its cyclins."""
    if names is None:
        names = cyclins_of(adata, gene_symbols).symbols
    candidates, absent = find_genes(adata, as_names(names), gene_symbols)
    if absent or not len(candidates):
        raise absent_error(adata, absent or [*CYCLIN_A, *CYCLIN_D])
    return candidates


def _training_rows(values: Array, reference_values: Array, has_reference: Array) -> Array:
    """The rows that have a reference, sorted by what they hold so that the folds do not depend on the cells' order."""
    rows = np.flatnonzero(has_reference)
    check_sample_count(len(rows))
    one_series = np.zeros(len(rows))
    return np.asarray(rows[sample_order(values[rows], reference_values[rows], one_series)])
