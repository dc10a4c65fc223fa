"""Regulators' activities, from the expression of their known targets. A prior is sparse, of genes by regulators."""

from functools import partial

import numpy as np
from scipy import sparse

from ..arrays import Array, Matrix
from ..statistics.expression_bins import expression_bins, shuffled_within
from ..statistics.profile import Profile
from ..statistics.pvalues import permutation_pvalue
from ..statistics.sources import Source

_COMPONENTS = 50  # Targets are compared in this many components. More are mostly noise.
_DRAWS = 199
_SEVERAL = 5  # From this many regulators, random targets are drawn from the prior's other targets.
_RIDGE = 3.0  # This is in targets. From 1 to 3 score alike, and more is safer for overlapping regulons.


def activities(source: Source, profile: Profile, prior: Matrix) -> Array:
    """``Z P (PᵀP + 3I)⁻¹`` for standardised genes ``Z`` and the prior ``P``, standardised, by sample and regulator.

    The inverse shares a target's expression out among its regulators.
    """
    prior = prior / np.abs(prior.data).mean()
    damped_prior = prior.multiply(profile.reliability[:, None]).tocsr()
    summed_targets = np.concatenate(source(partial(_summed_targets, profile, damped_prior)))
    activity = np.linalg.solve((prior.T @ prior).toarray() + _RIDGE * np.eye(prior.shape[1]), summed_targets.T).T
    return Profile.of(activity).standardise(activity)


def _summed_targets(profile: Profile, prior: Matrix, values: Array) -> list[Array]:
    return [profile.standardise(values) @ prior]


def coherence(standardised: Array, prior: Matrix, mean: Array, rng: np.random.Generator) -> tuple[float, Array]:
    """Whether each regulator's known targets agree, as their signs say, more than random genes of like expression.

    ``standardised`` has some samples of all genes, whose ``mean`` expression decides which are alike. Returns the
    p-value of the prior as a whole, and each regulator's, which is NaN if it has one target.
    """
    position = _gene_positions(standardised, rng)
    edges = prior.tocoo()
    bins = expression_bins(mean)
    agreements = [_agreement(position, edges, edges.row)]
    agreements += [_agreement(position, edges, _random_targets(edges, bins, rng)) for _ in range(_DRAWS)]

    n_targets = prior.getnnz(axis=0)
    z = (np.array(agreements) - np.mean(agreements, axis=0)) / np.maximum(np.std(agreements, axis=0), 1e-12)
    z *= n_targets > 1
    overall = z @ np.sqrt(n_targets)
    pvalues = np.where(n_targets > 1, np.mean(z >= z[0], axis=0), np.nan)
    return float(permutation_pvalue(overall[0], overall[1:])), pvalues


def _gene_positions(standardised: Array, rng: np.random.Generator) -> Array:
    """Each gene in the leading components, from a randomised decomposition. Large components count by their root."""
    probes = rng.standard_normal((standardised.shape[1], _COMPONENTS), np.float32)
    sample_basis, _ = np.linalg.qr(standardised @ (standardised.T @ (standardised @ probes)))
    vectors, singular_values, _ = np.linalg.svd(standardised.T @ sample_basis, full_matrices=False)
    return np.asarray((vectors * np.sqrt(singular_values)).astype(np.float32))


def _random_targets(edges: sparse.coo_matrix, bins: Array, rng: np.random.Generator) -> Array:
    """Another target for each edge. With several regulators, a gene that is in every regulon then counts for none."""
    if edges.shape[1] >= _SEVERAL:
        return shuffled_within(edges.row, bins[edges.row], rng)
    return np.asarray(shuffled_within(np.arange(len(bins)), bins, rng)[edges.row])


def _agreement(position: Array, edges: sparse.coo_matrix, targets: Array) -> Array:
    """For each regulator, the signed sum of the products of all pairs of its targets."""
    regulons = sparse.csr_matrix((np.sign(edges.data).astype(np.float32), (edges.col, targets)), edges.shape[::-1])
    with_themselves = regulons.power(2) @ np.einsum("ij,ij->i", position, position)
    return np.asarray(np.sum((regulons @ position) ** 2, axis=1, dtype=float) - with_themselves)
