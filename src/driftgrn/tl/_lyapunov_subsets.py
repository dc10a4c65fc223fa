"""The subsets of genes whose stability a disease changes most."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .._core.progress import progress
from .._core.subsets.cores import core_of
from .._core.subsets.enumeration import best_subsets
from .._core.subsets.objective import Objective, Subset, between
from .._data import keys
from .._data.cutoffs import SIGNIFICANT_P
from .._data.messages import check_choice, check_number, warn
from .._data.randomness import Seed, recorded
from .._data.results.store import store, target
from .._model.change.cohorts import FittedCohort, two_cohorts
from ..exceptions import ResultWarning
from ._subset_sizes import checked_sizes, exact_sizes

if TYPE_CHECKING:
    from .._core.subsets.null import Null

_MAX_SDP_GENES = 100  # SCS needs three cones of this order for every size
_SIGNS = {"stabilised": 1, "destabilised": -1}


def lyapunov_subsets(
    adata: AnnData,
    other: AnnData | None = None,
    *,
    sizes: int | Iterable[int] | None = None,
    alpha: float = 1.0,
    clip: bool = False,
    method: str = "auto",
    goal: str = "stabilised",
    n_best: int = 3,
    n_restarts: int = 30,
    n_draws: int = 200,
    n_permutations: int = 0,
    rng: Seed = 0,
    n_jobs: int | None = None,
    key: str = keys.PERTURBATION,
    key_added: str = keys.SUBSETS,
    copy: bool = False,
) -> AnnData | None:
    """For each size, find the genes ``S`` that minimise ``λmax(M'[S]) - α λmax(M[S])``.

    ``M`` and ``M'`` are the symmetric parts of the drift before and after the perturbation. With a second
    cohort they come from the differences between the cohorts, so a low value marks genes on which the two
    diseases converge.

    Parameters
    ----------
    adata, other
        Objects with a drift and a perturbation.
    sizes
        The sizes wanted. The default is all.
    alpha
        The weight of the reference's eigenvalue.
    clip
        Clip both eigenvalues at zero, as the paper's equation does.
    method
        ``"exact"`` enumerates, up to ``settings.max_subsets``. ``"search"`` is a local search. ``"auto"``
        enumerates the sizes within ``settings.auto_subsets`` and searches the rest. ``"sdp"`` is the paper's
        Algorithm 4: as printed with ``sizes=None``, and otherwise with a constraint for each size.
    goal
        ``"stabilised"`` minimises the objective, and ``"destabilised"`` maximises it.
    n_best
        The number of subsets kept for each size.
    n_restarts, n_draws
        The search's random starts, and the SDP's random roundings.
    n_permutations
        The number of label permutations, each of which refits the drift and the perturbation and searches again.
        Two cohorts are permuted together, so a small p-value says that at least one of the diseases matters.
    rng
        Seed for those.
    n_jobs
        Threads for the enumeration; by default, all cores. Also workers for the permutations; by default, one.
        It does not change the result.
    key
        The name of the perturbation.
    key_added
        The name of the result.
    copy
        Return a changed copy instead of changing ``adata``.

    Returns
    -------
    A copy if ``copy``, else None. Sets ``uns["lyapunov_subsets"]`` in ``adata``. Read it with
    :func:`~driftgrn.get.subsets`.

    Examples
    --------
    >>> adata = dg.datasets.simulate(n_genes=10, n_changes=3)
    >>> dg.tl.drift(adata, groupby="status", reference="reference")
    >>> dg.tl.perturbation(adata, group="disease")
    >>> dg.tl.lyapunov_subsets(adata, sizes=[2, 3])
    >>> dg.get.subsets(adata)["exact"].tolist()
    [True, True]
    """
    adata = target(adata, copy)
    check_choice("method", method, ("auto", "exact", "search", "sdp"))
    check_choice("goal", goal, _SIGNS)
    check_number("alpha", alpha, 0)
    for name, value, lowest in (
        ("n_best", n_best, 1),
        ("n_restarts", n_restarts, 0),
        ("n_draws", n_draws, 1),
        ("n_permutations", n_permutations, 0),
    ):
        check_number(name, value, lowest, whole=True)
    if method == "sdp" and n_permutations:
        raise ValueError("The permutations test the best subsets, which method='sdp' need not find. Use 'auto'.")
    cohorts = [FittedCohort.load(adata, key)] if other is None else two_cohorts(adata, other, key)
    cohort, objective = cohorts[0], between(*(each.matrices for each in cohorts))
    groups = [each.for_permutations() for each in cohorts if n_permutations]
    objective = replace(objective, alpha=alpha, clip=clip, sign=_SIGNS[goal])
    wanted, generator = checked_sizes(sizes, len(objective)), np.random.default_rng(rng)

    details: dict[str, Any] = {}
    if method == "sdp":
        exact: list[int] = []
        best, details = _by_sdp(objective, [None] if sizes is None else wanted, n_best, n_draws, generator)
    else:
        exact = exact_sizes(len(objective), wanted, method)
        best = {size: best_subsets(objective, size, n_best, n_jobs) for size in exact}
        if searched := [size for size in wanted if size not in best]:
            from .._core.subsets.search import search_subsets  # numba is slow to import

            known = [subsets[0] for subsets in best.values()]
            best |= search_subsets(objective, searched, n_best, n_restarts, generator, known)
    params = {"sizes": None if sizes is None else wanted, "alpha": alpha, "clip": clip, "method": method, "goal": goal}
    params |= {"n_best": n_best, "rng": recorded(rng), "key": key, "two_cohorts": other is not None}
    params["n_permutations"] = n_permutations
    details |= _tables(objective, best, exact)
    if n_permutations:
        from .._core.subsets.null import subset_null  # numba is slow to import

        null = subset_null(objective, groups, wanted, n_permutations, np.random.default_rng(rng), n_jobs)
        details |= _tested(details["table"], null, objective.sign)
    store(adata, key_added, keys.SUBSETS, params, details, genes=cohort.genes, inputs=cohort.stamps)
    return adata if copy else None


def _by_sdp(
    objective: Objective, sizes: Iterable[int | None], n_best: int, n_draws: int, rng: np.random.Generator
) -> tuple[dict[int, list[Subset]], dict[str, Any]]:
    if len(objective) > _MAX_SDP_GENES:
        raise ValueError(f"method='sdp' takes up to {_MAX_SDP_GENES} genes, not {len(objective):,}. Use method='auto'.")
    from .._core.subsets.sdp import relax, round_draws  # cvxpy is slow to import

    best: dict[int, list[Subset]] = {}
    programs = []
    for size in progress(sizes, "semidefinite programs"):
        relaxation = relax(objective, size)
        programs.append((size or 0, relaxation.value * objective.sign * objective.scale, relaxation.degenerate))
        for subset in round_draws(objective, relaxation, n_draws, rng):
            if size in (None, len(subset.genes)) and len(best.setdefault(len(subset.genes), [])) < n_best:
                best[len(subset.genes)].append(subset)
    table = pd.DataFrame(programs, columns=["size", "value", "degenerate"]).rename(index=str)
    if table["degenerate"].any():
        warn(
            "The semidefinite program's solution is degenerate: its value is zero or it treats all genes alike, "
            "so its draws are arbitrary. Use method='auto'.",
            ResultWarning,
        )
    return best, {"sdp": table}


def _tables(objective: Objective, best: dict[int, list[Subset]], exact: list[int]) -> dict[str, Any]:
    ranked = [(rank, subset) for size in sorted(best) for rank, subset in enumerate(best[size], 1)]
    (members, core), rows = np.zeros((2, len(ranked), len(objective)), dtype=bool), []
    for row, (rank, subset) in enumerate(progress(ranked, "exponents")):
        members[row, subset.genes] = core[row, core_of(objective, subset)] = True
        rows.append((len(subset.genes), rank, objective.value(subset), *objective.exponents(subset)))
    types = {"size": int, "rank": int, "objective": float, "reference_exponent": float, "group_exponent": float}
    table = pd.DataFrame(rows, columns=list(types)).astype(types).rename(index=str)
    table.insert(3, "exact", table["size"].isin(exact))
    return {"table": table, "members": members, "core": core}


def _tested(table: pd.DataFrame, null: "Null", sign: int) -> dict[str, Any]:
    """The table with its p-values, and the band of objectives that permuted labels give."""
    costs = sign * table["objective"].to_numpy()
    is_best = (table["rank"] == 1).to_numpy()
    pvalues = null.pvalues_of(table["size"].to_numpy(), costs, is_best)
    band = np.sort(sign * null.band(costs[is_best], SIGNIFICANT_P), axis=0)
    return {"table": table.assign(pvalue=pvalues), "null_band": band}
