"""A gene-by-gene result as a matrix, an edge list or a graph."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from anndata import AnnData

from .._core.arrays import dense, values_at
from .._core.change.power import interval
from .._data import keys
from .._data.genes.loci import same_locus
from .._data.genes.lookup import text_array
from .._data.messages import check_number
from .._data.results.load import Network, as_qvalues, edge_matrices, load_network, stability_key
from .._model.change.edges import edge_table
from .._model.change.model import Change
from .._model.drift.model import Model
from .._model.plotted import gene_means
from .._model.samples.selection import Selection

if TYPE_CHECKING:
    import networkx as nx

from .._core.arrays import Array

_MIN_STABILITY = 0.5  # A regulon keeps the edges that recur in at least this share of the resamples.


def matrix(adata: AnnData, key: str = keys.DRIFT) -> pd.DataFrame:
    """A ``varp`` entry over the modelled genes, with targets in rows and regulators in columns.

    Past ``settings.max_genes``, it has columns only for the genes that may regulate.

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
    columns = _regulator_indices(network) if network.too_large else np.arange(len(symbols))
    values = dense(network.entries[:, columns])
    if keys.holds_qvalues(key):
        values = as_qvalues(values)
    return pd.DataFrame(
        values, index=pd.Index(symbols, name="target"), columns=pd.Index(symbols[columns], name="regulator")
    )


def _regulator_indices(network: Network) -> Array:
    """The genes that may regulate or, if the record does not name them, those that have an entry in their column."""
    regulators = Selection.from_params(network.genes, network.params).split
    return np.array(regulators) if regulators else np.unique(network.entries.indices)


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
    ``stability`` and ``qvalue``. The q-value is for a change in the pair, not for its direction. Other
    columns appear where they apply:

    - ``target_qvalue``: for a change in the target, from this regulator or from one that resembles it. Where that is
      significant and none of the target's edges is, ``likely_regulators`` lists those that may have changed.
    - ``reference_weight`` and ``group_weight``: a changed edge's weight before and after. ``lower`` and ``upper`` are a
      95% interval for the change, about an estimate that is not shrunk as ``weight`` is. ``z`` is its z-score.
    - ``group``: after ``tl.perturbation(groups=...)``, which lists only selected edges.
    - ``evidence``: after a screen, ``"experiment"`` if hitting the regulator moved this target, at a q-value of at
      most 0.1 and as the edge's sign says. Otherwise it is ``"association"``.
    - ``in_prior``: the edge was given as a prior or went into an activity, and is no discovery.
    - ``same_locus``: the genes are neighbours or antisense, by their names or by ``chromosome``, ``start`` and ``end``
      in ``var``. They go together without any regulation.

    Examples
    --------
    >>> adata = dg.datasets.simulate(n_genes=5)
    >>> dg.tl.drift(adata)
    >>> list(dg.get.edges(adata))
    ['regulator', 'target', 'weight', 'score']
    """
    network = load_network(adata, key)
    change = Change.of(adata, network) if network.tool == keys.PERTURBATION else None
    if change is not None and network.fitted and change.summary.edges is not None:
        table = _edges_by_group(adata, network, change.summary.edges)
    else:
        table = edge_table(edge_matrices(adata, network), selected=selected)

    if "z" in table:
        table = _with_intervals(table)
    if (
        change is not None
        and change.summary.unexplained_targets is not None
        and len(change.summary.unexplained_targets)
    ):
        table = _with_likely_regulators(table, change.summary.unexplained_targets)

    # So far the table names its genes by their indices.
    targets = table["target"].to_numpy()
    regulators = table["regulator"].to_numpy()
    symbols = network.genes.symbols
    table = table.assign(regulator=symbols[regulators], target=symbols[targets])
    for name in table.columns:
        if name.endswith("qvalue"):
            table[name] = as_qvalues(table[name].to_numpy())

    drift = Model.of(adata, network) if network.tool == keys.DRIFT else None
    if drift is not None and drift.screen is not None and drift.screen.tested is not None:
        is_shown = drift.screen.shows(regulators, targets, table["weight"].to_numpy())
        table["evidence"] = np.where(is_shown, "experiment", "association")
    if change is not None and change.drift_key in adata.varp:  # A change has the prior of its drift.
        drift = change.drift
    if drift is not None and drift.given_edges is not None:
        table["in_prior"] = values_at(drift.given_edges, targets, regulators) != 0
    are_neighbours = same_locus(adata.var.iloc[network.genes.positions], symbols, targets, regulators)
    if are_neighbours.any():
        table["same_locus"] = are_neighbours
    return table.sort_values("score", ascending=False, kind="stable", ignore_index=True)


def _with_intervals(table: pd.DataFrame) -> pd.DataFrame:
    """Replace the standard errors by the weight after the change, and a 95% interval for the change.

    The interval is about the estimate that no penalty has shrunk, and reaches as far as a selected edge's weight.
    """
    lower, upper = interval(table["z"].to_numpy(), table["error"].to_numpy())
    selected_weight = table["weight"].where(table["weight"] != 0)
    sizes = {
        "reference_weight": table["reference_weight"],
        "group_weight": table["reference_weight"] + table["weight"],
        "lower": np.fmin(lower, selected_weight),
        "upper": np.fmax(upper, selected_weight),
        "z": table["z"],
    }
    return table.drop(columns=["z", "error", "reference_weight"]).assign(**sizes)


def _with_likely_regulators(table: pd.DataFrame, unexplained: pd.DataFrame) -> pd.DataFrame:
    """Name the likely regulators in every row of a changed target whose regulator is uncertain."""
    by = [name for name in ("group", "target") if name in table]
    likely = unexplained.astype({"group": object, "likely_regulators": object})[[*by, "likely_regulators"]]
    return table.merge(likely, how="left", on=by).fillna({"likely_regulators": ""})


def _edges_by_group(adata: AnnData, network: Network, stored_edges: pd.DataFrame) -> pd.DataFrame:
    """The edge list that a comparison of several groups stored, with any stability after the score."""
    table = stored_edges.reset_index(drop=True)
    table.insert(0, "group", text_array(table.pop("group")))
    stability_name = stability_key(adata, network.key)
    if stability_name is not None:
        table.insert(table.columns.get_loc("score") + 1, "stability", adata.uns[stability_name]["by_group"])
    return table


def graph(adata: AnnData, key: str = keys.DRIFT) -> "nx.DiGraph":
    """The modelled genes as a directed graph, from regulator to target.

    Parameters
    ----------
    adata
        An object with the result.
    key
        The name of the result.

    Returns
    -------
    A graph whose edges have the columns of :func:`edges` as attributes; of several groups, the clearest one's. Each
    node has its ``degree``, its ``mean_expression`` over all samples, and its ``role``: ``"regulator"`` if an edge
    leaves it, ``"target"`` if edges only enter it, and otherwise ``"isolated"``.

    Examples
    --------
    >>> dg.get.graph(dg.datasets.simulate(n_genes=5), "true_drift").number_of_edges()
    10
    """
    import networkx as nx

    network = load_network(adata, key)
    symbols = network.genes.symbols
    table = edges(adata, key).drop_duplicates(["regulator", "target"])
    digraph = nx.from_pandas_edgelist(table, "regulator", "target", edge_attr=True, create_using=nx.DiGraph)
    digraph.add_nodes_from(symbols)
    for gene, degree in digraph.degree:
        digraph.nodes[gene].update(role=_role(digraph, gene), degree=degree)
    means = gene_means(adata, network)
    if means is not None:
        nx.set_node_attributes(digraph, dict(zip(symbols, means.tolist(), strict=True)), "mean_expression")
    return digraph


def _role(digraph: "nx.DiGraph", gene: str) -> str:
    if digraph.out_degree(gene):
        return "regulator"
    return "target" if digraph.in_degree(gene) else "isolated"


def regulons(adata: AnnData, key: str = keys.DRIFT, *, max_targets: int | None = None) -> pd.DataFrame:
    """The selected edges in decoupler's form, for ``decoupler.mt.ulm(adata, dg.get.regulons(adata))``.

    After :func:`~driftgrn.tl.stability`, edges that recur in under half of the resamples are left out.

    Parameters
    ----------
    adata
        An object with a drift.
    key
        The name of the drift.
    max_targets
        Keep only this many of each regulator's best targets.

    Returns
    -------
    A table with ``source``, ``target`` and the signed ``weight``. Targets are named as in ``var_names``.

    Examples
    --------
    >>> adata = dg.datasets.simulate(n_genes=5)
    >>> dg.tl.drift(adata)
    >>> list(dg.get.regulons(adata))
    ['source', 'target', 'weight']
    """
    check_number("max_targets", max_targets, 1, whole=True, optional=True)
    table = edges(adata, key)
    genes = load_network(adata, key).genes
    table = table[table["weight"] != 0]
    if "stability" in table:
        table = table[table["stability"] >= _MIN_STABILITY]
    if max_targets is not None:
        table = table.groupby("regulator").head(max_targets)
    table = table.sort_values("regulator", kind="stable")
    target_ids = genes.ids[pd.Index(genes.symbols).get_indexer(table["target"])]
    return pd.DataFrame(
        {"source": table["regulator"].to_numpy(), "target": target_ids, "weight": table["weight"].to_numpy()}
    )
