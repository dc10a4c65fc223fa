"""The values behind some edges, prepared as the fit saw them."""

from dataclasses import replace

import numpy as np
from anndata import AnnData

from .._core.arrays import Array
from . import keys
from .columns import group_rows, label_list, present
from .genes import text_array
from .reading import read
from .results import Network
from .store import inputs_of, listed, records


def group_values(adata: AnnData, network: Network, genes: Array, most: int) -> tuple[dict[str, Array], Array, bool]:
    """Each group's values of some of the network's genes, followed by any activities that stand for them.

    Also returns each gene's column as a regulator, and whether a group was thinned to ``most`` random samples.
    The groups are the reference and, if there is a perturbation, its group.
    """
    whole, related = network.selection, dict(records(adata))
    drift = related.get(network.params.get("drift_key", ""), network.record)
    changes = [r for r in related.values() if r["tool"] == keys.PERTURBATION and network.key in inputs_of(r)]
    change = network.record if network.record.get("tool") == keys.PERTURBATION else next(iter(changes), {})
    active = dict(zip(whole.split, whole.activities, strict=False))
    selection = replace(
        whole, genes=whole.genes.take(genes), clock=None, series=None, missing="drop", outliers="keep",
        split=tuple(range(len(genes))), activities=tuple(active.get(gene, "") for gene in genes.tolist()),
    )  # fmt: skip
    usable = present(adata, np.ones(adata.n_obs, dtype=bool), [whole.clock, whole.series], quiet=True)
    usable &= ~np.isin(text_array(adata.obs_names), [*listed(drift, "outliers"), *listed(change, "outliers")])
    groups, thinned = {}, False
    for labels in (None, *([label_list(change["params"]["group"])] if "group" in change.get("params", {}) else [])):
        rows = np.flatnonzero(usable & group_rows(adata, whole.groupby, labels or whole.reference, "group"))
        thinned |= len(rows) > most
        within = np.isin(np.arange(adata.n_obs), np.random.default_rng(0).permutation(rows)[:most])
        reading = read(adata, selection, labels, within=within, load=True, quiet=True)
        groups[", ".join(labels or whole.reference) or "all samples"] = reading.samples.values
    assert selection.columns is not None
    return groups, selection.columns, thinned
