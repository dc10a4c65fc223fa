"""How much the edges depend on the particular samples."""

import numpy as np
from anndata import AnnData

from .._data import keys
from .._data.messages import check_number
from .._data.randomness import Seed, recorded
from .._data.results.load import load_network, require_fitted
from .._data.results.store import store, target
from .._model.change.model import Change
from .._model.drift.model import Model
from .._model.stability import of_change, of_drift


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

    Donors are drawn whole, and autocorrelated samples in blocks. An edge that rests on an experiment is refitted with
    the noise that halving its samples would add.
    For a perturbation both groups are halved, and
    :func:`~driftgrn.get.pathways` then gives each pathway's stability as well.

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
    if network.tool not in (None, keys.DRIFT, keys.PERTURBATION):
        raise ValueError(f"Stability is for a drift or a perturbation, and {key!r} is neither.")
    require_fitted(network, "stability")
    generator = np.random.default_rng(rng)
    if network.tool == keys.DRIFT:
        shares, details = of_drift(Model.of(adata, network), n_resamples, generator, n_jobs)
    else:
        shares, details = of_change(Change.of(adata, network), n_resamples, generator, n_jobs)
    slot = key_added or keys.stability(key)
    params = {"key": key, "n_resamples": n_resamples, "rng": recorded(rng)}
    store(adata, slot, "stability", params, details, genes=network.genes, varp={slot: shares}, inputs=network.stamp)
    return adata if copy else None
