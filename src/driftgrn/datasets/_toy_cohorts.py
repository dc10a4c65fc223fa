"""Two simulated cancers that share a change."""

import numpy as np
from anndata import AnnData

from .._core.arrays import Array
from .._core.simulation import converging_pair
from .._data import keys
from .._data.genes.panels import CYCLIN_A, CYCLIN_D, PANELS
from .._data.messages import check_number
from .._data.randomness import Seed
from ._simulate import cohort, random_diffusion

_CYCLIN_SLOPE = 2.0  # Over the cycle, the A cyclins rise by this much and the D cyclins fall by it.
_CYCLIN_NOISE = 0.4  # This standard deviation leaves the clock informative but imperfect.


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
    generator = np.random.default_rng(rng)
    receptors = PANELS["nuclear_receptors"]
    names = [*receptors, *CYCLIN_A, *CYCLIN_D]
    linked_genes, tissues = converging_pair(len(receptors), generator, shared=shared)
    diffusion = random_diffusion(len(receptors), generator)
    cohorts = []
    for drift, change in tissues:
        adata = cohort(drift, change, diffusion, sizes=(n_obs, n_obs), step=None, names=names, rng=generator)
        cycle_position = generator.random(adata.n_obs)
        adata.X[:, len(receptors) :] += _draw_cyclins(cycle_position, generator)
        adata.obs["cycle_position"] = cycle_position
        adata.var[keys.MODELLED] = adata.var_names.isin(receptors)
        adata.var[keys.TRUE_BASKET] = np.isin(np.arange(adata.n_vars), linked_genes) & shared
        cohorts.append(adata)
    first, second = cohorts
    return first, second


def _draw_cyclins(cycle_position: Array, rng: np.random.Generator) -> Array:
    """The A and then the D cyclins about their means, of shape (n_samples, n_cyclins), in the data's units.

    ``cycle_position`` has shape (n_samples,), and runs from 0 to 1.
    """
    slopes = np.repeat([_CYCLIN_SLOPE, -_CYCLIN_SLOPE], [len(CYCLIN_A), len(CYCLIN_D)])
    noise = rng.normal(0, _CYCLIN_NOISE, (len(cycle_position), len(slopes)))
    return np.outer(cycle_position - 0.5, slopes) + noise
