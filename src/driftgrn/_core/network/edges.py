"""From estimates to scores, and from scores to selected edges. Matrices are targets by regulators.

``genes`` holds the row of each regulator's own gene.
"""

import numpy as np
from scipy import sparse

from ..arrays import Array
from ..solver.problem import Solution
from .dense import ridge_coefficients
from .panel import Panel
from .plan import Plan
from .posterior import MAX_SIZE
from .targets import lasso_by_target

PENALTY_DEVIATIONS = 3.0  # noise alone then selects almost no edge
_BELIEVED_PENALTY = 0.25  # below one deviation, so that a believed edge needs little evidence
_BELIEVED_SCORE = 3.0  # takes a typical pair's dense score to about the cut
_LEVELLING = 0.35  # 1 would give all targets one total; more gains in simulations, and halves of a cohort agree less


def levelled(score: Array) -> Array:
    """Even out the targets in part, so that those that are hard to predict still get their best regulators."""
    sizes = np.sqrt(np.einsum("ij,ij->i", score, score))
    typical = float(np.sqrt(np.mean(sizes**2))) or 1.0
    result: Array = score * ((0.2 + 0.8 * sizes / typical) ** -_LEVELLING)[:, None].astype(score.dtype)
    return result


def weighed(score: Array, plan: Plan, genes: Array) -> Array:
    """Apply, in place, what is known of each gene by itself."""
    if plan.reliability is not None:
        score *= np.sqrt(plan.reliability[: len(score), None]).astype(score.dtype)
        score *= np.sqrt(plan.reliability[genes]).astype(score.dtype)
    if plan.propensity is not None:
        score *= plan.propensity[genes].astype(score.dtype)
    return score


def mixed(first: Array, second: Array, share: float) -> Array:
    """The geometric mean that gives ``second`` this share."""
    result: Array = first ** (1 - share) * second**share
    return result


def dense_score(tempered: Panel, plan: Plan, genes: Array, allowed: Array) -> Array:
    """The size of each ridge coefficient, weighed by what else is known."""
    score = ridge_coefficients(tempered)[: len(allowed)]
    np.abs(score, out=score)
    score *= allowed
    if plan.believed is not None:
        score[plan.believed[:, genes]] *= _BELIEVED_SCORE
    return weighed(score, plan, genes)


def edge_penalties(penalty: float, chance: Array, believed: Array | None) -> Array:
    """Weigh each edge's penalty by the odds against it, so that credible edges are hardly shrunk."""
    chance = np.maximum(chance, 1e-9)
    weights: Array = penalty * np.clip((1 - chance) / chance, 0.2, 10)
    if believed is not None:
        weights[believed] *= _BELIEVED_PENALTY
    return weights


def select_edges(
    panel: Panel, response: Array, candidates: Array, chance: Array, plan: Plan, genes: Array, allowed: Array
) -> tuple[sparse.csr_matrix, Solution, float]:
    """A drift over all targets from a lasso among each one's candidates, with its diagnostics and its penalty."""
    n, rows = len(allowed), np.arange(len(allowed))[:, None]
    noise = 2 / panel.count**0.5
    penalty = PENALTY_DEVIATIONS * noise if plan.penalty is None else plan.penalty
    believed = None if plan.believed is None else plan.believed[rows, genes[candidates]]
    weights = np.where(allowed[rows, candidates], edge_penalties(penalty, chance.astype(float), believed), np.inf)
    ridge = max((penalty / PENALTY_DEVIATIONS / MAX_SIZE) ** 2, 1e-6)
    found = lasso_by_target(panel.gram, response[rows, candidates], candidates, weights, ridge, plan.solver)
    at = np.nonzero(found.weights)
    targets, columns = at[0], candidates[at]
    edges = sparse.csr_matrix((found.weights[at], (targets, genes[columns])), shape=(n, n))
    edges = edges - edges.multiply(edges.T != 0) / 2  # two regulators that choose each other share one link
    # Each gene's self-decay then follows from its unit variance.
    driven = np.asarray(edges[targets, genes[columns]]).ravel() * panel.cross[targets, columns] if len(targets) else []
    drift = (edges - sparse.diags(1 + np.bincount(targets, driven, n))).tocsr()
    solution = Solution(found.weights, found.converged, found.iterations, found.residual, objective=found.objective)
    return drift, solution, penalty
