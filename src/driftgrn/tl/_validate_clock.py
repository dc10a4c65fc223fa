"""Test a clock, beside shuffled orders."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .._choices import Missing
from .._core.arrays import Array
from .._core.statistics.correlation import spearman
from .._core.validation.clock_tests import (
    Verdict,
    against_reference,
    in_order,
    most_variable,
    plain_diffusion,
    without_reference,
)
from .._data import keys
from .._data.genes.lookup import Genes, cyclins_of, modelled_genes
from .._data.messages import check_number, logger, warn
from .._data.randomness import Seed, recorded
from .._data.reading.columns import levels, numbers, rows_with_values
from .._data.reading.expression import MIN_SAMPLES, Expression, raw_view
from .._data.results.store import record_under, store, target
from .._model.currency import clock_digest
from .._model.samples.digest import SAMPLES_DIGEST
from .._model.samples.preparing import read
from .._model.samples.selection import Selection
from ..exceptions import ClockWarning

_SHOWN_GENES = 50  # A panel of the plot can show this many labels.
_FEWEST_PERMUTATIONS = 19  # Fewer could not reach p = 0.05.


def validate_clock(
    adata: AnnData,
    *,
    clock: str = keys.CLOCK,
    reference: str | None = keys.LATENT_TIME,
    groupby: str | None = None,
    n_permutations: int = 199,
    mask_var: str | Array | None = keys.MODELLED,
    gene_symbols: str | None = None,
    layer: str | None = None,
    use_raw: bool = False,
    missing: Missing = "raise",
    rng: Seed = 0,
    n_jobs: int | None = None,
    key_added: str = keys.VALIDATION,
    copy: bool = False,
) -> AnnData | None:
    """Test whether a clock orders the samples better than shuffling does, in each group and overall.

    A clock is ``informative`` if its diffusion matrix is closer to the reference's than shuffled orders' are,
    and it rises with the reference, both at p ≤ 0.05; or if it rises with the reference at p ≤ 0.001.
    The second case vouches only for the order, so read ``pvalue`` before you rely on the clock's diffusion.
    If it falls with the reference instead, it is ``reversed``. Otherwise it is ``no better than chance``.
    With no reference, it is ``informative`` if it shows a direction of time, or neighbours that are more alike
    than a trend explains.

    Parameters
    ----------
    adata
        Normalised, logged expression.
    clock
        The ``obs`` column to test.
    reference
        A numeric or ordered categorical ``obs`` column to test against, or None.
    groupby
        An ``obs`` column of groups, such as clusters. A clock can pass overall just by separating them.
    n_permutations
        The number of shuffled orders.
    mask_var, gene_symbols, layer, use_raw, missing
        As in :func:`drift`.
    rng
        Seed for the shuffles and for breaking ties.
    n_jobs
        The number of joblib workers. It does not change the result.
    key_added
        The name of the result.
    copy
        Return a changed copy instead of changing ``adata``.

    Returns
    -------
    A copy if ``copy``, else None. Sets ``uns["clock_validation"]``: the ``table`` that
    :func:`~driftgrn.get.clock_validation` returns, and with a reference the ``cyclins``' correlations with it
    and the ``diffusion`` under each order.

    Examples
    --------
    >>> adata = dg.datasets.simulate(step=0.1, clock_noise=2)
    >>> dg.tl.validate_clock(adata, clock="clock", reference="time")
    >>> dg.get.clock_validation(adata)["verdict"].tolist()
    ['informative']
    """
    adata = target(adata, copy)
    check_number("n_permutations", n_permutations, _FEWEST_PERMUTATIONS, whole=True)
    clock_values = numbers(adata, clock)
    reference_values = None if reference is None else numbers(adata, reference)
    _warn_if_circular(adata, clock, reference)
    genes = modelled_genes(adata, mask_var, gene_symbols)
    rows = rows_with_values(adata, np.ones(adata.n_obs, dtype=bool), [clock, reference])
    selection = Selection(genes, within=rows, layer=layer, clock=clock, missing=missing, use_raw=bool(use_raw))
    reading = read(adata, selection)
    values = reading.samples.values
    positions = reading.positions
    groups = _groups(adata, groupby, rows, positions)
    generator = np.random.default_rng(rng)

    verdicts = []
    for name, in_group in groups:
        group_values = values[in_group]
        group_clock = clock_values[positions[in_group]]
        if len(group_values) < MIN_SAMPLES:
            verdict = Verdict("too few samples")
        elif reference_values is None:
            verdict = without_reference(group_values, group_clock, n_permutations, generator, n_jobs)
        else:
            group_reference = reference_values[positions[in_group]]
            verdict = against_reference(group_values, group_clock, group_reference, n_permutations, generator, n_jobs)
        verdicts.append({"group": name, "n_obs": len(group_values), **asdict(verdict)})
        logger.info("%s: the clock is %s.", name, verdict.verdict)

    details: dict[str, Any] = {"table": pd.DataFrame(verdicts).rename(index=str)}
    if reference_values is not None:
        details["diffusion"] = _diffusion_by_order(
            values, genes, clock_values[positions], reference_values[positions], generator
        )
        view = raw_view(adata, use_raw, layer)
        positions_by_group = [positions[in_group] for _, in_group in groups]
        details["cyclins"] = _cyclin_correlations(view, gene_symbols, layer, reference_values, positions_by_group)
    params = {
        "clock": clock,
        "reference": reference,
        "groupby": groupby,
        "n_permutations": n_permutations,
        "layer": layer,
        "use_raw": bool(use_raw),
        "rng": recorded(rng),
    }
    details[SAMPLES_DIGEST] = clock_digest(adata, genes, params).record()
    store(adata, key_added, keys.VALIDATION, params, details, genes=genes)
    return adata if copy else None


def _warn_if_circular(adata: AnnData, clock: str, reference: str | None) -> None:
    record = record_under(adata, clock)
    if record and record["tool"] == "fit_clock" and record["params"]["reference"] == reference:
        warn(
            f"{clock!r} was fitted to {reference!r}, which flatters it. Validate {keys.held_out(clock)!r} instead.",
            ClockWarning,
        )


def _groups(adata: AnnData, groupby: str | None, rows: Array, positions: Array) -> list[tuple[str, Array]]:
    """Named masks over ``positions``: one for each group, and last one for all."""
    groups = []
    if groupby is not None:
        rows_with_values(adata, rows, [groupby])  # This warns of the samples that are in no group.
        codes, labels = levels(adata, groupby)
        groups = [(label, codes[positions] == code) for code, label in enumerate(labels)]
    return [*groups, ("all", np.ones(len(positions), dtype=bool))]


def _diffusion_by_order(
    values: Array, genes: Genes, clock_values: Array, reference_values: Array, rng: np.random.Generator
) -> dict[str, Array]:
    """For the plot, the most variable ``genes``, and their diffusion matrix under each of three orders."""
    shown = most_variable(values, _SHOWN_GENES)
    orders = {"reference": reference_values, "clock": clock_values, "shuffled": rng.random(len(clock_values))}
    matrices = {}
    for name, order in orders.items():
        ordered = in_order(values[:, shown], order, rng)
        matrices[name] = plain_diffusion(ordered.values)
    return matrices | {"genes": genes.symbols[shown]}


def _cyclin_correlations(
    adata: AnnData,
    gene_symbols: str | None,
    layer: str | None,
    reference_values: Array,
    positions_by_group: list[Array],
) -> dict[str, Array]:
    """The cyclins, and their rank correlations with the reference, of shape (n_groups, n_cyclins)."""
    cyclins = cyclins_of(adata, gene_symbols)
    correlations = np.full((len(positions_by_group), len(cyclins)), np.nan)
    if len(cyclins):
        expression = Expression.of(adata, cyclins, layer, "drop", quiet=True)
        values, positions = expression.load(np.isfinite(reference_values))
        for row, group_positions in enumerate(positions_by_group):
            in_group = np.isin(positions, group_positions)
            if in_group.sum() >= MIN_SAMPLES:
                group_reference = reference_values[positions[in_group]]
                correlations[row] = [spearman(cyclin, group_reference)[0] for cyclin in values[in_group].T]
    return {"genes": cyclins.symbols, "spearman": correlations}
