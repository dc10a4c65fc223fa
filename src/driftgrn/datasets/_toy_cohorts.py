"""Two simulated cancers that share a change."""

import numpy as np
from anndata import AnnData

from .._core.simulation import converging_pair
from .._data import keys
from .._data.genes.panels import CYCLIN_A, CYCLIN_D, PANELS
from .._data.messages import check_number
from .._data.randomness import Seed
from ._simulate import cohort

_CYCLIN_NOISE = 0.4  # leaves the clock informative but imperfect


def toy_cohorts(*, n_obs: int = 3_000, shared: bool = True, rng: Seed = 0) -> tuple[AnnData, AnnData]:
    """Simulate two cancers on the nuclear receptors, with cyclins. The gene names carry no biology.

    The tissues have the same network, except for four linked genes that activate one another in the
    first and inhibit one another in the second. Both diseases lose those links, and so converge.
    Each also changes three edges of its own. Patients are independent, so the cyclin clock follows
    ``obs["cycle_position"]`` but says nothing about the receptors.

    Parameters
    ----------
    n_obs
        The number of samples in each of the four groups.
    shared
        If False, neither disease touches those links, and nothing is shared.
    rng
        The seed.

    Returns
    -------
    Two objects with ``obs["status"]`` (``reference`` or ``disease``), ``var["modelled"]``,
    ``var["true_basket"]``, the true matrices of :func:`simulate` and ``uns["simulated"]``.

    Examples
    --------
    >>> first, second = dg.datasets.toy_cohorts()
    >>> int(first.var["true_basket"].sum()), first.shape
    (4, (6000, 53))
    """
    check_number("n_obs", n_obs, 1, whole=True)
    generator, receptors = np.random.default_rng(rng), PANELS["nuclear_receptors"]
    chain, systems = converging_pair(len(receptors), generator, shared=shared)
    diffusion = np.diag(generator.uniform(0.5, 2, len(receptors)))
    cohorts = []
    for drift, change in systems:
        adata = cohort(drift, change, diffusion, (n_obs, n_obs), None, [*receptors, *CYCLIN_A, *CYCLIN_D], generator)
        position = generator.random(adata.n_obs)
        slopes = np.repeat([2.0, -2.0], [len(CYCLIN_A), len(CYCLIN_D)])
        noise = generator.normal(0, _CYCLIN_NOISE, (adata.n_obs, len(slopes)))
        adata.X[:, len(receptors) :] += np.outer(position - 0.5, slopes) + noise
        adata.obs["cycle_position"] = position
        adata.var[keys.MODELLED] = adata.var_names.isin(receptors)
        adata.var[keys.TRUE_BASKET] = np.isin(np.arange(adata.n_vars), chain) & shared
        cohorts.append(adata)
    return cohorts[0], cohorts[1]
