"""From scores to selected edges. Matrices are targets by regulators, and ``genes`` has each regulator's row."""

from functools import partial

import numpy as np
from scipy import sparse

from ..arrays import Array, Matrix, from_rows, tidy, values_at
from ..solver.problem import Solution, Solver
from ..statistics.parallel import distribute
from .correlations import RegulatorCorrelations
from .posterior import MAX_SIZE
from .scoring import EdgeScores
from .targets import CANDIDATES, Selected, best_columns, blocks, lasso_by_target

PENALTY_DEVIATIONS = 3.0  # noise alone then selects almost no edge
_PRIOR_PENALTY = 0.25  # below one deviation, so that an edge of the prior needs little evidence


def edge_penalties(penalty: float, chance: Array, prior: Array | None) -> Array:
    """Weigh each edge's penalty by the odds against it, so that credible edges are hardly shrunk."""
    chance = np.maximum(chance, 1e-9)
    weights: Array = penalty * np.clip((1 - chance) / chance, 0.2, 10)
    if prior is not None:
        weights[prior] *= _PRIOR_PENALTY
    return weights


def select_edges(
    correlations: RegulatorCorrelations,
    response: Array,
    scores: EdgeScores,
    genes: Array,
    prior: Array | None,
    penalty: float | None,
    solver: Solver,
    n_jobs: int | None,
) -> tuple[sparse.csr_matrix, Solution, float]:
    """A drift over all targets from a lasso among each one's best regulators, with its diagnostics and penalty."""
    n, candidates = len(scores.score), best_columns(scores.score, CANDIDATES)
    at = np.arange(n)[:, None], candidates
    penalty = PENALTY_DEVIATIONS * 2 / correlations.count**0.5 if penalty is None else penalty
    weights = edge_penalties(penalty, scores.chance[at].astype(float), None if prior is None else prior[at])
    weights[scores.score[at] == 0] = np.inf
    ridge = max((penalty / PENALTY_DEVIATIONS / MAX_SIZE) ** 2, 1e-6)
    parts = [(response[at[0][rows], candidates[rows]], candidates[rows], weights[rows]) for rows in blocks(n)]
    found = distribute(partial(_lasso, correlations.gram, ridge, solver), parts, n_jobs, None)
    matrix = np.concatenate([part.weights for part in found])
    targets, columns = np.nonzero(matrix)[0], candidates[matrix != 0]
    edges = from_rows(matrix, genes[candidates], n)
    edges = edges - edges.multiply(edges.T != 0) / 2  # two regulators that choose each other share one link
    # Each gene's self-decay then follows from its unit variance.
    driven = values_at(edges, targets, genes[columns]) * correlations.cross[targets, columns]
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
