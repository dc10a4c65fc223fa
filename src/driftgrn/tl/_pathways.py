"""Pathways through the changed edges."""

from collections.abc import Iterable
from itertools import pairwise
from numbers import Integral

import numpy as np
import pandas as pd
from anndata import AnnData

from .._core.arrays import Array, values_at
from .._core.change.paths import contributions, default_threshold, heaviest_paths
from .._data import keys
from .._data.genes.lookup import var_column
from .._data.messages import check_number, logger, warn
from .._data.results.load import Network, load_network, load_record
from .._data.results.store import store, target
from .._model.change.model import Change
from ..exceptions import ResultWarning

_BASKET_GENES = 5  # the size of the largest subset behind a basket score
_MAX_LENGTH = 8  # bounds the search, which is exponential at worst


def pathways(
    adata: AnnData,
    *,
    length: int | tuple[int, int] = (2, 3),
    threshold: float | None = None,
    through: str | Iterable[str] | None = None,
    n_paths: int = 5,
    correlation: str | None = None,
    key: str = keys.PERTURBATION,
    basket_key: str = keys.BASKET,
    key_added: str = keys.PATHWAYS,
    copy: bool = False,
) -> AnnData | None:
    """Find the heaviest chains of changed edges (the paper's Algorithm 3).

    An edge's contribution is its change times its target's correlation with the disease label, so it is
    positive when the change pushes the target the way that the disease does. A pathway is a simple path,
    and weighs the sum of its contributions.

    Parameters
    ----------
    adata
        An object with a perturbation.
    length
        The number of edges, or its lowest and highest values; at most 8.
    threshold
        The smallest contribution that an edge may have. The default is a tenth of the 90th percentile.
    through
        Genes of which a pathway must hold at least one, or ``"basket"`` for the top five basket genes.
    n_paths
        The most pathways to keep.
    correlation
        A ``var`` column of correlations with the phenotype, in place of those of the perturbation's labels.
    key, basket_key
        The names of the perturbation and of the basket genes.
    key_added
        The name of the result.
    copy
        Return a changed copy instead of changing ``adata``.

    Returns
    -------
    A copy if ``copy``, else None. Sets ``uns["pathways"]``, with the ``threshold`` used and a table of
    ``steps``. Read it with :func:`~driftgrn.get.pathways`.

    Examples
    --------
    >>> adata, _ = dg.datasets.toy_cohorts()
    >>> dg.tl.drift(adata, groupby="status", reference="reference")
    >>> dg.tl.perturbation(adata, group="disease")
    >>> dg.tl.pathways(adata, length=2, n_paths=2)
    >>> [len(genes) for genes in dg.get.pathways(adata)["genes"]]
    [3, 3]
    """
    adata = target(adata, copy)
    lengths = _lengths(length)
    check_number("threshold", threshold, 0, optional=True)
    check_number("n_paths", n_paths, 1, whole=True)
    change = load_network(adata, key)
    inputs, basket = change.stamp, isinstance(through, str) and through == "basket"
    if basket:
        through = list(load_record(adata, basket_key, keys.BASKET)["table"].index[:_BASKET_GENES])
        inputs |= load_network(adata, keys.score(basket_key)).stamp
    required = None if through is None else change.genes.mask(through, "through")

    phenotype = _correlation(adata, change, correlation)
    weights = contributions(change.entries, phenotype)
    cut = default_threshold(weights) if threshold is None else threshold
    paths = heaviest_paths(weights, cut, lengths, n_paths, required)
    if not paths:
        logger.info("No pathway was found. Try length=1, a lower threshold, or a lower penalty for the perturbation.")
    steps = [(rank, *edge) for rank, (_, path) in enumerate(paths) for edge in pairwise(path)]
    table = pd.DataFrame(np.array(steps, dtype=np.int64).reshape(-1, 3), columns=["path", "regulator", "target"])
    at = table["target"].to_numpy(), table["regulator"].to_numpy()
    table["change"], table["contribution"] = values_at(change.entries, *at), values_at(weights, *at)
    params = {"length": [lengths[0], lengths[-1]], "threshold": threshold, "n_paths": n_paths, "key": key}
    params |= {"through": "basket" if basket else None, "correlation": correlation}
    details = {"steps": table.rename(index=str), "threshold": cut, "correlation": phenotype}
    details["through"] = None if required is None else change.genes.symbols[required]
    store(adata, key_added, keys.PATHWAYS, params, details, genes=change.genes, inputs=inputs)
    return adata if copy else None


def _lengths(length: int | tuple[int, int]) -> range:
    ends = list(length) if isinstance(length, Iterable) else [length, length]
    if (
        len(ends) != 2
        or not all(isinstance(end, Integral) for end in ends)
        or not 1 <= ends[0] <= ends[1] <= _MAX_LENGTH
    ):
        raise ValueError(
            f"length must be a number of edges from 1 to {_MAX_LENGTH}, or (lowest, highest), not {length!r}."
        )
    return range(ends[0], ends[1] + 1)


def _correlation(adata: AnnData, change: Network, name: str | None) -> Array | None:
    if name is not None:
        values = pd.to_numeric(var_column(adata, name), errors="coerce").to_numpy(dtype=float)[change.genes.positions]
        if not np.isfinite(values).all():
            raise ValueError(f"var[{name!r}] must have a number for every modelled gene. Use 0 for no correlation.")
        return np.asarray(values)
    if change.tool == keys.PERTURBATION:
        return np.asarray(Change.of(adata, change).summary.correlation)
    warn(
        f"varp[{change.key!r}] has no phenotype, so edges weigh their absolute change. "
        "Pass correlation=, a var column, to weigh them as the paper does.",
        ResultWarning,
    )
    return None
