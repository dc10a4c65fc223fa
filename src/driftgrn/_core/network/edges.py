"""From estimates to scores, and from scores to selected edges. Matrices are targets by regulators.

``genes`` holds the row of each regulator's own gene.
"""

from functools import partial

import numpy as np
from scipy import sparse

from ..arrays import Array, from_rows, tidy, values_at
from ..solver.problem import Solution, Solver
from ..statistics.parallel import distribute
from .correlations import RegulatorCorrelations
from .plan import Plan
from .posterior import MAX_SIZE
from .ridge import ridge_coefficients
from .targets import CANDIDATES, Selected, best_columns, blocks, lasso_by_target

PENALTY_DEVIATIONS = 3.0  # noise alone then selects almost no edge
_PRIOR_PENALTY = 0.25  # below one deviation, so that a believed edge needs little evidence
_PRIOR_SCORE = 3.0  # takes a typical pair's dense score to about the cut
_LEVELLING = 0.35  # 1 would give all targets one total; more gains in simulations, and halves of a cohort agree less


def normalise_rows(score: Array) -> Array:
    """Even out the targets in part, so that those that are hard to predict still get their best regulators."""
    sizes = np.sqrt(np.einsum("ij,ij->i", score, score))
    typical = float(np.sqrt(np.mean(sizes**2))) or 1.0
    result: Array = score * ((0.2 + 0.8 * sizes / typical) ** -_LEVELLING)[:, None].astype(score.dtype)
    return result


def weighed(score: Array, plan: Plan, columns: Array) -> Array:
    """Apply, in place, what is known of each gene by itself."""
    if plan.reliability is not None:
        score *= np.sqrt(plan.reliability[: len(score), None]).astype(score.dtype)
        score *= np.sqrt(plan.reliability[columns]).astype(score.dtype)
    if plan.propensity is not None:
        score *= plan.propensity[columns].astype(score.dtype)
    return score


def mixed(first: Array, second: Array, share: float) -> Array:
    """The geometric mean that gives ``second`` this share."""
    result: Array = first ** (1 - share) * second**share
    return result


def dense_score(tempered: RegulatorCorrelations, plan: Plan, genes: Array, allowed: Array) -> Array:
    """The size of each ridge coefficient, weighed by what else is known."""
    score = ridge_coefficients(tempered)[: len(allowed)]
    np.abs(score, out=score)
    score *= allowed
    if (believed := plan.believed_among(genes)) is not None:
        score[believed] *= _PRIOR_SCORE
    return weighed(score, plan, tempered.columns)


def edge_penalties(penalty: float, chance: Array, believed: Array | None) -> Array:
    """Weigh each edge's penalty by the odds against it, so that credible edges are hardly shrunk."""
    chance = np.maximum(chance, 1e-9)
    weights: Array = penalty * np.clip((1 - chance) / chance, 0.2, 10)
    if believed is not None:
        weights[believed] *= _PRIOR_PENALTY
    return weights


def select_edges(
    panel: RegulatorCorrelations,
    response: Array,
    score: Array,
    chance: Array,
    plan: Plan,
    genes: Array,
    n_jobs: int | None = 1,
) -> tuple[sparse.csr_matrix, Solution, float]:
    """A drift over all targets from a lasso among each one's best regulators, with its diagnostics and penalty."""
    n, candidates = len(score), best_columns(score, CANDIDATES)
    at = np.arange(n)[:, None], candidates
    penalty = PENALTY_DEVIATIONS * 2 / panel.count**0.5 if plan.penalty is None else plan.penalty
    believed = plan.believed_among(genes)
    weights = edge_penalties(penalty, chance[at].astype(float), None if believed is None else believed[at])
    weights[score[at] == 0] = np.inf
    ridge = max((penalty / PENALTY_DEVIATIONS / MAX_SIZE) ** 2, 1e-6)
    parts = [(response[at[0][rows], candidates[rows]], candidates[rows], weights[rows]) for rows in blocks(n)]
    found = distribute(partial(_lasso, panel.gram, ridge, plan.solver), parts, n_jobs, None)
    matrix = np.concatenate([part.weights for part in found])
    targets, columns = np.nonzero(matrix)[0], candidates[matrix != 0]
    edges = from_rows(matrix, genes[candidates], n)
    edges = edges - edges.multiply(edges.T != 0) / 2  # two regulators that choose each other share one link
    # Each gene's self-decay then follows from its unit variance.
    driven = values_at(edges, targets, genes[columns]) * panel.cross[targets, columns]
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
