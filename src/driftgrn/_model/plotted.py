"""The values behind some edges, prepared as the fit saw them, and the groups in the user's own words."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from anndata import AnnData

from .._core.arrays import Array
from .._data import keys
from .._data.genes.lookup import text_array
from .._data.reading.columns import group_rows, numbers, rows_with_values
from .._data.reading.expression import MIN_SAMPLES
from .._data.results.load import Network, derived_from, load_network
from .change.model import Change
from .change.recipe import ChangeRecipe
from .drift.model import Model
from .samples.preparing import read
from .samples.selection import Selection


class GroupValues(NamedTuple):
    """Each group's samples by some genes, followed by any activities that stand for those genes.

    ``regulator_columns`` says which column is each gene's as a regulator. If ``sampled``, a group was too large, and
    only a random part of it is here.
    """

    by_group: dict[str, Array]
    regulator_columns: Array
    sampled: bool


def reference_name(selection: Selection) -> str:
    """The samples of a drift, as in ``"condition: ctrl"``."""
    return f"{selection.groupby}: {', '.join(selection.reference)}" if selection.reference else "all samples"


def gene_means(adata: AnnData, network: Network) -> Array | None:
    """Each gene's mean over all samples, in the matrix that was fitted. None if the object no longer has that."""
    try:
        expression = Selection.from_params(network.genes, network.params).expression(adata)
    except ValueError:
        return None
    if not adata.n_obs:
        return None
    sums, counts = expression.chunks(np.arange(adata.n_obs))(_finite_sums)
    return np.asarray(sums / np.maximum(counts, 1))


def _finite_sums(values: Array, _: Array) -> Array:
    finite = np.isfinite(values)
    return np.array([values.sum(axis=0, where=finite), finite.sum(axis=0)])


def change_shown_with(adata: AnnData, network: Network) -> Change | None:
    """The perturbation whose groups go with a matrix: the matrix itself, or the first that was derived from it."""
    if network.tool == keys.PERTURBATION:
        return Change.of(adata, network)
    names = derived_from(adata, network.key, keys.PERTURBATION)
    return Change.load(adata, names[0]) if names else None


def group_values(adata: AnnData, network: Network, change: Change | None, genes: Array, most: int) -> GroupValues:
    """The values of the network's genes at these indices, in at most ``most`` samples of each of the change's groups.

    Without a change, the reference is the only group. These are the values that the object has now.
    """
    selection = Selection.from_params(network.genes, network.params)
    if change is not None:
        compared = change.recipe.selection
        selection = replace(selection, groupby=compared.groupby, reference=compared.reference)
    is_shown = rows_with_values(
        adata, np.ones(adata.n_obs, dtype=bool), [selection.clock, selection.series], quiet=True
    )
    is_shown &= ~np.isin(text_array(adata.obs_names), _outliers(adata, network, change))

    activity_of = dict(zip(selection.split, selection.activities, strict=False))
    few_genes = replace(
        selection.ungrouped(),
        genes=selection.genes.take(genes),
        split=tuple(range(len(genes))),
        activities=tuple(activity_of.get(gene, "") for gene in genes.tolist()),
        clock=None,
        series=None,
        missing="drop",
        outliers="keep",
    )
    recipe = None if change is None else change.recipe
    by_group = {}
    sampled = False
    for name, in_group in _group_masks(adata, selection, recipe, is_shown).items():
        rows = np.flatnonzero(is_shown & in_group)
        sampled |= len(rows) > most
        chosen = np.isin(np.arange(adata.n_obs), np.random.default_rng(0).permutation(rows)[:most])
        by_group[name] = read(adata, few_genes.on_rows(chosen), load=True, quiet=True).samples.values
    assert few_genes.columns is not None
    return GroupValues(by_group, few_genes.columns, sampled)


def _outliers(adata: AnnData, network: Network, change: Change | None) -> list[str]:
    """The names of the samples that the drift or the change left out."""
    names: list[str] = []
    if change is not None:
        names += list(change.summary.weak.outliers)
        network = load_network(adata, change.drift_key)
    if network.tool == keys.DRIFT:
        names += list(Model.of(adata, network).require_summary().weak.outliers)
    return names


def _group_masks(adata: AnnData, selection: Selection, recipe: ChangeRecipe | None, shown: Array) -> dict[str, Array]:
    """Masks by name. A trend is shown as its two halves."""
    wanted = [selection.reference, *(recipe.contrasts if recipe else ())]
    masks = {", ".join(labels): group_rows(adata, selection.groupby, labels, "group") for labels in wanted if labels}
    masks = masks or {"all samples": shown}
    if recipe is None or recipe.along is None:
        return masks
    in_trend = shown & next(iter(masks.values()))
    label = np.where(in_trend, numbers(adata, recipe.along), np.nan)
    values, counts = np.unique(label[np.isfinite(label)], return_counts=True)
    middle = values[np.abs(counts.cumsum() - counts.sum() / 2).argmin()]
    halves = {f"lower {recipe.along}": label <= middle, f"higher {recipe.along}": label > middle}
    return halves if min(map(np.count_nonzero, halves.values())) >= MIN_SAMPLES else masks
