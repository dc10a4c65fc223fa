"""Check the arguments of ``tl.perturbation`` against its drift and its object."""

from dataclasses import replace
from typing import get_args

import numpy as np
from anndata import AnnData

from ..._choices import ChangeMethod
from ..._core.arrays import Array
from ..._core.change.regression import are_much_alike
from ..._core.estimators.stationary import Stationary
from ..._core.network.data import GroupData
from ..._data.messages import check_choice, check_number, listing, warn
from ..._data.reading.columns import Labels, column, group_rows, label_list, levels
from ..._data.reading.expression import MIN_SAMPLES
from ..._settings import settings
from ...exceptions import SampleWarning
from ..drift.model import Model
from ..samples.selection import Selection
from ..samples.usable import complete_rows
from .compared import Compared
from .recipe import ChangeRecipe
from .sources import Sources


def checked_change_recipe(
    drift: Model, recipe: ChangeRecipe, group: Labels | None, groups: Labels | None, strata: str | None
) -> ChangeRecipe:
    """Complete a recipe that holds the user's plain arguments with the groups that are to be compared."""
    adata = drift.adata
    check_choice("method", recipe.method, get_args(ChangeMethod))
    check_number("penalty", recipe.penalty, 0, optional=True)
    check_number("n_permutations", recipe.n_permutations, 0, whole=True)
    if recipe.method == "paper" and recipe.penalty is not None:
        raise ValueError("method='paper' has no penalty. Leave it unset, or use method='lasso'.")
    if strata is not None:
        column(adata, strata)
    if sum(choice is not None for choice in (group, groups, recipe.along)) != 1:
        raise ValueError("Pass one of group=, for one group; groups=, for several; or along=, for a trend.")

    selection = _checked_grouping(drift, recipe, several=groups is not None)
    selection = replace(selection, nuisance=replace(selection.nuisance, strata=strata))
    is_default = (recipe.method, recipe.solver.name) == ("lasso", "native")
    if selection.split and not is_default:
        if len(drift.genes) > settings.max_genes or selection.activity:
            raise ValueError(
                "This drift fitted each target by itself, which only the default method and solver can follow. "
                "Leave them unset, or fit the drift on fewer genes."
            )
        selection = replace(selection, split=())
    recipe = replace(recipe, selection=selection, guarded=recipe.method != "paper")
    if group is not None:
        check_apart(adata, selection, label_list(group))
        recipe = replace(recipe, group=tuple(label_list(group)))
    if groups is not None:
        recipe = replace(recipe, groups=_large_groups(adata, selection, groups))
    return replace(recipe, by_target=is_default and _suits_regression(drift, recipe))


def _suits_regression(drift: Model, recipe: ChangeRecipe) -> bool:
    """Whether the equation between two covariances has no firm drift to stand on.

    A ridge is no dynamical system. Among genes that are much alike, snapshots leave the drift too uncertain, and one
    change moves so many covariances that the equation cannot tell it from the drift's own error.
    """
    if recipe.selection.split or drift.estimator.is_ridge:
        return True
    if not isinstance(drift.estimator, Stationary) or drift.estimator.uses_order:
        return False
    # The genes are judged within the compared groups, since a difference in means makes any genes alike.
    sources = Sources.read(drift, recipe, recipe.contrasts[0], load=False, quiet=True)
    moments = GroupData.pooled(Compared.of(drift.adata, sources, guarded=False).groups).moments
    return are_much_alike(moments.correlation, moments.count)


def _checked_grouping(drift: Model, recipe: ChangeRecipe, *, several: bool) -> Selection:
    """The recipe's selection, which may differ from the drift's only for the user's own matrix and for ``groups``."""
    selection = recipe.selection
    if recipe.along is not None:
        return selection.ungrouped() if recipe.along == selection.groupby else selection
    is_of_all_samples = drift.selection.groupby is None
    if several and is_of_all_samples and selection.groupby is not None:
        return selection
    if selection.groupby is None or (drift.fitted and is_of_all_samples):
        caller = "tl.drift" if drift.fitted else "tl.perturbation"
        raise ValueError(
            f"There is no reference group. Pass groupby= and reference= to {caller}. "
            f"obs has {listing(drift.adata.obs)}."
        )
    if drift.fitted and not selection.reads_like(drift.selection):
        raise ValueError("The grouping and the layer are the drift's. To change them, run tl.drift again.")
    return selection


def _reference_rows(adata: AnnData, selection: Selection) -> Array:
    if not selection.reference:
        return np.zeros(adata.n_obs, bool)
    return group_rows(adata, selection.groupby, selection.reference, "reference")


def check_apart(adata: AnnData, selection: Selection, labels: list[str]) -> None:
    """Refuse a group that shares samples with the reference."""
    if (_reference_rows(adata, selection) & group_rows(adata, selection.groupby, labels, "group")).any():
        raise ValueError(f"{listing(labels)} is the reference, or part of it. Pass another label as the group.")


def _large_groups(adata: AnnData, selection: Selection, groups: Labels) -> tuple[str, ...]:
    """The labels that are each to be compared. Those with too few samples are skipped."""
    assert selection.groupby is not None
    labels = list(dict.fromkeys(label_list(groups)))
    if isinstance(groups, str) and groups == "all":
        codes, every_label = levels(adata, selection.groupby)
        labels = [every_label[code] for code in np.unique(codes[~_reference_rows(adata, selection) & (codes >= 0)])]
    for label in labels:
        check_apart(adata, selection, [label])
    small = [label for label in labels if complete_rows(adata, selection, [label], quiet=True).sum() < MIN_SAMPLES]
    if len(small) == len(labels):
        raise ValueError(
            f"No group of obs[{selection.groupby!r}] beside the reference has {MIN_SAMPLES} samples. Merge some."
        )
    if small:
        warn(f"These groups have under {MIN_SAMPLES} samples, and are skipped: {listing(small)}.", SampleWarning)
    return tuple(label for label in labels if label not in small)
