"""The subsets of genes whose stability a disease changes most."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, get_args

import numpy as np
import pandas as pd
from anndata import AnnData

from .._choices import SubsetGoal, SubsetMethod
from .._core.progress import progress
from .._core.subsets.cores import core_of, padding_of
from .._core.subsets.enumeration import best_subsets
from .._core.subsets.objective import Objective, Subset, between
from .._data import keys
from .._data.cutoffs import SIGNIFICANT_P
from .._data.messages import check_choice, check_number, listing, warn
from .._data.randomness import Seed, recorded
from .._data.results.store import store, target
from .._model.change.cohorts import FittedCohort, two_cohorts
from ..exceptions import ResultWarning
from ._subset_sizes import checked_sizes, exact_sizes

if TYPE_CHECKING:
    from .._core.subsets.null import Null

_MAX_SDP_GENES = 100  # For every size, SCS needs three cones whose order is the number of genes.
_SIGN_OF_GOAL = {"stabilised": 1, "destabilised": -1}  # The solvers minimise the objective times this.
_OF_A_RIDGE = "The drift is a ridge and no dynamical system, so the subsets' exponents say nothing of stability."
_ANY_SIZE = 0  # This is stored as the size of a semidefinite program that has no constraint on it.


def lyapunov_subsets(
    adata: AnnData,
    other: AnnData | None = None,
    *,
    sizes: int | Iterable[int] | None = None,
    alpha: float = 1.0,
    clip: bool = False,
    method: SubsetMethod = "auto",
    goal: SubsetGoal = "stabilised",
    n_best: int = 3,
    n_restarts: int = 30,
    n_draws: int = 200,
    n_permutations: int = 0,
    group: str | float | None = None,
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
    group
        After ``tl.perturbation(groups=...)``, the group whose change is used. The default is the clearest.
    rng
        Seed for the search and the permutations.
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
    check_choice("method", method, get_args(SubsetMethod))
    check_choice("goal", goal, _SIGN_OF_GOAL)
    check_number("alpha", alpha, 0)
    check_number("n_best", n_best, 1, whole=True)
    check_number("n_restarts", n_restarts, 0, whole=True)
    check_number("n_draws", n_draws, 1, whole=True)
    check_number("n_permutations", n_permutations, 0, whole=True)
    if method == "sdp" and n_permutations:
        raise ValueError("The permutations test the best subsets, which method='sdp' need not find. Use 'auto'.")

    cohorts = [FittedCohort.load(adata, key, group)] if other is None else two_cohorts(adata, other, key, group)
    if group is not None and all(cohort.group is None for cohort in cohorts):
        raise ValueError(f"{key!r} has only one contrast, so leave group= out.")
    matrices = [cohort.matrices for cohort in cohorts]
    objective = replace(between(*matrices), alpha=alpha, clip=clip, sign=_SIGN_OF_GOAL[goal])
    # These are read before the search, so that a cohort that cannot be permuted is refused at once.
    comparisons = [cohort.for_permutations() for cohort in cohorts] if n_permutations else []
    wanted_sizes = checked_sizes(sizes, len(objective))
    generator = np.random.default_rng(rng)

    if method == "sdp":
        program_sizes = [None] if sizes is None else wanted_sizes
        best_by_size, programs = _by_sdp(objective, program_sizes, n_best, n_draws, generator)
        details = {"sdp": programs} | _describe_subsets(objective, best_by_size, enumerated_sizes=[])
    else:
        enumerated_sizes = exact_sizes(len(objective), wanted_sizes, method)
        best_by_size = {size: best_subsets(objective, size, n_best, n_jobs) for size in enumerated_sizes}
        best_by_size |= _search_other_sizes(objective, wanted_sizes, best_by_size, n_best, n_restarts, generator)
        details = _describe_subsets(objective, best_by_size, enumerated_sizes)
    if n_permutations:
        from .._core.subsets.null import subset_null  # numba is slow to import.

        null = subset_null(objective, comparisons, wanted_sizes, n_permutations, np.random.default_rng(rng), n_jobs)
        details |= _against_null(details["table"], null, objective.sign)
    details["group"] = next((cohort.group for cohort in cohorts if cohort.group is not None), None)
    if any(cohort.drift.estimator.is_ridge for cohort in cohorts):
        details["caveat"] = _OF_A_RIDGE
        warn(f"{_OF_A_RIDGE} For a dynamical system, fit the drift with method='pure_lyapunov'.", ResultWarning)
    if sizes is not None:  # Among all sizes, the larger ones are expected to be padded.
        _warn_of_ties(details)

    params = {
        "sizes": None if sizes is None else wanted_sizes,
        "alpha": alpha,
        "clip": clip,
        "method": method,
        "goal": goal,
        "n_best": n_best,
        "rng": recorded(rng),
        "key": key,
        "two_cohorts": other is not None,
        "n_permutations": n_permutations,
    }
    store(adata, key_added, keys.SUBSETS, params, details, genes=cohorts[0].genes, inputs=cohorts[0].stamps)
    return adata if copy else None


def _search_other_sizes(
    objective: Objective,
    sizes: list[int],
    enumerated: dict[int, list[Subset]],
    n_best: int,
    n_restarts: int,
    rng: np.random.Generator,
) -> dict[int, list[Subset]]:
    """The best subsets of the sizes that were not enumerated, by a local search that also starts from the optima."""
    other_sizes = [size for size in sizes if size not in enumerated]
    if not other_sizes:
        return {}
    from .._core.subsets.search import search_subsets  # numba is slow to import.

    optima = [subsets[0] for subsets in enumerated.values()]
    return search_subsets(objective, other_sizes, n_best, n_restarts, rng, optima)


def _by_sdp(
    objective: Objective, sizes: Iterable[int | None], n_best: int, n_draws: int, rng: np.random.Generator
) -> tuple[dict[int, list[Subset]], pd.DataFrame]:
    """The best draws of each size, and a table of the programs. A size of None is one program for all sizes."""
    if len(objective) > _MAX_SDP_GENES:
        raise ValueError(f"method='sdp' takes up to {_MAX_SDP_GENES} genes, not {len(objective):,}. Use method='auto'.")
    from .._core.subsets.sdp import relax, round_draws  # cvxpy is slow to import.

    best_by_size: dict[int, list[Subset]] = {}
    rows = []
    for size in progress(sizes, "semidefinite programs"):
        relaxation = relax(objective, size)
        value = relaxation.value * objective.sign * objective.scale
        rows.append((_ANY_SIZE if size is None else size, value, relaxation.degenerate))
        for subset in round_draws(objective, relaxation, n_draws, rng):  # The best draws come first.
            if size is None or len(subset.genes) == size:
                kept = best_by_size.setdefault(len(subset.genes), [])
                if len(kept) < n_best:
                    kept.append(subset)
    programs = pd.DataFrame(rows, columns=["size", "value", "degenerate"]).rename(index=str)
    if programs["degenerate"].any():
        warn(
            "The semidefinite program's solution is degenerate: its value is zero or it treats all genes alike, "
            "so its draws are arbitrary. Use method='auto'.",
            ResultWarning,
        )
    return best_by_size, programs


def _describe_subsets(
    objective: Objective, best_by_size: dict[int, list[Subset]], enumerated_sizes: list[int]
) -> dict[str, Any]:
    """A ``table`` of the subsets, and masks of their ``members``, ``core`` and ``padding``, with a row for each."""
    ranked: list[tuple[int, Subset]] = []
    for size in sorted(best_by_size):
        ranked += enumerate(best_by_size[size], start=1)
    members = np.zeros((len(ranked), len(objective)), dtype=bool)
    core = np.zeros_like(members)
    padding = np.zeros_like(members)
    rows = []
    for row, (rank, subset) in enumerate(progress(ranked, "exponents")):
        members[row, subset.genes] = True
        core[row, core_of(objective, subset)] = True
        padding[row, padding_of(objective, subset)] = True
        size = len(subset.genes)
        reference_exponent, group_exponent = objective.exponents(subset)
        rows.append((size, rank, objective.value(subset), size in enumerated_sizes, reference_exponent, group_exponent))
    # The types are given so that a table with no rows has them too.
    types = {
        "size": int,
        "rank": int,
        "objective": float,
        "exact": bool,
        "reference_exponent": float,
        "group_exponent": float,
    }
    table = pd.DataFrame(rows, columns=list(types)).astype(types).rename(index=str)
    return {"table": table, "members": members, "core": core, "padding": padding}


def _warn_of_ties(details: dict[str, Any]) -> None:
    table = details["table"]
    padded_sizes = table.loc[details["padding"].any(axis=1) & (table["rank"] == 1), "size"]
    if len(padded_sizes):
        warn(
            f"The best subset of size {listing(padded_sizes, 5)} is one of many that tie, because some of its genes "
            "only fill the size. get.subsets lists those as padding, and the ones that matter as the core.",
            ResultWarning,
        )


def _against_null(table: pd.DataFrame, null: "Null", sign: int) -> dict[str, Any]:
    """The ``table`` with its p-values, and the ``null_band`` of permuted labels' objectives, of shape (2, n_sizes)."""
    costs = sign * table["objective"].to_numpy()
    is_best = (table["rank"] == 1).to_numpy()
    pvalues = null.pvalues_of(table["size"].to_numpy(), costs, is_best)
    band = np.sort(sign * null.band(costs[is_best], SIGNIFICANT_P), axis=0)
    return {"table": table.assign(pvalue=pvalues), "null_band": band}
