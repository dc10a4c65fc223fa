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

_PAPER_THRESHOLD = 0.05  # as printed
_BASKET_SUBSETS = 10**8  # seconds of enumeration, not minutes
_WHOLE_CURVE_GENES = 100  # above this the search would dominate the run
_WHOLE_NULL_GENES = 300  # and above this, its permutations
_FEWEST = 19  # permutations that can reach p = 0.05


def compare(cohorts: list[Cohort], options: Namespace) -> None:
    """Pathways and, where one group is compared with a reference, subsets and basket genes."""
    first, other = cohorts[0].adata, cohorts[1].adata if len(cohorts) == 2 else None
    n_genes = len(Model.load(first, keys.DRIFT).genes)
    changes = [stored_change(cohort.adata) for cohort in cohorts]
    recipes = [None if change is None else change.recipe for change in changes]
    two_groups = all(recipe is not None and recipe.group for recipe in recipes)
    large = any(too_many(cohort.adata) for cohort in cohorts)
    if two_groups and large:
        warn(
            f"Subsets and basket genes are left out, because they take at most {settings.max_genes:,} genes. "
            "For those, run again with fewer --genes.",
            ResultWarning,
        )
    if large or not two_groups:
        for cohort, recipe in zip(cohorts, recipes, strict=True):
            if recipe is not None and not recipe.groups:
                tl.pathways(cohort.adata)
        return
    with sharing_refits() if other is not None and n_genes <= _WHOLE_CURVE_GENES else nullcontext():
        _gene_sets(first, other, n_genes, options)
    threshold = _PAPER_THRESHOLD if options.paper else None
    for cohort in cohorts:
        tl.pathways(cohort.adata, threshold=threshold, through=None if other is None else "basket")
        if other is not None and get.pathways(cohort.adata).empty:
            warn(
                f"{cohort.name}: no pathway passes through the top basket genes, so all genes were searched.",
                ResultWarning,
            )
            tl.pathways(cohort.adata, threshold=threshold)


def _gene_sets(first: AnnData, other: AnnData | None, n_genes: int, options: Namespace) -> None:
    if other is not None:
        max_size = max(size for size in range(2, 6) if size == 2 or comb(n_genes, size) <= _BASKET_SUBSETS)
        if max_size < 5:
            warn(
                f"With {n_genes:,} genes, basket scores use subsets of up to {max_size} genes instead of 5.",
                ResultWarning,
            )
        tl.basket_genes(
            first, other, max_size=max_size, n_permutations=options.permutations, rng=options.seed, n_jobs=options.jobs
        )
    sizes = None if n_genes <= _WHOLE_CURVE_GENES else [1, 2]
    tl.lyapunov_subsets(
        first,
        other,
        sizes=sizes,
        clip=options.paper,
        n_permutations=options.permutations if n_genes <= _WHOLE_NULL_GENES else min(options.permutations, _FEWEST),
        rng=options.seed,
        n_jobs=options.jobs,
    )


def too_many(adata: AnnData) -> bool:
    """Whether the drift has more genes than the tools that need every pair can take."""
    return len(Model.load(adata, keys.DRIFT).genes) > settings.max_genes


def stored_change(adata: AnnData) -> Change | None:
    """The cohort's perturbation, if the command has compared any groups."""
    return Change.load(adata, keys.PERTURBATION) if keys.PERTURBATION in adata.uns else None
