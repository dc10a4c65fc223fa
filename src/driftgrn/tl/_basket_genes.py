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
    adata, other = target(adata, copy), target(other, copy)
    if max_size not in KERNEL_SIZES:
        raise ValueError(f"max_size must be a whole number from 2 to {KERNEL_SIZES[-1]}, not {max_size!r}.")
    check_number("floor", floor, 1e-9)
    check_number("n_permutations", n_permutations, 0, whole=True)
    cohorts = two_cohorts(adata, other, key)
    for cohort in cohorts:
        check_key(cohort.adata, key_added, keys.BASKET, [keys.score(key_added)], cohort.stamps)
    fitted = [cohort.matrices for cohort in cohorts]
    objective = between(*fitted)
    count = sum(comb(len(objective), size) for size in range(2, max_size + 1))
    check_budget(count, count, "Lower max_size or choose fewer genes")
    if np.array_equal(fitted[0][1], fitted[1][1]):
        warn(
            "The two perturbations are the same or empty, so the basket scores say nothing about the diseases.",
            ResultWarning,
        )
    pairs = basket_scores(objective, int(max_size), floor, n_jobs)
    table = pd.DataFrame({"score": pairs.sum(axis=1) * np.minimum(*(cohort.reliability for cohort in cohorts))})
    if n_permutations:
        groups = [cohort.for_permutations() for cohort in cohorts]
        table["pvalue"] = basket_significance(groups, fitted, n_permutations, np.random.default_rng(rng), n_jobs)
    params = {"max_size": max_size, "floor": floor, "n_permutations": n_permutations, "rng": recorded(rng), "key": key}
    for cohort in cohorts:
        _store(cohort, key_added, params, {"n_subsets": count, "floor": floor * objective.scale}, pairs, table)
    return (adata, other) if copy else None


def _store(cohort: FittedCohort, key: str, params: Record, details: Record, pairs: Array, table: pd.DataFrame) -> None:
    genes, var = cohort.genes, {}
    for name, slot, elsewhere in (("score", keys.score(key), 0.0), ("pvalue", keys.pvalue(key), np.nan)):
        if name in table:
            var[slot] = np.full(cohort.adata.n_vars, elsewhere)
            var[slot][genes.positions] = table[name]
    ranked = table.set_axis(genes.symbols).sort_values("score", ascending=False, kind="stable")
    varp, details = {keys.score(key): pairs}, {**details, "table": ranked}
    store(cohort.adata, key, keys.BASKET, params, details, genes=genes, varp=varp, var=var, inputs=cohort.stamps)
