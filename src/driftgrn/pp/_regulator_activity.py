"""Regulators' activities, from their known targets."""

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from .._core.network.activity import activities
from .._data import keys
from .._data.expression import Expression, raw_view
from .._data.genes import every_gene, text_array
from .._data.messages import check_number, listing, logger, option
from .._data.priors import edge_table
from .._data.store import store, target


def regulator_activity(
    adata: AnnData,
    net: pd.DataFrame,
    *,
    min_targets: int = 1,
    gene_symbols: str | None = None,
    layer: str | None = None,
    use_raw: bool = False,
    missing: str = "raise",
    key_added: str = keys.ACTIVITY,
    copy: bool = False,
) -> AnnData | None:
    """Estimate how active each regulator is in each sample, from the expression of its known targets.

    A receptor's mRNA says little about its activity. Pass ``activity="activity"`` to :func:`~driftgrn.tl.drift` to
    use these values on the regulators' side. Every gene in the object counts as a target, modelled or not.

    Parameters
    ----------
    adata
        Normalised, logged expression.
    net
        Known edges, with decoupler's columns ``source``, ``target`` and optionally ``weight``, which is negative
        for repression. ``decoupler.op.collectri()`` gives one.
    min_targets
        The fewest targets that a regulator must have in the data.
    gene_symbols, layer, use_raw, missing
        As in :func:`~driftgrn.tl.drift`.
    key_added
        The name of the result.
    copy
        Return a changed copy instead of changing ``adata``.

    Returns
    -------
    A copy if ``copy``, else None. Sets ``obsm["activity"]``, a table of samples by regulators with mean 0 and
    deviation 1, and ``uns["activity"]`` with the part of the ``net`` that was used.

    Examples
    --------
    >>> adata = dg.datasets.simulate(n_genes=10)
    >>> net = dg.get.edges(adata, "true_drift").rename(columns={"regulator": "source"})
    >>> dg.pp.regulator_activity(adata, net)
    >>> dg.tl.drift(adata, activity="activity")
    >>> "in_prior" in dg.get.edges(adata)
    True
    """
    adata = target(adata, copy)
    view = raw_view(adata, use_raw, layer)
    check_number("min_targets", min_targets, 1, whole=True)
    table, everything = edge_table(net, "net"), every_gene(view, gene_symbols)
    table = table.assign(position=everything.indices(table["target"]))
    used = table[table["position"] >= 0]
    used = used[used.groupby("source")["target"].transform("size") >= min_targets]
    if used.empty:
        raise ValueError(
            f"No regulator in net has {min_targets} of its targets in the data. It has {listing(table['target'], 4)}, "
            f"and the data {listing(everything.symbols, 4)}. Use the same names, if need be with "
            f"{option('gene_symbols')}."
        )
    (rows, positions), (columns, sources) = (pd.factorize(used[name], sort=True) for name in ("position", "source"))
    expression = Expression.of(view, everything.take(np.asarray(positions)), layer, missing)
    survey, usable = expression.survey(np.arange(adata.n_obs))
    values = np.full((adata.n_obs, len(sources)), np.nan)
    prior = sparse.csr_matrix((used["weight"].to_numpy(), (rows, columns)))
    values[usable] = activities(expression.source(usable), survey.profile, prior)

    logger.info("%d regulators have an activity, from %d of the %d edges.", len(sources), len(used), len(table))
    params = {"min_targets": min_targets, "layer": layer, "use_raw": bool(use_raw), "missing": missing}
    kept = used.assign(target=everything.ids[used["position"]]).drop(columns="position").reset_index(drop=True)
    result = pd.DataFrame(values, adata.obs_names, text_array(sources))
    store(adata, key_added, "regulator_activity", params, {"net": kept.rename(index=str)}, obsm={key_added: result})
    return adata if copy else None
