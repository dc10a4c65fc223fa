"""The genes on which two cancers converge."""

from math import comb

import numpy as np
import pandas as pd
from anndata import AnnData

from .._core.arrays import Array
from .._core.evidence.basket import basket_significance
from .._core.subsets.enumeration import KERNEL_SIZES, basket_scores
from .._core.subsets.objective import between
from .._data import keys
from .._data.messages import check_number, warn
from .._data.randomness import Seed, recorded
from .._data.results.store import Record, check_key, store, target
from .._model.change.cohorts import FittedCohort, two_cohorts
from ..exceptions import ResultWarning
from ._subset_sizes import check_budget


def basket_genes(
    adata: AnnData,
    other: AnnData,
    *,
    max_size: int = 5,
    floor: float = 0.01,
    n_permutations: int = 0,
    rng: Seed = 0,
    n_jobs: int | None = None,
    key: str = keys.PERTURBATION,
    key_added: str = keys.BASKET,
    copy: bool = False,
) -> tuple[AnnData, AnnData] | None:
    """Score the genes whose wiring is more alike in two diseases than in their references.

    With ``M`` and ``M'`` the symmetric parts of the difference between the cohorts' drifts, before and after
    their perturbations, a pair's score sums ``λmax(M[S]) / λmax(M'[S])`` over the subsets ``S`` that hold it.
    A gene's score is the sum over its pairs, weighed down if it is nearly silent. The same change added to both
    cohorts cancels in the score.

    Parameters
    ----------
    adata, other
        Objects with a drift and a perturbation. Their common modelled genes are used.
    max_size
        The largest subset, from 2 to 10.
    floor
        Subsets are skipped if their numerator is not positive, or their denominator is below this share of
        the largest entry of ``M`` and ``M'``.
    n_permutations
        The number of label permutations of each cohort, within the strata of its perturbation.
        A gene is significant if each disease narrows the gap between the cohorts at one of its edges.
    rng
        Seed for the permutations.
    n_jobs
        Workers for the permutations, and threads for the scores. By default one worker and all cores.
        It does not change the result.
    key
        The name of the perturbation in both objects.
    key_added
        The name of the result. Under another name, the slots are ``f"{key_added}_score"`` and so on.
    copy
        Return changed copies instead of changing the objects.

    Returns
    -------
    Copies of both if ``copy``, else None. In both, sets ``varp["basket_score"]``, ``var["basket_score"]`` and
    ``uns["basket_genes"]``; with permutations also ``var["basket_pvalue"]``, adjusted for the number of genes.
    Read them with :func:`~driftgrn.get.basket_genes`.

    Examples
    --------
    >>> first, second = dg.datasets.toy_cohorts()
    >>> for cohort in (first, second):
    ...     dg.tl.drift(cohort, groupby="status", reference="reference")
    ...     dg.tl.perturbation(cohort, group="disease")
    >>> dg.tl.basket_genes(first, second)
    >>> bool(first.var["true_basket"][first.var["basket_score"].idxmax()])
    True
    """
    adata = target(adata, copy)
    other = target(other, copy)
    if max_size not in KERNEL_SIZES:
        raise ValueError(f"max_size must be a whole number from 2 to {KERNEL_SIZES[-1]}, not {max_size!r}.")
    check_number("floor", floor, 1e-9)
    check_number("n_permutations", n_permutations, 0, whole=True)
    first, second = two_cohorts(adata, other, key)
    for cohort in (first, second):  # Both are checked now, so that a refusal leaves neither changed.
        check_key(cohort.adata, key_added, keys.BASKET, [keys.score(key_added)], cohort.stamps)

    matrices = [first.matrices, second.matrices]
    objective = between(*matrices)
    n_subsets = sum(comb(len(objective), size) for size in range(2, max_size + 1))
    check_budget(n_subsets, work=n_subsets, remedy="Lower max_size or choose fewer genes")
    _warn_if_same_change(matrices)
    pair_scores = basket_scores(objective, int(max_size), floor, n_jobs)
    reliability = np.minimum(first.reliability, second.reliability)
    by_gene = pd.DataFrame({"score": pair_scores.sum(axis=1) * reliability})
    if n_permutations:
        comparisons = [first.for_permutations(), second.for_permutations()]
        generator = np.random.default_rng(rng)
        by_gene["pvalue"] = basket_significance(comparisons, matrices, n_permutations, generator, n_jobs)

    params = {"max_size": max_size, "floor": floor, "n_permutations": n_permutations, "rng": recorded(rng), "key": key}
    details = {"n_subsets": n_subsets, "floor": floor * objective.scale}
    for cohort in (first, second):
        _store_in(cohort, key_added, params, details, pair_scores, by_gene)
    return (adata, other) if copy else None


def _warn_if_same_change(matrices: list[tuple[Array, Array]]) -> None:
    """``matrices`` has each cohort's drift and perturbation."""
    first_change, second_change = (change for _, change in matrices)
    if np.array_equal(first_change, second_change):
        warn(
            "The two perturbations are the same or empty, so the basket scores say nothing about the diseases.",
            ResultWarning,
        )


def _store_in(
    cohort: FittedCohort, key: str, params: Record, details: Record, pair_scores: Array, by_gene: pd.DataFrame
) -> None:
    """Store the result in one cohort, under its own names for the shared genes."""
    var = {keys.score(key): _var_column(cohort, by_gene["score"], elsewhere=0.0)}
    if "pvalue" in by_gene:
        var[keys.pvalue(key)] = _var_column(cohort, by_gene["pvalue"], elsewhere=np.nan)
    ranked = by_gene.set_axis(cohort.genes.symbols).sort_values("score", ascending=False, kind="stable")
    store(
        cohort.adata,
        key,
        keys.BASKET,
        params,
        {**details, "table": ranked},
        genes=cohort.genes,
        varp={keys.score(key): pair_scores},
        var=var,
        inputs=cohort.stamps,
    )


def _var_column(cohort: FittedCohort, values: pd.Series, elsewhere: float) -> Array:
    """The shared genes' values, in an array over all the cohort's genes."""
    column = np.full(cohort.adata.n_vars, elsewhere)
    column[cohort.genes.positions] = values
    return column
