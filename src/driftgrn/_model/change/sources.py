"""The samples of one contrast, as they are found in the object."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from anndata import AnnData

from ..._core.arrays import Array
from ..._core.statistics.design import FEW_VALUES, codes_of
from ..._data.reading.columns import holds_numbers, levels, numbers, rows_with_values
from ..._data.reading.expression import MIN_SAMPLES
from ..drift.model import Model, ordering_columns
from ..samples.digest import Digest
from ..samples.selection import Selection
from ..samples.usable import Usable
from .recipe import ChangeRecipe


@dataclass(frozen=True)
class Sources:
    """The reference and a group, or the one set of samples along a trend, before any preparation.

    ``label`` has a number for every sample of the object: 1 in the group and otherwise 0, or the trend's value.
    """

    selection: Selection
    groups: list[Usable]
    label: Array
    digest: Digest

    @classmethod
    def read(cls, drift: Model, recipe: ChangeRecipe, labels: Sequence[str], *, load: bool, quiet: bool) -> "Sources":
        """Find one of a recipe's contrasts. ``load`` asks for the rows even where moments would do."""

        def find(selection: Selection, group: Sequence[str] | None = None) -> Usable:
            # The drift has already warned of its own samples.
            is_drifts_own = group is None and (drift.fitted or recipe.along is not None)
            return drift.find_samples(selection, group, load=load, quiet=quiet or is_drifts_own)

        ordering = ordering_columns(recipe.selection, drift.estimator)
        return cls.found(drift.adata, recipe, labels, find, ordering, quiet=quiet)

    @classmethod
    def found(
        cls,
        adata: AnnData,
        recipe: ChangeRecipe,
        labels: Sequence[str],
        find: Callable[..., Usable],
        ordering: Sequence[str] = (),
        *,
        quiet: bool = False,
    ) -> "Sources":
        """The same in any object, with a function that finds the samples of a selection, or of some labels in it.

        ``ordering`` are the columns that order the samples, which go into the digest.
        """
        if recipe.along is not None:
            samples = _along(adata, recipe.selection, recipe.along, find, quiet=quiet)
            digest = Digest.of(adata, recipe.selection, [samples], [recipe.along])
            return cls(recipe.selection, [samples], numbers(adata, recipe.along), digest)
        selection = recipe.selection_against(adata, labels)
        groups = [find(selection), find(selection, labels)]
        label = np.zeros(adata.n_obs)
        label[groups[1].positions] = 1
        return cls(selection, groups, label, Digest.of(adata, selection, groups, ordering))

    @property
    def positions(self) -> Array:
        """The places in the object of the first group's samples, and then of the second's."""
        return np.concatenate([group.positions for group in self.groups])

    def parts(self, adata: AnnData) -> Array:
        """For each of those samples, which of the labels that were pooled into its group it has, counted from zero."""
        if len(self.groups) == 1 or self.selection.groupby is None:
            return np.zeros(len(self.positions), np.intp)
        codes, labels = levels(adata, self.selection.groupby)
        if holds_numbers(adata, self.selection.groupby) and len(labels) > FEW_VALUES:  # It is a measurement.
            codes = np.zeros_like(codes)
        return np.concatenate([codes_of(codes[group.positions]) for group in self.groups])


def _along(adata: AnnData, selection: Selection, name: str, find: Callable[..., Usable], *, quiet: bool) -> Usable:
    """The selection's samples that have a value in this column."""
    label = numbers(adata, name)
    has_value = rows_with_values(adata, np.ones(len(label), bool), [name], quiet=quiet) & np.isfinite(label)
    found = find(selection if has_value.all() else selection.on_rows(has_value))
    _, counts = np.unique(label[found.positions], return_counts=True)
    if counts.sum() - counts.max() < MIN_SAMPLES:
        raise ValueError(
            f"obs[{name!r}] hardly varies among the drift's samples, so there is no trend to fit. Choose another "
            "column, or fit the drift on more samples."
        )
    return found
