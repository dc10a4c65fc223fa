"""The drift where only some genes regulate.

A gene that regulates nothing has only its self-decay in its column of ``B``. The stationarity equation then splits
into one among the regulators, for ``B_R``, and ``bG = c(I - B_Rᵀ)`` for each target, where ``G`` is the regulators'
correlations and ``c`` the target's with them. Activities have no dynamics of their own here, so ``B_R = -I``.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..arrays import Array, Matrix, from_rows, off_diagonal, tidy
from ..solver.losses import Spectrum
from ..statistics.parallel import distribute
from .correlations import RegulatorCorrelations
from .drift import DriftFit
from .edges import dense_score, mixed, normalise_rows, select_edges, weighed
from .likelihoods import snapshot_loss
from .plan import Plan
from .posterior import edge_posterior
from .ridge import selection_chance, some_rows
from .summary import RegulatorSummary
from .target_posterior import TargetModel
from .targets import CANDIDATES, best_columns, blocks

_MAX_SCORES = 10**7  # stored in all: 120 MB, and every pair of a bacterium
_FLOOR = 2.0  # root mean squares; under this an edge ranks by its regulator's known targets more than by the data


def scores_per_target(n_genes: int, n_regulators: int) -> int:
    """How many of each target's best scores are kept."""
    return min(n_regulators, max(_MAX_SCORES // n_genes, CANDIDATES))


def fit_split(wide: RegulatorSummary, plan: Plan, n_jobs: int | None = 1) -> DriftFit:
    """Fit the drift, and return it and its scores as sparse matrices."""
    assert plan.regulators is not None
    genes, n, share = np.flatnonzero(plan.regulators), len(plan.regulators), plan.dense_share
    allowed = np.outer(~wide.profile.constant[:n], ~wide.profile.constant[wide.columns])
    allowed[genes, np.arange(len(genes))] = False
    if share > 0:
        panel = _prepared(wide.panel.shrink_top_components(), plan, genes)
        score, response = dense_score(panel, plan, genes, allowed), 2 * panel.cross
        chance = selection_chance(score, panel.count)
    if share < 1:
        panel = _prepared(wide.panel, plan, genes)
        response, size, probability = _sparse_estimate(panel, plan, genes, allowed, n_jobs)
        size = weighed(normalise_rows(size), plan, wide.columns)
        score, chance = (mixed(size, score, share), mixed(probability, chance, share)) if share else (size, probability)
    drift, solution, penalty = select_edges(panel, response, score, chance, plan, genes, n_jobs)
    del response, chance
    if not plan.scale:
        drift = rescaled(drift, wide.profile.deviation, genes, wide.columns)
    if plan.sources is not None and plan.propensity is not None:
        score = _floored(score, plan.propensity[wide.columns].astype(score.dtype)) * allowed
    kept = best_columns(score, scores_per_target(*score.shape))
    return DriftFit(drift, from_rows(np.take_along_axis(score, kept, 1), genes[kept], n), None, solution, penalty)


def rescaled(matrix: Matrix, sizes: Array, genes: Array, columns: Array) -> sparse.csr_matrix:
    """The same network for variables that are ``sizes`` times as large."""
    rows, by_regulator, own = sizes[: matrix.shape[0]], np.ones(matrix.shape[0]), sparse.diags(matrix.diagonal())
    by_regulator[genes] = 1 / sizes[columns]
    return tidy(sparse.diags(rows) @ (matrix - own) @ sparse.diags(by_regulator) + own)


def _prepared(panel: RegulatorCorrelations, plan: Plan, genes: Array) -> RegulatorCorrelations:
    """Damp rare genes, and take out of each activity what a gene put into it.

    If an activity is ``Σ w z`` over its genes, one gene's own part of its correlation with it is ``w / Σ w c``.
    That sum is at least the length of ``w``, which is 1, and which stands in where most of the genes are not modelled.
    """
    if plan.sources is not None:
        edges = plan.sources[:, genes].tocoo()
        found, cross = panel.cross[edges.row, edges.col], panel.cross.copy()
        total = np.abs(np.bincount(edges.col, edges.data * found, len(genes)))
        own = np.abs(edges.data) / np.maximum(total, 1)[edges.col]
        cross[edges.row, edges.col] = found - np.clip(found, -own, own)
        cross[panel.columns] = panel.cross[panel.columns]
        panel = replace(panel, cross=cross)
    return panel.damped(plan.reliability)


def _sparse_estimate(
    panel: RegulatorCorrelations, plan: Plan, genes: Array, allowed: Array, n_jobs: int | None
) -> tuple[Array, Array, Array]:
    """Each target's right side, and each edge's posterior size and probability."""
    n, believed, block = len(allowed), plan.believed_among(genes), None
    response = 2 * panel.cross[:n]
    if len(genes) > 1 and (panel.columns == genes).all():
        loss = snapshot_loss(Spectrum.of(panel.gram), None, panel.count)
        block = edge_posterior(loss, allowed[genes], None if believed is None else believed[genes])
        response = panel.cross @ (np.eye(len(genes)) - block.drift.T).astype(response.dtype)
        response[genes] = off_diagonal(block.mean) @ panel.gram
    sample = some_rows(np.delete(response, genes, axis=0) if len(genes) < n / 2 else response * allowed)
    model = TargetModel.learnt(panel.gram, panel.count, sample, np.asarray(allowed.any(axis=0)))
    parts = [(response[rows], allowed[rows], None if believed is None else believed[rows]) for rows in blocks(n)]
    means, chances = zip(*distribute(model.posterior, parts, n_jobs, plan.solver.label), strict=True)
    size, chance = np.abs(np.concatenate(means)), np.concatenate(chances)
    if block is not None:
        size[genes], chance[genes] = np.abs(block.mean) * allowed[genes], block.probability
    return response, size, chance


def _floored(score: Array, propensity: Array) -> Array:
    """A soft floor under each regulator's scores. Their fourth power is then like the posterior odds."""
    floor = _FLOOR * np.sqrt(np.mean((score / propensity) ** 2)) * propensity
    result: Array = np.sqrt(np.hypot(score * score, floor * floor))
    return result
