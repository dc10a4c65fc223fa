"""Random networks, and exact draws from the Ornstein-Uhlenbeck process that they define."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import expm, solve_continuous_lyapunov

from .arrays import Array

_MARGIN = 0.2  # The slowest mode decays at least this fast.
_ATTEMPTS = 1_000  # This only ends a hopeless search, since ordinary settings succeed in a few attempts.
_CHAIN_LENGTH = 4  # The chain that two tissues have in common has this many genes.


class Tissue(NamedTuple):
    """A tissue's drift and the change to it, each of shape (n_genes, n_genes), with targets in rows."""

    drift: Array
    change: Array


def is_stable(drift: Array) -> bool:
    """Whether every mode decays, with a margin."""
    return bool(np.linalg.eigvals(drift).real.max() < -_MARGIN)


def random_drift(n_genes: int, n_regulators: int, rng: np.random.Generator) -> Array:
    """A stable drift: self-decay U(0.8, 1.5), and edges of either sign and size U(0.4, 1) / √n_regulators."""
    for _ in range(_ATTEMPTS):
        drift = np.diag(-rng.uniform(0.8, 1.5, n_genes))
        for target in range(n_genes):
            other_genes = np.delete(np.arange(n_genes), target)
            regulators = rng.choice(other_genes, n_regulators, replace=False)
            sizes = rng.uniform(0.4, 1, n_regulators) / np.sqrt(max(n_regulators, 1))
            signs = rng.choice([-1, 1], n_regulators)
            drift[target, regulators] = sizes * signs
        if is_stable(drift):
            return drift
    raise ValueError("No stable network was found. Use fewer regulators.")


def random_change(
    drift: Array, n_changes: int, size: float, rng: np.random.Generator, genes: Array | None = None
) -> Array:
    """Change one direction of ``n_changes`` pairs of ``genes`` by U(0.8, 1.2) times ``size``, stably."""
    if genes is None:
        genes = np.arange(len(drift))
    pairs = genes[np.column_stack(np.triu_indices(len(genes), 1))]
    for _ in range(_ATTEMPTS):
        changed_pairs = rng.choice(pairs, n_changes, replace=False)
        targets, regulators = rng.permuted(changed_pairs, axis=1).T  # Either gene of a pair may be the target.
        sizes = size * rng.uniform(0.8, 1.2, n_changes)
        signs = rng.choice([-1, 1], n_changes)
        change = np.zeros_like(drift)
        change[targets, regulators] = sizes * signs
        if is_stable(drift + change):
            return change
    raise ValueError("Every such change made the network unstable. Use fewer or smaller changes.")


def converging_pair(n_genes: int, rng: np.random.Generator, *, shared: bool) -> tuple[Array, list[Tissue]]:
    """The indices of a chain of four genes with a shortcut, and two tissues that give its edges opposite signs.

    If ``shared``, both tissues' changes remove the chain. Each also changes three pairs of genes that the other
    leaves alone.
    """
    background, gene_order = _background_for_chain(n_genes, rng)
    chain = gene_order[:_CHAIN_LENGTH]
    genes_by_tissue = np.array_split(gene_order[_CHAIN_LENGTH:], 2)
    tissues = []
    for sign, genes in zip((1, -1), genes_by_tissue, strict=True):
        chain_edges = sign * _chain_edges(chain, n_genes)
        drift = background + chain_edges
        shared_change = -chain_edges if shared else np.zeros_like(drift)
        private_change = random_change(drift + shared_change, n_changes=3, size=1.0, rng=rng, genes=genes)
        tissues.append(Tissue(drift=drift, change=shared_change + private_change))
    return chain, tissues


def _background_for_chain(n_genes: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """A drift, and an order of the genes whose first few form the chain.

    The drift has no edge between genes that the chain links. It is stable alone, and with a chain of either sign.
    """
    for _ in range(_ATTEMPTS):
        background = random_drift(n_genes, n_regulators=2, rng=rng)
        gene_order = rng.permutation(n_genes)
        chain_edges = _chain_edges(gene_order[:_CHAIN_LENGTH], n_genes)
        background[chain_edges + chain_edges.T > 0] = 0
        if all(is_stable(background + sign * chain_edges) for sign in (1, 0, -1)):
            return background, gene_order
    raise ValueError("No stable pair of networks was found. Try another seed.")


def _chain_edges(chain: Array, n_genes: int) -> Array:
    """Edges of weight 1 from each gene of the chain to the next, and a shortcut from the first to the last."""
    edges = np.zeros((n_genes, n_genes))
    edges[chain[1:], chain[:-1]] = 1.0
    edges[chain[-1], chain[0]] = 1.0
    return edges


def stationary_covariance(drift: Array, diffusion: Array) -> Array:
    """Solve ``BΣ + ΣBᵀ + D = 0``."""
    return np.asarray(solve_continuous_lyapunov(drift, -diffusion))


def draw(drift: Array, diffusion: Array, n_obs: int, step: float | None, rng: np.random.Generator) -> Array:
    """Stationary samples of shape (n_obs, n_genes): independent if ``step`` is None, else a path with that spacing.

    Along a path, ``x[t] = A x[t - 1] + e``, where ``A = exp(B step)`` and ``e`` has the covariance ``Σ - AΣAᵀ``.
    """
    covariance = stationary_covariance(drift, diffusion)
    noise = rng.standard_normal((n_obs, len(drift)))
    values: Array = noise @ np.linalg.cholesky(covariance).T
    if step is None:
        return values
    transition = expm(drift * step)
    step_covariance = covariance - transition @ covariance @ transition.T
    values[1:] = noise[1:] @ np.linalg.cholesky(step_covariance).T
    for row in range(1, n_obs):
        values[row] += transition @ values[row - 1]
    return values
