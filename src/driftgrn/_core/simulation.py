"""Random networks, and exact draws from the Ornstein-Uhlenbeck process that they define."""

import numpy as np
from scipy.linalg import expm, solve_continuous_lyapunov

from .arrays import Array

_MARGIN = 0.2  # the slowest mode decays at least this fast
_ATTEMPTS = 1_000  # only ends a hopeless search: ordinary settings succeed in a few


def is_stable(drift: Array) -> bool:
    """Whether every mode decays, with a margin."""
    return bool(np.linalg.eigvals(drift).real.max() < -_MARGIN)


def random_drift(n_genes: int, n_regulators: int, rng: np.random.Generator) -> Array:
    """A stable drift: self-decay U(0.8, 1.5), and edges of either sign and size U(0.4, 1) / √n_regulators."""
    for _ in range(_ATTEMPTS):
        drift = np.diag(-rng.uniform(0.8, 1.5, n_genes))
        for target in range(n_genes):
            regulators = rng.choice(np.delete(np.arange(n_genes), target), n_regulators, replace=False)
            sizes = rng.uniform(0.4, 1, n_regulators) / np.sqrt(max(n_regulators, 1))
            drift[target, regulators] = sizes * rng.choice([-1, 1], n_regulators)
        if is_stable(drift):
            return drift
    raise ValueError("No stable network was found. Use fewer regulators.")


def random_change(
    drift: Array, n_changes: int, size: float, rng: np.random.Generator, genes: Array | None = None
) -> Array:
    """Change one direction of ``n_changes`` pairs of ``genes`` by U(0.8, 1.2) times ``size``, stably."""
    genes = np.arange(len(drift)) if genes is None else genes
    pairs = genes[np.column_stack(np.triu_indices(len(genes), 1))]
    for _ in range(_ATTEMPTS):
        change = np.zeros_like(drift)
        targets, regulators = rng.permuted(rng.choice(pairs, n_changes, replace=False), axis=1).T
        change[targets, regulators] = size * rng.uniform(0.8, 1.2, n_changes) * rng.choice([-1, 1], n_changes)
        if is_stable(drift + change):
            return change
    raise ValueError("Every such change made the network unstable. Use fewer or smaller changes.")


def converging_pair(n_genes: int, rng: np.random.Generator, *, shared: bool) -> tuple[Array, list[tuple[Array, Array]]]:
    """A chain of four genes with a shortcut, and the drift and change of two tissues that give it opposite signs.

    If ``shared``, both changes remove the chain. Each also changes three pairs of other genes, its own.
    """
    for _ in range(_ATTEMPTS):
        base, genes = random_drift(n_genes, 2, rng), rng.permutation(n_genes)
        chain, links = genes[:4], np.zeros((n_genes, n_genes))
        links[chain[1:], chain[:-1]] = links[chain[-1], chain[0]] = 1.0
        base[links + links.T > 0] = 0
        if all(is_stable(base + sign * links) for sign in (1, 0, -1)):
            systems = []
            for sign, own in zip((1, -1), np.array_split(genes[4:], 2), strict=True):
                drift, lost = base + sign * links, -sign * links * shared
                systems.append((drift, lost + random_change(drift + lost, 3, 1.0, rng, own)))
            return chain, systems
    raise ValueError("No stable pair of networks was found. Try another seed.")


def stationary_covariance(drift: Array, diffusion: Array) -> Array:
    """Solve ``BΣ + ΣBᵀ + D = 0``."""
    return np.asarray(solve_continuous_lyapunov(drift, -diffusion))


def draw(drift: Array, diffusion: Array, n_obs: int, step: float | None, rng: np.random.Generator) -> Array:
    """Stationary samples: independent when ``step`` is None, else a path with that spacing."""
    covariance = stationary_covariance(drift, diffusion)
    noise = rng.standard_normal((n_obs, len(drift)))
    values: Array = noise @ np.linalg.cholesky(covariance).T
    if step is not None:
        transition = expm(drift * step)
        values[1:] = noise[1:] @ np.linalg.cholesky(covariance - transition @ covariance @ transition.T).T
        for row in range(1, n_obs):
            values[row] += transition @ values[row - 1]
    return values
