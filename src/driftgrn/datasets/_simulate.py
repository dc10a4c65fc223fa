"""One simulated cohort."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from anndata import AnnData

from .._core.arrays import Array
from .._core.simulation import draw, random_change, random_drift, stationary_covariance
from .._data import keys
from .._data.messages import check_number
from .._data.randomness import Seed
from .._data.results.store import embed

BASELINE = 8.0  # puts the values where logged expression lies
_PER_TARGET = 100  # samples, as a Perturb-seq screen has
_SHIFT = 0.5  # about two thirds of a gene's deviation


def simulate(
    n_obs: int = 1_000,
    n_genes: int = 30,
    *,
    n_regulators: int = 2,
    step: float | None = None,
    clock_noise: float = 0.0,
    n_changes: int = 0,
    change_size: float = 1.0,
    n_disease: int | None = None,
    n_knockouts: int = 0,
    rng: Seed = 0,
) -> AnnData:
    """Simulate a random stable network, by exact Ornstein-Uhlenbeck transitions.

    Self-decay is U(0.8, 1.5), edges have either sign and size U(0.4, 1) / √n_regulators, and the diffusion is
    diagonal, U(0.5, 2). In the disease, the target of a changed edge also shifts its mean the same way.

    Parameters
    ----------
    n_obs, n_genes
        The numbers of reference samples and of genes.
    n_regulators
        The number of regulators of each gene.
    step
        The time between the samples of a path. None gives independent samples, whose order means nothing.
    clock_noise
        The deviation of the clock's error, in steps.
    n_changes, change_size
        The number of edges that the disease changes, each by U(0.8, 1.2) times this size.
    n_disease
        The number of disease samples. The default is 200 if there are changes, and otherwise none.
    n_knockouts
        The number of genes, from the first, that a screen knocks out. Each has 100 more reference samples, in which it
        is cut off from its regulators and falls by three deviations. ``obs["target"]`` names it, or is ``"control"``.
    rng
        The seed.

    Returns
    -------
    Samples by genes, with ``obs["status"]`` (``reference`` or ``disease``), ``obs["time"]``, ``obs["clock"]``,
    ``varp["true_drift"]``, ``varp["true_perturbation"]``, ``varp["true_diffusion"]`` and ``uns["simulated"]``.
    The true matrices are in the data's units, as ``tl.drift(scale=False)`` gives them.

    Examples
    --------
    >>> dg.datasets.simulate(100, 10, n_changes=3).shape
    (300, 10)
    """
    n_disease = (200 if n_changes else 0) if n_disease is None else n_disease
    for name, value, lowest in (("n_obs", n_obs, 1), ("n_genes", n_genes, 2), ("n_disease", n_disease, 0)):
        check_number(name, value, lowest, whole=True)
    check_number("step", step, 1e-9, optional=True)
    check_number("clock_noise", clock_noise, 0)
    if n_knockouts not in range(n_genes + 1):
        raise ValueError(f"{n_genes} genes allow 0 to {n_genes} for n_knockouts.")
    pairs = n_genes * (n_genes - 1) // 2
    if n_regulators not in range(n_genes) or n_changes not in range(pairs + 1):
        raise ValueError(f"{n_genes} genes allow 0 to {n_genes - 1} for n_regulators, and 0 to {pairs} for n_changes.")
    generator = np.random.default_rng(rng)
    drift = random_drift(n_genes, n_regulators, generator)
    diffusion = np.diag(generator.uniform(0.5, 2, n_genes))
    change = random_change(drift, n_changes, change_size, generator)
    names = [f"G{gene + 1:0{len(str(n_genes))}d}" for gene in range(n_genes)]
    adata = cohort(drift, change, diffusion, (n_obs, n_disease), step, names, generator)
    if n_knockouts:
        adata = _with_screen(adata, drift, diffusion, n_knockouts, generator)
    position = np.arange(adata.n_obs)
    adata.obs["time"] = position * (step or 1.0)
    adata.obs["clock"] = (position + clock_noise * generator.standard_normal(len(position))) * (step or 1.0)
    return adata


def _with_screen(adata: AnnData, drift: Array, diffusion: Array, count: int, rng: np.random.Generator) -> AnnData:
    deviation, blocks = np.sqrt(np.diag(stationary_covariance(drift, diffusion))), [adata.X]
    for gene in range(count):
        cut = drift.copy()
        cut[gene, np.arange(len(drift)) != gene] = 0
        if np.linalg.eigvals(cut).real.max() >= 0:
            raise ValueError("A knockout made this network unstable. Try another seed.")
        response = np.linalg.solve(cut, np.eye(len(drift))[gene])
        blocks.append(
            BASELINE - 3 * deviation[gene] * response / response[gene] + draw(cut, diffusion, _PER_TARGET, None, rng)
        )
    hit = np.repeat(adata.var_names[:count], _PER_TARGET)
    obs = {
        keys.STATUS: [*adata.obs[keys.STATUS], *["reference"] * len(hit)],
        "target": [*["control"] * adata.n_obs, *hit],
    }
    table = pd.DataFrame(obs, [f"simulated_{row}" for row in range(adata.n_obs + len(hit))], dtype="category")
    return AnnData(np.vstack(blocks), table, adata.var, dict(adata.uns), varp=dict(adata.varp))


def cohort(
    drift: Array,
    change: Array,
    diffusion: Array,
    sizes: tuple[int, int],
    step: float | None,
    names: Sequence[str],
    rng: np.random.Generator,
) -> AnnData:
    """Draw both groups. Names beyond the network's genes get empty columns for the caller to fill."""
    n = len(drift)
    values = np.full((sum(sizes), len(names)), BASELINE)
    values[: sizes[0], :n] += draw(drift, diffusion, sizes[0], step, rng)
    values[sizes[0] :, :n] += draw(drift + change, diffusion, sizes[1], step, rng) + _SHIFT * np.sign(
        change.sum(axis=1)
    )
    status = pd.Categorical.from_codes(np.repeat([0, 1], sizes), ["reference", "disease"]).remove_unused_categories()
    obs = pd.DataFrame({keys.STATUS: status}, index=[f"simulated_{row}" for row in range(len(values))])
    adata = AnnData(values, obs, pd.DataFrame(index=list(names)), uns={keys.SIMULATED: True})
    for slot, matrix in {
        keys.TRUE_DRIFT: drift,
        keys.TRUE_PERTURBATION: change,
        keys.TRUE_DIFFUSION: diffusion,
    }.items():
        adata.varp[slot] = embed(matrix, np.arange(n), len(names))
    return adata
