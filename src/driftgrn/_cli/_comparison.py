"""What the command does with the fitted cohorts."""

from argparse import Namespace
from contextlib import nullcontext
from math import comb

from anndata import AnnData

from .. import get, tl
from .._core.evidence.comparison import sharing_refits
from .._data import keys
from .._data.messages import warn
from .._model.change.model import Change
from .._model.drift.model import Model
from .._report import Cohort
from .._settings import settings
from ..exceptions import ResultWarning

_PAPER_THRESHOLD = 0.05  # This is the pathways' threshold as the paper prints it.
_BASKET_SIZE = 5  # Basket scores use subsets of up to this many genes, unless there are too many of those.
_BASKET_SUBSETS = 10**8  # This many subsets take seconds to enumerate, and not minutes.
_WHOLE_CURVE_GENES = 100  # With more genes, a search of every subset size would dominate the run.
_WHOLE_NULL_GENES = 300  # With more genes, so would the permutations of even the smallest subsets.
_FEWEST_PERMUTATIONS = 19  # This many can still reach p = 0.05.


def compare(cohorts: list[Cohort], options: Namespace) -> None:
    """Pathways and, where one group is compared with a reference, subsets and basket genes."""
    if not all(_compares_two_groups(cohort.adata) for cohort in cohorts):
        _pathways_only(cohorts)
        return
    if any(has_too_many_genes(cohort.adata) for cohort in cohorts):
        warn(
            f"Subsets and basket genes are left out, because they take at most {settings.max_genes:,} genes. "
            "For those, run again with fewer --genes.",
            ResultWarning,
        )
        _pathways_only(cohorts)
        return

    threshold = _PAPER_THRESHOLD if options.paper else None
    first = cohorts[0].adata
    if len(cohorts) == 1:
        _subsets(first, None, options)
        tl.pathways(first, threshold=threshold)
        return
    second = cohorts[1].adata
    # Both tools refit the same permutations, so the refits are kept for the second if they are small.
    refits_are_small = _count_genes(first) <= _WHOLE_CURVE_GENES
    with sharing_refits() if refits_are_small else nullcontext():
        _basket_genes(first, second, options)
        _subsets(first, second, options)
    for cohort in cohorts:
        _pathways_through_basket(cohort, threshold)


def _compares_two_groups(adata: AnnData) -> bool:
    change = stored_change(adata)
    return change is not None and bool(change.recipe.group)


def _pathways_only(cohorts: list[Cohort]) -> None:
    """Find the pathways of each cohort that has one contrast, which may be a trend."""
    for cohort in cohorts:
        change = stored_change(cohort.adata)
        if change is not None and not change.recipe.groups:
            tl.pathways(cohort.adata)


def _pathways_through_basket(cohort: Cohort, threshold: float | None) -> None:
    tl.pathways(cohort.adata, threshold=threshold, through="basket")
    if get.pathways(cohort.adata).empty:
        warn(
            f"{cohort.name}: no pathway passes through the top basket genes, so all genes were searched.", ResultWarning
        )
        tl.pathways(cohort.adata, threshold=threshold)


def _basket_genes(first: AnnData, second: AnnData, options: Namespace) -> None:
    n_genes = _count_genes(first)
    max_size = _BASKET_SIZE
    while max_size > 2 and comb(n_genes, max_size) > _BASKET_SUBSETS:
        max_size -= 1
    if max_size < _BASKET_SIZE:
        warn(
            f"With {n_genes:,} genes, basket scores use subsets of up to {max_size} genes instead of {_BASKET_SIZE}.",
            ResultWarning,
        )
    tl.basket_genes(
        first, second, max_size=max_size, n_permutations=options.permutations, rng=options.seed, n_jobs=options.jobs
    )


def _subsets(first: AnnData, second: AnnData | None, options: Namespace) -> None:
    n_genes = _count_genes(first)
    sizes = None if n_genes <= _WHOLE_CURVE_GENES else [1, 2]
    n_permutations = options.permutations
    if n_genes > _WHOLE_NULL_GENES:
        n_permutations = min(n_permutations, _FEWEST_PERMUTATIONS)
    tl.lyapunov_subsets(
        first,
        second,
        sizes=sizes,
        clip=options.paper,
        n_permutations=n_permutations,
        rng=options.seed,
        n_jobs=options.jobs,
    )


def _count_genes(adata: AnnData) -> int:
    return len(Model.load(adata, keys.DRIFT).genes)


def has_too_many_genes(adata: AnnData) -> bool:
    """Whether the drift has more genes than the tools that need every pair can take."""
    return _count_genes(adata) > settings.max_genes


def stored_change(adata: AnnData) -> Change | None:
    """The cohort's perturbation, if the command has compared any groups."""
    return Change.load(adata, keys.PERTURBATION) if keys.PERTURBATION in adata.uns else None
