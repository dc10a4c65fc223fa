"""A gene-by-gene result as a matrix, an edge list or a graph."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from anndata import AnnData

from .._core.arrays import off_diagonal
from .._data import keys
from .._data.cutoffs import SIGNIFICANT_Q
from .._data.results import block, load_network, stability_key

if TYPE_CHECKING:
    import networkx as nx


def matrix(adata: AnnData, key: str = keys.DRIFT) -> pd.DataFrame:
    """A ``varp`` entry over the modelled genes, with targets in rows and regulators in columns.

    Parameters
    ----------
    adata
        An object with the result.
    key
        Any ``varp`` entry, such as ``"perturbation"``, ``"drift_score"`` or ``"basket_score"``.

    Examples
    --------
    >>> adata = dg.datasets.simulate(n_genes=5)
    >>> dg.tl.drift(adata)
    >>> dg.get.matrix(adata).columns.name
    'regulator'
    """
    network = load_network(adata, key)
    symbols = network.genes.symbols
    return pd.DataFrame(network.matrix, pd.Index(symbols, name="target"), pd.Index(symbols, name="regulator"))


def edges(adata: AnnData, key: str = keys.DRIFT, *, selected: bool = True) -> pd.DataFrame:
    """The edges of a drift or a perturbation, highest score first, without self-loops.

    Parameters
    ----------
    adata
        An object with the result.
    key
        The name of the result, or of your own matrix in ``varp``.
    selected
        List only the edges that have a weight or a q-value of at most 0.1. Otherwise list every scored pair.

    Returns
    -------
    A table with ``regulator``, ``target``, ``weight`` and ``score``, and where they were computed
    ``stability`` and ``qvalue``. The q-value is for a change in the pair, not for its direction.

    Examples
    --------
    >>> adata = dg.datasets.simulate(n_genes=5)
    >>> dg.tl.drift(adata)
    >>> list(dg.get.edges(adata))
    ['regulator', 'target', 'weight', 'score']
    """
    network = load_network(adata, key)
    columns = {"weight": network.matrix, "score": np.abs(network.matrix)}
    if network.fitted:
        slots = {"score": keys.score(key), "stability": stability_key(adata, key), "qvalue": keys.qvalue(key)}
        columns |= {
            name: block(adata, slot, network.genes) for name, slot in slots.items() if slot and slot in adata.varp
        }
    listed = (network.matrix != 0) | (columns.get("qvalue", 1.0) <= SIGNIFICANT_Q)
    targets, regulators = np.nonzero(off_diagonal(listed if selected else listed | (columns["score"] > 0)))
    names = {"regulator": network.genes.symbols[regulators], "target": network.genes.symbols[targets]}
    table = pd.DataFrame(names | {name: values[targets, regulators] for name, values in columns.items()})
    return table.sort_values("score", ascending=False, kind="stable", ignore_index=True)


def graph(adata: AnnData, key: str = keys.DRIFT) -> "nx.DiGraph":
    """The modelled genes as a directed graph, from regulator to target.

    Parameters
    ----------
    adata
        An object with the result.
    key
        The name of the result. Each edge has the columns of :func:`edges` as attributes.

    Examples
    --------
    >>> dg.get.graph(dg.datasets.simulate(n_genes=5), "true_drift").number_of_edges()
    10
    """
    import networkx as nx

    result = nx.from_pandas_edgelist(edges(adata, key), "regulator", "target", edge_attr=True, create_using=nx.DiGraph)
    result.add_nodes_from(load_network(adata, key).genes.symbols)
    return result
