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

_BASELINE = 8.0  # This mean puts the values where logged expression lies.
_DIFFUSION_RANGE = (0.5, 2)  # Each gene's diffusion is uniform between these.
_DEFAULT_DISEASE_SAMPLES = 200
_DISEASE_SHIFT = 0.5  # The target of a changed edge moves by this, which is about two thirds of a gene's deviation.
_SAMPLES_PER_KNOCKOUT = 100  # A Perturb-seq screen has about this many.
_KNOCKOUT_DEVIATIONS = 3  # A gene that is knocked out falls by this many of its standard deviations.
_SMALLEST_STEP = 1e-9  # A step must be positive.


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
    if n_disease is None:
        n_disease = _DEFAULT_DISEASE_SAMPLES if n_changes else 0
    check_number("n_obs", n_obs, 1, whole=True)
    check_number("n_genes", n_genes, 2, whole=True)
    check_number("n_disease", n_disease, 0, whole=True)
    check_number("step", step, _SMALLEST_STEP, optional=True)
    check_number("clock_noise", clock_noise, 0)
    _check_counts_fit(n_genes, n_regulators=n_regulators, n_changes=n_changes, n_knockouts=n_knockouts)

    generator = np.random.default_rng(rng)
    drift = random_drift(n_genes, n_regulators, generator)
    diffusion = random_diffusion(n_genes, generator)
    change = random_change(drift, n_changes, change_size, generator)
    n_digits = len(str(n_genes))
    names = [f"G{number:0{n_digits}d}" for number in range(1, n_genes + 1)]
    adata = cohort(drift, change, diffusion, sizes=(n_obs, n_disease), step=step, names=names, rng=generator)
    if n_knockouts:
        adata = _with_screen(adata, drift, diffusion, n_knockouts, generator)

    time_per_sample = 1.0 if step is None else step
    position = np.arange(adata.n_obs)
    clock_error = clock_noise * generator.standard_normal(adata.n_obs)
    adata.obs["time"] = position * time_per_sample
    adata.obs["clock"] = (position + clock_error) * time_per_sample
    return adata


def _check_counts_fit(n_genes: int, *, n_regulators: int, n_changes: int, n_knockouts: int) -> None:
    """Refuse more regulators, changes or knockouts than this many genes allow."""
    if n_knockouts not in range(n_genes + 1):
        raise ValueError(f"{n_genes} genes allow 0 to {n_genes} for n_knockouts.")
    n_pairs = n_genes * (n_genes - 1) // 2
    if n_regulators not in range(n_genes) or n_changes not in range(n_pairs + 1):
        raise ValueError(
            f"{n_genes} genes allow 0 to {n_genes - 1} for n_regulators, and 0 to {n_pairs} for n_changes."
        )


def random_diffusion(n_genes: int, rng: np.random.Generator) -> Array:
    """A diagonal diffusion of shape (n_genes, n_genes), in squared units of the data per unit of time."""
    return np.diag(rng.uniform(*_DIFFUSION_RANGE, n_genes))


def cohort(
    drift: Array,
    change: Array,
    diffusion: Array,
    sizes: tuple[int, int],
    step: float | None,
    names: Sequence[str],
    rng: np.random.Generator,
) -> AnnData:
    """Draw the reference samples and then the disease samples.

    Parameters
    ----------
    drift, change, diffusion
        Arrays of shape (n_genes, n_genes), in the data's units. The disease has the drift ``drift + change``.
    sizes
        The numbers of reference samples and of disease samples.
    step
        The time between the samples of a path, or None for independent samples.
    names
        The genes' names. Any beyond the network's genes get constant columns, for the caller to add to.
    rng
        The source of the draws.
    """
    n_genes = len(drift)
    n_reference, n_disease = sizes
    disease_shift = _DISEASE_SHIFT * np.sign(change.sum(axis=1))
    values = np.full((n_reference + n_disease, len(names)), _BASELINE)
    values[:n_reference, :n_genes] += draw(drift, diffusion, n_reference, step, rng)
    values[n_reference:, :n_genes] += draw(drift + change, diffusion, n_disease, step, rng) + disease_shift

    status = pd.Categorical.from_codes(np.repeat([0, 1], sizes), ["reference", "disease"]).remove_unused_categories()
    obs = pd.DataFrame({keys.STATUS: status}, index=_sample_names(len(values)))
    adata = AnnData(values, obs=obs, var=pd.DataFrame(index=list(names)), uns={keys.SIMULATED: True})
    network_genes = np.arange(n_genes)
    adata.varp[keys.TRUE_DRIFT] = embed(drift, network_genes, len(names))
    adata.varp[keys.TRUE_PERTURBATION] = embed(change, network_genes, len(names))
    adata.varp[keys.TRUE_DIFFUSION] = embed(diffusion, network_genes, len(names))
    return adata


def _sample_names(n_samples: int) -> list[str]:
    return [f"simulated_{row}" for row in range(n_samples)]


def _with_screen(adata: AnnData, drift: Array, diffusion: Array, n_knockouts: int, rng: np.random.Generator) -> AnnData:
    """The cohort, followed by the samples in which each of its first genes is knocked out."""
    deviation = np.sqrt(np.diag(stationary_covariance(drift, diffusion)))
    knockouts = [_draw_knockout(drift, diffusion, gene, deviation[gene], rng) for gene in range(n_knockouts)]
    values = np.vstack([adata.X, *knockouts])

    knocked_out = list(np.repeat(adata.var_names[:n_knockouts], _SAMPLES_PER_KNOCKOUT))
    status = list(adata.obs[keys.STATUS]) + ["reference"] * len(knocked_out)
    target = ["control"] * adata.n_obs + knocked_out
    obs = pd.DataFrame({keys.STATUS: status, "target": target}, index=_sample_names(len(values)), dtype="category")
    return AnnData(values, obs=obs, var=adata.var, uns=dict(adata.uns), varp=dict(adata.varp))


def _draw_knockout(drift: Array, diffusion: Array, gene: int, deviation: float, rng: np.random.Generator) -> Array:
    """Samples of shape (n_samples, n_genes), in which a gene with this standard deviation is knocked out.

    Let ``B`` be the drift without the gene's regulators, and ``e`` the gene's unit vector. A constant push on the gene
    moves the means along ``r = B⁻¹ e``. So they fall by ``fall * r / r[gene]`` when the gene itself falls by ``fall``.
    """
    n_genes = len(drift)
    cut_drift = drift.copy()
    cut_drift[gene, np.arange(n_genes) != gene] = 0
    if np.linalg.eigvals(cut_drift).real.max() >= 0:
        raise ValueError("A knockout made this network unstable. Try another seed.")
    response = np.linalg.solve(cut_drift, np.eye(n_genes)[gene])
    fall = _KNOCKOUT_DEVIATIONS * deviation
    mean = _BASELINE - fall * response / response[gene]
    return np.asarray(mean + draw(cut_drift, diffusion, _SAMPLES_PER_KNOCKOUT, None, rng))
