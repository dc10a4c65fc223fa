"""Regulators' activities, from the expression of their known targets."""

from functools import partial

import numpy as np
from scipy import sparse

from ..arrays import Array, Matrix
from ..statistics.matched import expression_bins, shuffled_within
from ..statistics.profile import Profile
from ..statistics.pvalues import permutation_pvalue
from ..statistics.sources import Source

_COMPONENTS = 50  # in which targets are compared; more are mostly noise
_DRAWS = 199
_SEVERAL = 5  # regulators
_RIDGE = 3.0  # in targets; 1 to 3 score alike on the measured sets, and more is safer for overlapping regulons


def activities(source: Source, profile: Profile, prior: Matrix) -> Array:
    """``Z P (PᵀP + 3I)⁻¹``, standardised, for standardised genes ``Z`` and a sparse prior ``P`` of genes by regulators.

    The inverse shares a target's expression out among its regulators.
    """
    prior = prior / np.abs(prior.data).mean()
    sums = np.concatenate(source(partial(_sums, profile, prior.multiply(profile.reliability[:, None]).tocsr())))
    solved = np.linalg.solve((prior.T @ prior).toarray() + _RIDGE * np.eye(prior.shape[1]), sums.T).T
    return Profile.of(solved).standardise(solved)


def _sums(profile: Profile, prior: Matrix, values: Array) -> list[Array]:
    return [profile.standardise(values) @ prior]


def coherence(scores: Array, prior: Matrix, mean: Array, rng: np.random.Generator) -> tuple[float, Array]:
    """Whether each regulator's known targets agree, as their signs say, more than random genes of like expression.

    ``scores`` are some samples of the standardised genes. Returns the p-value of the prior as a whole, and each
    regulator's, which is NaN if it has one target. The random genes are the prior's other targets if it has several
    regulators, so that genes which are in every regulon count for none.
    """
    sketch = np.linalg.qr(
        scores @ (scores.T @ (scores @ rng.standard_normal((scores.shape[1], _COMPONENTS), np.float32)))
    )[0]
    vectors, values, _ = np.linalg.svd(scores.T @ sketch, full_matrices=False)
    position, edges, bins = (vectors * np.sqrt(values)).astype(np.float32), prior.tocoo(), expression_bins(mean)
    signs, own, genes = (
        np.sign(edges.data).astype(np.float32),
        np.einsum("ij,ij->i", position, position),
        np.arange(len(mean)),
    )
    among_targets, totals = prior.shape[1] >= _SEVERAL, []
    for draw in range(_DRAWS + 1):
        targets = edges.row
        if draw:
            targets = (
                shuffled_within(targets, bins[targets], rng)
                if among_targets
                else shuffled_within(genes, bins, rng)[targets]
            )
        net = sparse.csr_matrix((signs, (edges.col, targets)), prior.shape[::-1])
        totals.append(np.sum((net @ position) ** 2, axis=1, dtype=float) - net.power(2) @ own)
    several = prior.getnnz(axis=0) > 1
    z = (np.array(totals) - np.mean(totals, axis=0)) / np.maximum(np.std(totals, axis=0), 1e-12) * several
    overall = z @ np.sqrt(prior.getnnz(axis=0))
    return float(permutation_pvalue(overall[0], overall[1:])), np.where(several, np.mean(z >= z[0], axis=0), np.nan)
