"""The two sets of samples in which a perturbation is found and then repeated: two cohorts, or two halves of one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from operator import add
from typing import NamedTuple

import numpy as np
import pandas as pd
from anndata import AnnData

from ..._core.arrays import Array
from ..._core.change.contrast import Contrast
from ..._core.change.records import ChangeSettings
from ..._core.validation.recurrence import random_half
from ..._data import keys
from ..._data.genes.lookup import Genes, every_gene
from ..._data.messages import listing, option, warn
from ..._data.reading.columns import COMPARISON, Labels, label_list, levels
from ..._data.reading.expression import MIN_SAMPLES
from ..._data.results.store import record_under
from ...exceptions import SampleWarning
from ..change.arguments import check_apart
from ..change.compared import Compared
from ..change.edges import edge_table
from ..change.fitting import fit_compared
from ..change.layout import estimates
from ..change.model import Change
from ..change.recipe import ChangeRecipe
from ..change.sources import Sources
from ..drift.model import Model
from ..samples.selection import Selection
from ..samples.usable import complete_rows, usable
from .replicates import shared_genes


class OtherLabels(NamedTuple):
    """What the second cohort calls its column and its groups, where that is not what the first does."""

    groupby: str | None
    reference: Labels | None
    group: Labels | None


@dataclass(frozen=True)
class Repeat:
    """One contrast in both sets of samples.

    Attributes
    ----------
    edges : DataFrame
        The scored changes of the first set, with genes by their indices there.
    first, second : Contrast
    gene_in_second : int array of shape (n_genes,)
        Each of the first set's genes among the second's, or -1.
    n_shared_samples
        The number of samples that were found in both sets.
    """

    edges: pd.DataFrame
    first: Contrast
    second: Contrast
    gene_in_second: Array
    n_shared_samples: int = 0

    def can_test(self, targets: Array, regulators: Array) -> Array:
        """Mask of the edges whose two genes vary in the second set."""
        second = self.second
        is_target = np.append(second.trust[: second.n_genes] > 0, False)
        is_regulator = np.zeros(second.n_genes + 1, bool)
        is_regulator[second.regulator_genes] = second.trust[second.regulator_columns] > 0
        return np.asarray(is_target[self.gene_in_second[targets]] & is_regulator[self.gene_in_second[regulators]])


def in_halves(change: Change, rng: np.random.Generator) -> dict[str, Repeat]:
    """For each group, fit the perturbation afresh on half of the samples or donors. The other half is for the test."""
    change.check_samples()
    recipe = replace(change.recipe, n_permutations=0)
    in_first = _first_half(change, rng)
    repeats = {}
    for name, labels in zip(recipe.contrast_names, recipe.contrasts, strict=True):
        halves = []
        for rows in (in_first, ~in_first):
            of_half = replace(recipe, selection=recipe.selection.on_rows(rows))
            sources = Sources.read(change.drift, of_half, labels, load=recipe.needs_rows, quiet=True)
            halves.append(Compared.of(change.adata, sources, guarded=recipe.guarded))
        edges = edge_table(
            estimates(fit_compared(change.drift, recipe, halves[0], rng, n_jobs=None).fit), selected=False
        )
        first, second = (_contrast(half, change.drift.may_regulate, change, rng) for half in halves)
        repeats[name] = Repeat(edges, first, second, np.arange(first.n_genes))
    return repeats


def _first_half(change: Change, rng: np.random.Generator) -> Array:
    """Mask of half of each label's samples. Donors go whole, and samples in real time go in one stretch."""
    adata = change.adata
    recipe = change.recipe
    selection = recipe.selection
    label = np.zeros(adata.n_obs, np.intp)
    if recipe.along is None and selection.groupby is not None:
        for code, labels in enumerate([selection.reference, *recipe.contrasts], start=1):
            if labels:
                in_group = change.drift.find_samples(selection, labels).positions
                _check_can_halve(len(in_group))
                label[in_group] = code
    if selection.nuisance.donor is not None:
        donor = levels(adata, selection.nuisance.donor)[0] + 1
        # Donors who have the same set of labels are halved together, so that pairs are shared out evenly.
        labels_of_donor = pd.Series(label).groupby(donor).transform(lambda codes: hash(frozenset(codes)))
        return random_half(donor, pd.factorize(labels_of_donor)[0], rng)
    if change.follows_real_time:
        return np.asarray(adata.obs[selection.clock].groupby(label).rank(method="first", pct=True) <= 0.5)
    return random_half(np.arange(adata.n_obs), label, rng)


def _check_can_halve(n_samples: int) -> None:
    if n_samples < 2 * MIN_SAMPLES:
        raise ValueError(
            f"Each half needs {MIN_SAMPLES} samples of each group, and one group has {n_samples} in all. Pass a second "
            "cohort as other=."
        )


def in_two_cohorts(change: Change, other: AnnData, asked: OtherLabels, rng: np.random.Generator) -> dict[str, Repeat]:
    """For each group that both cohorts have, the stored perturbation and the other cohort's samples."""
    their_genes = every_gene(other, None)
    position = shared_genes(change.drift.genes, np.flatnonzero(change.drift.may_regulate), their_genes)
    shared = np.flatnonzero(position >= 0)
    shared = shared[np.argsort(position[shared])]
    gene_in_second = np.full(len(position), -1)
    gene_in_second[shared] = np.arange(len(shared))
    may_regulate = change.drift.may_regulate[shared]
    theirs = _recipe_in(other, change, asked, Genes.at(other, position[shared], their_genes.symbols), shared)

    repeats = {}
    for number, name in enumerate(change.recipe.contrast_names):
        if change.recipe.groups and name not in theirs.groups:
            continue
        labels = (name,) if change.recipe.groups else theirs.group
        sources = Sources.found(other, theirs, labels, partial(usable, other))
        ours = change.samples(number, load=False)
        second = _contrast(Compared.of(other, sources, guarded=True), may_regulate, None, rng)
        first = _contrast(ours, change.drift.may_regulate, None, rng)
        repeats[name] = Repeat(
            change.edges_of(number), first, second, gene_in_second, _n_shared_samples(ours.sources, sources)
        )
    return repeats


def _recipe_in(other: AnnData, change: Change, asked: OtherLabels, genes: Genes, shared: Array) -> ChangeRecipe:
    """The same comparison in the other cohort. ``shared`` are the indices of its ``genes`` among the first cohort's."""
    recipe = change.recipe
    if (asked.group is not None and not recipe.group) or (asked.reference is not None and recipe.along):
        raise ValueError(
            f"{option('other_group')} is for a perturbation of one group, and a trend has no reference either. "
            "Leave it out, and give several groups the same labels in both cohorts."
        )
    column = asked.groupby or recipe.along or recipe.selection.groupby
    if column is None or column not in other.obs:
        raise ValueError(
            f"The other cohort has no obs[{column!r}]. Pass {option('other_groupby')}, one of {listing(other.obs)}."
        )
    selection = _selection_in(other, change, genes, shared)
    if recipe.along is not None:
        return ChangeRecipe(selection, along=column)

    reference = tuple(label_list(asked.reference)) or recipe.selection.reference
    group = tuple(label_list(asked.group)) or recipe.group
    _check_labels(other, column, reference, "other_reference")
    _check_labels(other, column, group, "other_group")
    selection = replace(selection, groupby=column, reference=reference)
    if group:
        check_apart(other, selection, list(group))
        return ChangeRecipe(selection, group=group)
    return ChangeRecipe(selection, groups=_groups_in(other, selection, recipe.groups))


def _selection_in(other: AnnData, change: Change, genes: Genes, shared: Array) -> Selection:
    """How to read the other cohort: as its own drift does if it has one, and otherwise as the first cohort is read."""
    ours = change.recipe.selection
    selection = replace(ours.ungrouped(), clock=None, series=None)
    if record_under(other, change.drift_key).get("tool") == keys.DRIFT:
        theirs = Model.load(other, change.drift_key).selection
        selection = replace(selection, nuisance=theirs.nuisance, layer=theirs.layer, use_raw=theirs.use_raw)
    selection = replace(change.drift.recipe, selection=selection).moved_to(other, genes, shared).selection
    strata = ours.nuisance.strata if ours.nuisance.strata in other.obs else None
    regulators = tuple(np.flatnonzero(change.drift.may_regulate[shared]).tolist())
    return replace(selection, split=regulators, nuisance=replace(selection.nuisance, strata=strata))


def _absent(other: AnnData, column: str, labels: Sequence[str]) -> list[str]:
    _, present = levels(other, column)
    return [label for label in labels if label not in present and not COMPARISON.fullmatch(label)]


def _check_labels(other: AnnData, column: str, labels: Sequence[str], argument: str) -> None:
    absent = _absent(other, column, labels)
    if absent:
        _, present = levels(other, column)
        raise ValueError(
            f"The other cohort has no label {listing(absent)}, but {listing(present)}. Pass {option(argument)}."
        )


def _groups_in(other: AnnData, selection: Selection, groups: Sequence[str]) -> tuple[str, ...]:
    """Those of several groups of which the other cohort has enough samples. The rest are named in a warning."""
    assert selection.groupby is not None
    absent = _absent(other, selection.groupby, groups)
    present = [label for label in groups if label not in absent]
    kept = tuple(
        label for label in present if complete_rows(other, selection, [label], quiet=True).sum() >= MIN_SAMPLES
    )
    lacking = f"The other cohort has under {MIN_SAMPLES} samples of {listing(sorted(set(groups) - set(kept)))}"
    if not kept:
        raise ValueError(f"{lacking}. Its labels are {listing(levels(other, selection.groupby)[1])}. Name them alike.")
    if len(kept) < len(groups):
        warn(f"{lacking}, whose changes are not tested.", SampleWarning)
    return kept


def _n_shared_samples(first: Sources, second: Sources) -> int:
    """The number of samples that are in both cohorts, which can be seen only where those have the same genes."""
    ours, theirs = (reduce(add, (group.libraries for group in sources.groups)) for sources in (first, second))
    if ours.n_genes != theirs.n_genes:
        return 0
    n_ours = len(ours.unit)
    return int(np.sum((ours + theirs).originals()[n_ours:] < n_ours))


def _contrast(compared: Compared, may_regulate: Array, of: Change | None, rng: np.random.Generator) -> Contrast:
    """The samples, ready for each target's regression. Those ``of`` a change in real time are permuted in blocks."""
    lengths = of.summary.autocorrelation_lengths if of is not None and of.follows_real_time else ()
    settings = ChangeSettings(regulators=may_regulate, reliability=compared.reliability)
    return Contrast.of(compared.groups, compared.coarse_design(rng, lengths), settings, compared.design_effect)
