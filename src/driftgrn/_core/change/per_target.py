"""The perturbation where only some genes regulate: for each target, a lasso on ``Δb G' = -R``.

``R = BΔΣ + ΔΣBᵀ`` is needed only between genes and regulators, where no change of diffusion reaches it. The
regulators are solved first, since a change among them also moves their targets.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..arrays import Array, Matrix, from_rows, tidy
from ..network.data import GroupData
from ..network.scoring import allowed_edges
from ..network.selection import rescaled
from ..network.targets import best_columns, blocks, lasso_by_target
from ..solver.problem import Solution
from .perturbation import ChangeFit, ChangeSettings, Statistics, adaptive_penalties, default_penalty, expected_by_chance

_CANDIDATES = 12  # regulators of one target whose change is weighed; a disease changes one or two
_RIDGE = 0.05  # a twentieth of a gene's variance, for collinear regulators
_TOL = 1e-5  # far below a change's sampling error


def fit_target_change(drift: Matrix, reference: GroupData, group: GroupData, settings: ChangeSettings) -> ChangeFit:
    """Fit the perturbation, and return it and the scores of each target's candidates as sparse matrices."""
    equation = _Equation(drift, reference, group, settings)
    genes, n = equation.genes, equation.n
    penalty = default_penalty(max(len(genes), 2)) if settings.penalty is None else settings.penalty
    fits, among = [], None
    if (reference.regulators == genes).all():
        change, score, noise, solution = equation.solve(genes, penalty, None)
        # Either direction explains a pair of regulators, so the stronger one is kept, or both in a tie.
        won = score > score.T * (1 - 1e-3)
        among = change.multiply(won).tocsr()
        fits.append((genes, among, score.multiply(won), noise, solution))
    others = np.arange(n) if among is None else np.delete(np.arange(n), genes)
    fits += [(others[rows], *equation.solve(others[rows], penalty, among)) for rows in blocks(len(others))]

    rows, changes, scores, noises, solutions = zip(*fits, strict=True)
    order = np.argsort(np.concatenate(rows))
    to_genes = from_rows(np.ones((len(genes), 1)), genes[:, None], n)
    change, score = (tidy(sparse.vstack(parts, "csr")[order] @ to_genes) for parts in (changes, scores))
    worst = max(solutions, key=lambda solution: solution.residual)
    return ChangeFit(
        rescaled(change, equation.sizes, genes, reference.regulators),
        score,
        None,
        replace(worst, objective=sum(solution.objective for solution in solutions)),
        penalty=penalty,
        noise=np.concatenate(noises)[order],
        by_chance=2 * expected_by_chance((n - 1) * len(genes), penalty),
    )


def target_statistics(drift: Matrix, reference: GroupData, group: GroupData, settings: ChangeSettings) -> Statistics:
    """The evidence in one labelling: how far the pairs' z-scores exceed the penalty, and all of them together."""
    fit = fit_target_change(drift, reference, group, replace(settings, penalty=None))
    excess = fit.score.copy()
    excess.data = np.maximum(excess.data - fit.penalty, 0)
    excess.eliminate_zeros()
    assert fit.noise is not None
    return Statistics(
        excess.data, float(np.sum(excess.data**3)), float(np.sum(fit.score.data**2)), np.abs(fit.noise[:, 1]), excess
    )


class _Equation:
    """The equation in units in which each variable's two variances average 1."""

    def __init__(self, drift: Matrix, reference: GroupData, group: GroupData, settings: ChangeSettings) -> None:
        assert settings.regulators is not None
        self.sides, self.columns, self.solver = (
            (reference, group),
            reference.regulators,
            replace(settings.solver, tol=settings.solver.tol or _TOL),
        )
        self.genes, self.n = np.flatnonzero(settings.regulators), len(settings.regulators)
        own, other = reference.profile.deviation, group.profile.deviation
        pooled = np.sqrt((own**2 + other**2) / 2)
        self.scales = [(deviation / pooled).astype(reference.dtype) for deviation in (own, other)]
        self.sizes = pooled / own if settings.scale else pooled
        self.live = ~(reference.profile.constant | group.profile.constant)
        self.allowed = allowed_edges(~self.live[: self.n], self.genes, ~self.live[self.columns])
        self.trust = np.ones(len(own)) if settings.reliability is None else settings.reliability
        drift = rescaled(drift, 1 / self.sizes, self.genes, self.columns).astype(reference.dtype)
        self.decay = np.maximum(np.abs(drift.diagonal()), 0.5)
        self.edges = (drift - sparse.diags(drift.diagonal())).tocsr()[:, self.genes]
        expressed = self.columns == self.genes
        self.among = sparse.diags(expressed.astype(reference.dtype)) @ self.edges[self.genes]
        self.own_decay = np.where(expressed, self.decay[self.genes], 1)
        before, self.gram = (self._covariance(side, self.columns) for side in (0, 1))
        self.gram_change = self.gram - before

    def _covariance(self, side: int, rows: Array) -> Array:
        result: Array = self.sides[side].cross[rows] * np.outer(
            self.scales[side][rows], self.scales[side][self.columns]
        )
        return result

    def _noise(self, rows: Array) -> tuple[Array, Array]:
        """The sampling variance of the difference in these genes' covariances with the regulators, and variances."""
        pairs, own = 0.0, 0.0
        for side, scale in zip(self.sides, self.scales, strict=True):
            fourth, squares = side.cross_fourth[rows], scale**2
            spread = np.maximum(fourth[:, :-1] - side.cross[rows] ** 2, 1)
            pairs = pairs + spread * np.outer(squares[rows] / side.profile.count, squares[self.columns])
            own = own + np.maximum(fourth[:, -1] - 1, 1) * squares[rows] ** 2 / side.profile.count
        return np.asarray(pairs), np.asarray(own)

    def solve(self, rows: Array, penalty: float, among: Matrix | None) -> tuple[Matrix, Matrix, Array, Solution]:
        """Some genes' changes, scores and changes of diffusion, given the changes ``among`` the regulators."""
        before, after = self._covariance(0, rows), self._covariance(1, rows)
        moved, edges, decay = after - before, self.edges[rows], self.decay[rows, None] + self.own_decay
        response = decay * moved - edges @ self.gram_change - moved @ self.among.T
        if among is not None:
            response -= after @ among.T.astype(after.dtype)
        noise, own_noise = self._noise(rows)
        deviations = np.sqrt(noise) * decay
        allowed = self.allowed[rows]
        root = np.sqrt(self.trust).astype(after.dtype)
        candidates = best_columns(np.abs(response) / deviations * allowed * root[self.columns], _CANDIDATES)

        at = np.arange(len(rows))[:, None], candidates
        trust = self.trust[rows, None] * self.trust[self.columns[candidates]]
        deviations = np.where(allowed[at], deviations[at] / np.sqrt(trust), np.inf)
        curvature, size = np.diag(self.gram)[candidates] + _RIDGE, np.zeros(candidates.shape)
        for _ in range(2):
            weights = np.where(
                allowed[at], adaptive_penalties(penalty * np.nan_to_num(deviations, posinf=0), size), np.inf
            )
            found = lasso_by_target(self.gram, response[at], candidates, weights, _RIDGE, self.solver)
            size = np.abs(found.weights) * curvature / deviations
        score = np.abs(found.descent + found.weights * curvature) / deviations

        first, second = (scale[rows] ** 2 for scale in self.scales)
        driven = [np.asarray(edges.multiply(covariance).sum(axis=1)).ravel() for covariance in (before, moved)]
        diffusion = np.maximum(self.decay[rows] * first - driven[0], 0.1 * first)
        shift = self.decay[rows] * (second - first) - driven[1] - np.sum(found.weights * after[at], axis=1)
        shift *= self.live[rows]
        zscores = shift * np.sqrt(self.trust[rows] / own_noise) / self.decay[rows]
        m = len(self.genes)
        return (
            from_rows(found.weights * trust, candidates, m),
            from_rows(score, candidates, m),
            np.column_stack([np.maximum(1 + shift / diffusion, 0), zscores]),
            Solution(found.weights, found.converged, found.iterations, found.residual, objective=found.objective),
        )
