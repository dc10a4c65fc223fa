"""From scores to selected edges. Matrices are targets by regulators, and ``genes`` has each regulator's row."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Array, Matrix, from_rows, tidy, values_at
from ..solver.problem import Solution, Solver
from ..statistics.parallel import distribute
from ..statistics.pvalues import adjusted
from .correlations import RegulatorCorrelations
from .posterior import MAX_SIZE
from .ridge import selection_chance
from .targets import CANDIDATES, Selected, best_columns, blocks, lasso_by_target

PENALTY_DEVIATIONS = 3.0  # noise alone then selects almost no edge
_FALSE_SHARE = 0.05  # of the pairs that pass for correlated
_PRIOR_PENALTY = 0.25  # below one deviation, so that an edge of the prior needs little evidence


def edge_penalties(penalty: float, chance: Array, prior: Array | None) -> Array:
    """Weigh each edge's penalty by the odds against it, so that credible edges are hardly shrunk."""
    chance = np.maximum(chance, 1e-9)
    weights: Array = penalty * np.clip((1 - chance) / chance, 0.2, 10)
    if prior is not None:
        weights[prior] *= _PRIOR_PENALTY
    return weights


class Candidates(NamedTuple):
    """A row for each target: its likeliest regulators, and with each the lasso's right side and the edge's chance.

    ``correlation`` is the one that the lasso explains, and it is tested against chance.
    """

    columns: Array
    response: Array
    chance: Array
    correlation: Array

    @classmethod
    def of_ridge(cls, columns: Array, size: Array, cut: float, correlation: Array) -> "Candidates":
        """From the candidates' coefficients' sizes, and their correlations."""
        chance = np.where(size > 0, selection_chance(size.astype(float), cut), 0)
        return cls(columns, 2 * correlation, chance, correlation)


def best_pairs(score: Array) -> tuple[Array, Array]:
    """An index of each target's candidates."""
    return np.arange(len(score))[:, None], best_columns(score, CANDIDATES)


def beyond_chance(shared: RegulatorCorrelations, correlation: Array, columns: Array) -> Array:
    """Mask of the targets' correlations with these regulators that are significant, among all possible pairs."""
    pvalues = shared.tails.pvalues(correlation, shared.columns[columns], shared.count)
    return adjusted(pvalues, len(correlation) * len(shared.columns)) <= _FALSE_SHARE


def select_edges(
    shared: RegulatorCorrelations,
    candidates: Candidates,
    genes: Array,
    prior: Array | None,
    penalty: float | None,
    solver: Solver,
    n_jobs: int | None,
) -> tuple[sparse.csr_matrix, Solution, float]:
    """A drift over all targets from a lasso among each one's candidates, with its diagnostics and penalty.

    Unless it is in the prior, an edge needs a correlation that chance does not explain.
    """
    n, columns = len(candidates.columns), candidates.columns
    penalty = PENALTY_DEVIATIONS * 2 / shared.count**0.5 if penalty is None else penalty
    known = np.zeros(columns.shape, bool) if prior is None else np.take_along_axis(prior, columns, 1)
    weights = edge_penalties(penalty, candidates.chance, known)
    weights[(candidates.chance == 0) | ~(known | beyond_chance(shared, candidates.correlation, columns))] = np.inf
    ridge = max((penalty / PENALTY_DEVIATIONS / MAX_SIZE) ** 2, 1e-6)
    parts = [(candidates.response[rows], columns[rows], weights[rows]) for rows in blocks(n)]
    found = distribute(partial(_lasso, shared.gram, ridge, solver), parts, n_jobs, None)
    matrix = np.concatenate([part.weights for part in found])
    targets = np.nonzero(matrix)[0]
    edges = from_rows(matrix, genes[columns], n)
    edges = edges - edges.multiply(edges.T != 0) / 2  # two regulators that choose each other share one link
    # Each gene's self-decay then follows from its unit variance.
    driven = values_at(edges, targets, genes[columns[matrix != 0]]) * candidates.correlation[matrix != 0]
    drift = tidy(edges - sparse.diags(1 + np.bincount(targets, driven, n).astype(float)))
    solution = Solution(
        matrix,
        all(part.converged for part in found),
        max(part.iterations for part in found),
        max(part.residual for part in found),
        objective=sum(part.objective for part in found),
    )
    return drift, solution, penalty


def _lasso(gram: Array, ridge: float, solver: Solver, part: tuple[Array, Array, Array]) -> Selected:
    return lasso_by_target(gram, *part, ridge, solver)


def rescaled(matrix: Matrix, sizes: Array, genes: Array, columns: Array) -> sparse.csr_matrix:
    """The same network for variables that are ``sizes`` times as large."""
    rows, by_regulator, own = sizes[: matrix.shape[0]], np.ones(matrix.shape[0]), sparse.diags(matrix.diagonal())
    by_regulator[genes] = 1 / sizes[columns]
    return tidy(sparse.diags(rows) @ (matrix - own) @ sparse.diags(by_regulator) + own)


def standardised(drift: Matrix, scaled: bool, deviation: Array) -> sparse.csr_matrix:
    """A drift as that of standardised genes, unless it is ``scaled`` already."""
    every = np.arange(len(deviation))
    return tidy(drift) if scaled else rescaled(tidy(drift), 1 / deviation, every, every)
