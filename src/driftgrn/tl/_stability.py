"""How much the edges depend on the particular samples."""

from typing import Any

import numpy as np
from anndata import AnnData

from .._core.evidence.stability import change_stability, drift_stability, spread
from .._core.statistics.resampling import ResamplingBlocks
from .._data import keys
from .._data.digests import require_fitted
from .._data.messages import check_number, option
from .._data.randomness import Seed, recorded
from .._data.refitting import estimator_of, reference_units, stored_comparison
from .._data.results import load_network, load_system
from .._data.store import store, target


def stability(
    adata: AnnData,
    *,
    key: str = keys.DRIFT,
    n_resamples: int = 100,
    rng: Seed = 0,
    n_jobs: int | None = None,
    key_added: str | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Refit on random halves of the samples, and count how often each edge comes back with its sign.

    Donors are drawn whole, and autocorrelated samples in blocks.
    For a perturbation both groups are halved and the drift is
    refitted too, and :func:`~driftgrn.get.pathways` then gives each pathway's stability as well.

    Parameters
    ----------
    adata
        An object with the result.
    key
        The name of a drift or of a perturbation.
    n_resamples
        The number of halves.
    rng
        Seed for the halves.
    n_jobs
        The number of joblib workers. It does not change the result.
    key_added
        The name of the result; by default ``f"{key}_stability"``.
    copy
        Return a changed copy instead of changing ``adata``.

    Returns
    -------
    A copy if ``copy``, else None. Sets ``varp["drift_stability"]`` or ``varp["perturbation_stability"]``, a
    share between 0 and 1 for each selected edge, and the ``uns`` entry of the same name.

    Examples
    --------
    >>> adata = dg.datasets.simulate(n_genes=10)
    >>> dg.tl.drift(adata)
    >>> dg.tl.stability(adata, n_resamples=20)
    >>> bool(dg.get.edges(adata)["stability"].between(0, 1).all())
    True
    """
    adata = target(adata, copy)
    check_number("n_resamples", n_resamples, 1, whole=True)
    network = load_network(adata, key)
    if network.record.get("tool", keys.DRIFT) not in (keys.DRIFT, keys.PERTURBATION):
        raise ValueError(f"Stability is for a drift or a perturbation, and {key!r} is neither.")
    require_fitted(network, "stability")
    generator = np.random.default_rng(rng)
    details: dict[str, Any] = {}
    if network.record["tool"] == keys.DRIFT:
        units, estimator = reference_units(adata, network), estimator_of(network)
        _check_units(units)
        shares = drift_stability(units, estimator, network.native, n_resamples, generator, n_jobs)
    else:
        groups = stored_comparison(adata, load_system(adata, key)[0], network, stratified=False)
        _check_units(groups.reference, groups.group)
        edges, genes = change_stability(groups, network.native, n_resamples, generator, n_jobs)
        units, shares = groups.reference, spread(edges.mean(axis=0), network.native)
        details = {"edges_kept": edges, "correlations_kept": genes}
    details["block_length"] = len(units.samples) / len(units)
    slot, params = (key_added or keys.stability(key), {"key": key, "n_resamples": n_resamples, "rng": recorded(rng)})
    store(adata, slot, "stability", params, details, genes=network.genes, varp={slot: shares}, inputs=network.stamp)
    return adata if copy else None


def _check_units(*groups: ResamplingBlocks) -> None:
    if min(map(len, groups)) < 2:
        raise ValueError(
            f"Stability halves the donors, and a group has only one. Add donors, or fit without {option('donor')}."
        )
