"""The values behind some edges, prepared as the fit saw them, and the groups in the user's own words."""

from dataclasses import replace

import numpy as np
from anndata import AnnData

from .._core.arrays import Array
from .._data import keys
from .._data.genes.lookup import text_array
from .._data.reading.columns import group_rows, label_list, numbers, present
from .._data.reading.expression import MIN_SAMPLES, Expression, raw_genes, raw_view
from .._data.results.load import Network
from .._data.results.store import Record, inputs_of, listed, records
from .samples.preparing import read
from .samples.selection import Selection


def group_name(params: Record, role: str) -> str:
    """The reference, or what is compared with it, as in ``"condition: stim"``."""
    if role == "group" and "along" in params:
        return str(params["along"])
    labels = listed(params, role) or (listed(params, "groups") if role == "group" else [])
    return f"{params['groupby']}: {', '.join(labels)}" if labels else "all samples"


def gene_means(adata: AnnData, network: Network) -> Array | None:
    """Each gene's mean over all samples, in the matrix that was fitted. None if the object no longer has that."""
    selection = network.selection
    try:
        view = raw_view(adata, selection.use_raw, selection.layer)
        genes = raw_genes(view, network.genes) if selection.use_raw else network.genes
        expression = Expression.of(view, genes, selection.layer, "drop", quiet=True)
    except ValueError:
        return None
    if not adata.n_obs:
        return None
    sums, counts = expression.chunks(np.arange(adata.n_obs))(_finite_sums)
    return np.asarray(sums / np.maximum(counts, 1))


def _finite_sums(values: Array, _: Array) -> Array:
    finite = np.isfinite(values)
    return np.array([values.sum(axis=0, where=finite), finite.sum(axis=0)])


def group_values(
    adata: AnnData, network: Network, genes: Array, most: int, change: Record | None = None
) -> tuple[dict[str, Array], Array, bool]:
    """Each group's values of some of the network's genes, followed by any activities that stand for them.

    Also returns each gene's column as a regulator, and whether a group was thinned to ``most`` random samples.
    The groups are those of the ``change``, by default the network's own, and otherwise just the reference.
    """
    related = dict(records(adata))
    drift = related.get(network.params.get("drift_key", ""), network.record)
    if change is None:
        changes = [r for r in related.values() if r["tool"] == keys.PERTURBATION and network.key in inputs_of(r)]
        change = network.record if network.record.get("tool") == keys.PERTURBATION else next(iter(changes), {})
    params, whole = change.get("params", {}), network.selection
    if params:
        whole = replace(whole, groupby=params.get("groupby"), reference=tuple(listed(params, "reference")))
    active = dict(zip(whole.split, whole.activities, strict=False))
    selection = replace(
        whole, genes=whole.genes.take(genes), clock=None, series=None, missing="drop", outliers="keep",
        split=tuple(range(len(genes))), activities=tuple(active.get(gene, "") for gene in genes.tolist()),
        groupby=None, reference=(),
    )  # fmt: skip
    usable = present(adata, np.ones(adata.n_obs, dtype=bool), [whole.clock, whole.series], quiet=True)
    usable &= ~np.isin(text_array(adata.obs_names), [*listed(drift, "outliers"), *listed(change, "outliers")])
    groups, thinned = {}, False
    for name, mask in _groups(adata, whole, params, usable).items():
        thinned |= len(rows := np.flatnonzero(usable & mask)) > most
        within = np.isin(np.arange(adata.n_obs), np.random.default_rng(0).permutation(rows)[:most])
        groups[name] = read(adata, selection, within=within, load=True, quiet=True).samples.values
    assert selection.columns is not None
    return groups, selection.columns, thinned


def _groups(adata: AnnData, selection: Selection, params: Record, usable: Array) -> dict[str, Array]:
    """Masks by name. A trend is shown as its two halves."""
    wanted = [selection.reference, label_list(params.get("group")), *([label] for label in listed(params, "groups"))]
    masks = {", ".join(labels): group_rows(adata, selection.groupby, labels, "group") for labels in wanted if labels}
    masks = masks or {"all samples": usable}
    if (name := params.get("along")) is None:
        return masks
    values = np.where(usable & next(iter(masks.values())), numbers(adata, name), np.nan)
    cuts, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    cut = cuts[np.abs(counts.cumsum() - counts.sum() / 2).argmin()]
    halves = {f"lower {name}": values <= cut, f"higher {name}": values > cut}
    return halves if min(map(np.count_nonzero, halves.values())) >= MIN_SAMPLES else masks
