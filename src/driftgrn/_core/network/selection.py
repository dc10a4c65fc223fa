"""From scores to selected edges, by a lasso in which credible edges pay less."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Array, from_rows, tidy, values_at
from ..solver.problem import Solution, Solver
from ..statistics.parallel import distribute
from ..statistics.pvalues import adjusted
from .correlations import RegulatorCorrelations
from .posterior import MAX_SIZE
from .targets import Selected, blocks, lasso_by_target

PENALTY_DEVIATIONS = 3.0  # With a penalty of this many times the noise, noise alone selects almost no edge.
_ODDS_RANGE = (0.2, 10.0)  # The odds against an edge scale its penalty within these bounds.
_FALSE_SHARE = 0.05  # This is the false discovery rate among the pairs that pass for correlated.
_PRIOR_PENALTY = 0.25  # This takes the penalty below one deviation, so that an edge of the prior needs little evidence.


class Candidates(NamedTuple):
    """Each target's likeliest regulators. All four arrays have shape (n_targets, n_candidates).

    Attributes
    ----------
    columns
        The candidates' places among the regulators.
    response
        The lasso's right side, which is about twice the correlation, since both ends of an edge decay.
    chance
        Each edge's probability. An edge with none is never selected.
    correlation
        The correlation of the target with the regulator.
    """

    columns: Array
    response: Array
    chance: Array
    correlation: Array


class SelectedEdges(NamedTuple):
    """A drift of standardised genes, how its lassos fared, and their penalty."""

    drift: sparse.csr_matrix
    solution: Solution
    penalty: float


def edge_penalties(penalty: float, chance: Array, in_prior: Array | None) -> Array:
    """Weigh each edge's penalty by the odds against it, so that credible edges are hardly shrunk."""
    chance = np.maximum(chance, 1e-9)
    penalties: Array = penalty * np.clip((1 - chance) / chance, *_ODDS_RANGE)
    if in_prior is not None:
        penalties[in_prior] *= _PRIOR_PENALTY
    return penalties


def beyond_chance(correlations: RegulatorCorrelations, tested: Array, columns: Array) -> Array:
    """Mask of the ``tested`` correlations, with the regulators in ``columns``, that are significant among all pairs."""
    pvalues = correlations.tails.pvalues(tested, correlations.columns[columns], correlations.count)
    return adjusted(pvalues, len(tested) * len(correlations.columns)) <= _FALSE_SHARE


def select_edges(
    correlations: RegulatorCorrelations,
    candidates: Candidates,
    regulators: Array,
    prior_edges: Array | None,
    penalty: float | None,
    solver: Solver,
    n_jobs: int | None,
) -> SelectedEdges:
    """Solve a lasso among each target's candidates.

    ``regulators`` are their indices among the genes, and ``prior_edges`` is a mask of targets by regulators. Unless it
    is in that prior, an edge needs a correlation that chance does not explain.
    """
    if penalty is None:
        noise = 2 / correlations.count**0.5
        penalty = PENALTY_DEVIATIONS * noise
    in_prior = np.zeros(candidates.columns.shape, bool)
    if prior_edges is not None:
        in_prior = np.take_along_axis(prior_edges, candidates.columns, 1)
    is_credible = in_prior | beyond_chance(correlations, candidates.correlation, candidates.columns)
    penalties = edge_penalties(penalty, candidates.chance, in_prior)
    penalties[(candidates.chance == 0) | ~is_credible] = np.inf

    # The normal part of an edge's prior is a light ridge.
    ridge = max((penalty / PENALTY_DEVIATIONS / MAX_SIZE) ** 2, 1e-6)
    problems = [
        (candidates.response[targets], candidates.columns[targets], penalties[targets])
        for targets in blocks(len(penalties))
    ]
    solved = distribute(partial(_lasso, correlations.gram, ridge, solver), problems, n_jobs, None)
    solution = Solution(
        matrix=np.concatenate([block.weights for block in solved]),
        converged=all(block.converged for block in solved),
        iterations=max(block.iterations for block in solved),
        residual=max(block.residual for block in solved),
        objective=sum(block.objective for block in solved),
    )
    return SelectedEdges(_as_drift(solution.matrix, candidates, regulators), solution, penalty)


def _lasso(gram: Array, ridge: float, solver: Solver, problem: tuple[Array, Array, Array]) -> Selected:
    return lasso_by_target(gram, *problem, ridge, solver)


def _as_drift(weights: Array, candidates: Candidates, regulators: Array) -> sparse.csr_matrix:
    """Place the candidates' weights in a matrix of genes by genes, and add the self-decay."""
    n_genes = len(weights)
    edges = from_rows(weights, regulators[candidates.columns], n_genes)
    edges = edges - edges.multiply(edges.T != 0) / 2  # Two regulators that choose each other share one link.
    # A gene keeps its unit variance only if it decays by as much more as its regulators drive it.
    is_edge = weights != 0
    targets, _ = np.nonzero(is_edge)
    drive = values_at(edges, targets, regulators[candidates.columns[is_edge]]) * candidates.correlation[is_edge]
    return tidy(edges - sparse.diags(1 + np.bincount(targets, drive, n_genes).astype(float)))
