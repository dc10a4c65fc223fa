"""Pathways through the changed edges."""

from collections.abc import Iterable
from itertools import pairwise
from numbers import Integral
from typing import NamedTuple

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from .._core.arrays import Array, Matrix
from .._core.change.paths import contributions, default_threshold, heaviest_paths
from .._data import keys
from .._data.genes.lookup import var_column
from .._data.messages import check_number, logger, warn
from .._data.reading.columns import label_text
from .._data.results.load import Network, load_network, load_record
from .._data.results.store import store, target
from .._model.change.model import Change
from ..exceptions import ResultWarning

_BASKET_GENES = 5  # This is the size of the largest subset behind a basket score.
_MAX_LENGTH = 8  # This many edges bound the search, which is exponential at worst.


class _Network(NamedTuple):
    """One contrast's change, and each gene's correlation with its label."""

    change: Matrix
    correlation: Array | None


class _Path(NamedTuple):
    weight: float
    genes: tuple[int, ...]
    group: str


def pathways(
    adata: AnnData,
    *,
    length: int | tuple[int, int] = (2, 3),
    threshold: float | None = None,
    through: str | Iterable[str] | None = None,
    n_paths: int = 5,
    correlation: str | None = None,
    group: str | float | None = None,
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
    group
        After ``tl.perturbation(groups=...)``, the only group to search. By default each is searched by itself, and the
        heaviest pathways of them all are kept.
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
    lengths = _checked_lengths(length)
    check_number("threshold", threshold, 0, optional=True)
    check_number("n_paths", n_paths, 1, whole=True)
    change = load_network(adata, key)
    inputs = change.stamp
    through_basket = isinstance(through, str) and through == "basket"
    if through_basket:
        ranked_genes = load_record(adata, basket_key, keys.BASKET)["table"].index
        through = list(ranked_genes[:_BASKET_GENES])
        inputs |= load_network(adata, keys.score(basket_key)).stamp
    is_required = None if through is None else change.genes.mask(through, "through")

    networks = _networks(adata, change, correlation, group)
    weights = {name: contributions(network.change, network.correlation) for name, network in networks.items()}
    used_threshold = default_threshold(sparse.vstack(list(weights.values()))) if threshold is None else threshold
    found = []
    for name, of_group in weights.items():
        found += [
            _Path(*path, name) for path in heaviest_paths(of_group, used_threshold, lengths, n_paths, is_required)
        ]
    paths = sorted(found, key=lambda path: -path.weight)[:n_paths] if len(networks) > 1 else found
    if not paths:
        logger.info("No pathway was found. Try length=1, a lower threshold, or a lower penalty for the perturbation.")

    params = {
        "length": [lengths[0], lengths[-1]],
        "threshold": threshold,
        "n_paths": n_paths,
        "key": key,
        "through": "basket" if through_basket else None,
        "correlation": correlation,
        "group": None if group is None else label_text(group),
    }
    details = {
        "steps": _step_table(paths, networks, weights),
        "threshold": used_threshold,
        "correlation": _phenotype_correlations(adata, change, correlation),
        "through": None if is_required is None else change.genes.symbols[is_required],
    }
    store(adata, key_added, keys.PATHWAYS, params, details, genes=change.genes, inputs=inputs)
    return adata if copy else None


def _networks(adata: AnnData, change: Network, correlation: str | None, group: object) -> dict[str, _Network]:
    """The changes to search, by their group's label. One contrast has the label ``""``."""
    correlations = _phenotype_correlations(adata, change, correlation)
    if correlations is None:
        warn(
            f"varp[{change.key!r}] has no phenotype, so edges weigh their absolute change. "
            "Pass correlation=, a var column, to weigh them as the paper does.",
            ResultWarning,
        )
    fitted = Change.of(adata, change) if change.tool == keys.PERTURBATION and change.fitted else None
    if fitted is None or not fitted.recipe.groups:
        if group is not None:
            raise ValueError(f"{change.key!r} has only one contrast, so leave group= out.")
        return {"": _Network(change.entries, correlations)}
    networks = {}
    for number in range(len(fitted.recipe.groups)) if group is None else [fitted.group_number(group)]:
        of_group = fitted.correlation_of(number) if correlation is None else correlations
        networks[fitted.recipe.groups[number]] = _Network(fitted.weights_of(number), of_group)
    return networks


def _checked_lengths(length: int | tuple[int, int]) -> range:
    """The numbers of edges that a pathway may have."""
    bounds = list(length) if isinstance(length, Iterable) else [length, length]
    is_pair_of_integers = len(bounds) == 2 and all(isinstance(bound, Integral) for bound in bounds)
    if not is_pair_of_integers or not 1 <= bounds[0] <= bounds[1] <= _MAX_LENGTH:
        raise ValueError(
            f"length must be a number of edges from 1 to {_MAX_LENGTH}, or (lowest, highest), not {length!r}."
        )
    shortest, longest = bounds
    return range(shortest, longest + 1)


def _phenotype_correlations(adata: AnnData, change: Network, name: str | None) -> Array | None:
    """Each modelled gene's correlation with the phenotype: from the named ``var`` column, or the perturbation's own."""
    if name is not None:
        of_all_genes = pd.to_numeric(var_column(adata, name), errors="coerce").to_numpy(dtype=float)
        correlations = of_all_genes[change.genes.positions]
        if not np.isfinite(correlations).all():
            raise ValueError(f"var[{name!r}] must have a number for every modelled gene. Use 0 for no correlation.")
        return np.asarray(correlations)
    if change.tool == keys.PERTURBATION:
        return np.asarray(Change.of(adata, change).summary.correlation)
    return None


def _step_table(paths: list[_Path], networks: dict[str, _Network], weights: dict[str, Matrix]) -> pd.DataFrame:
    """A row for each edge of each path. Paths are numbered from 0, and genes are indices among the modelled ones."""
    steps = []
    for number, path in enumerate(paths):
        change, correlation = networks[path.group]
        for regulator, regulated in pairwise(path.genes):
            sizes = (change[regulated, regulator], weights[path.group][regulated, regulator])
            correlations = (0, 0) if correlation is None else correlation[[regulator, regulated]]
            steps.append((number, regulator, regulated, *sizes, path.group, *correlations))
    types = {"path": np.int64, "regulator": np.int64, "target": np.int64, "change": float, "contribution": float}
    of_groups = {"group": object, "regulator_correlation": float, "target_correlation": float}
    table = pd.DataFrame(steps, columns=[*types, *of_groups]).astype(types | of_groups).rename(index=str)
    return table[list(types)] if "" in networks else table
