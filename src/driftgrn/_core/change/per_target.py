"""The perturbation where only some genes regulate: for each target, the few regulators whose slopes follow the labels.

A target's row of the drift is about twice its slopes on the regulators, since both ends of an edge decay.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from ..arrays import Array, Matrix, from_rows, tidy, values_at
from ..network.data import GroupData
from ..network.selection import rescaled
from ..network.targets import best_columns
from ..solver.problem import Solution
from ..statistics.design import Design
from ..statistics.pvalues import combined_pvalue
from .contrast import Contrast, Scores
from .perturbation import ChangeFit, ChangeSettings, Evidence

_KEPT = 12  # scores of each target
_BY_CHANCE = 0.1  # of the targets get a candidate from noise alone, at the default penalty
_RIDGE = 0.02  # of a gene's variance, for collinear regulators
_NEAR = 1.0  # deviations below the penalty, from which a target adds to the overall test


def target_penalty(settings: ChangeSettings, n_regulators: int) -> float:
    """The z-score that a change must pass."""
    default = max(2.0, float(ndtri(1 - _BY_CHANCE / 2 / n_regulators)))
    return default if settings.penalty is None else settings.penalty


def two_groups(reference: GroupData, group: GroupData, settings: ChangeSettings) -> ChangeFit:
    """The fit alone, with no strata."""
    label = np.repeat([0.0, 1.0], [reference.profile.count, group.profile.count])
    design = Design.of(label, None, np.zeros(len(label), np.intp))
    design = replace(design, unit=label.astype(np.intp))
    assert settings.regulators is not None
    contrast = Contrast.of((reference, group), design, settings.regulators, settings.reliability)
    weights = design.permuted(0, np.random.default_rng(0))
    return fit_targets(contrast, weights, reference.profile.deviation, settings, 1)[0]


def fit_targets(
    contrast: Contrast, weights: Array, own_deviation: Array, settings: ChangeSettings, n_jobs: int | None
) -> tuple[ChangeFit, Evidence]:
    """Fit under the first of the design's contrasts, and weigh the fit against the others.

    The change is for genes with ``own_deviation`` if the drift is scaled, and otherwise in the data's units.
    """
    n, genes, penalty = contrast.n_genes, contrast.genes, target_penalty(settings, len(contrast.genes))
    label = "permutations" if len(weights) > 1 else None
    parts = contrast.scan(weights, np.arange(n), partial(_summary, contrast.gram, penalty), n_jobs, label)
    chosen, z, sure, slopes, kept, scores, peaks, squares, noise, ratio = map(np.concatenate, zip(*parts, strict=True))
    passed, columns = np.abs(z) > penalty, genes[chosen]
    system = contrast.gram[chosen[:, :, None], chosen[:, None]] * (passed[:, :, None] & passed[:, None])
    change = 2 * np.linalg.solve(system + _RIDGE * np.eye(z.shape[1]), (slopes * passed)[..., None])[..., 0]
    strength = from_rows(np.abs(z), columns, n)
    lost = _loses(strength, *np.broadcast_arrays(np.arange(n)[:, None], columns)) & (genes == contrast.columns).all()
    sizes = contrast.deviation / own_deviation if settings.scale else contrast.deviation
    change = rescaled(from_rows(change * ~lost, columns, n), sizes, genes, contrast.columns)
    score = tidy(from_rows(scores, genes[kept], n).maximum(from_rows(np.abs(z) / (1 + lost), columns, n)))
    fit = ChangeFit(
        change, score, None, Solution(change, True, z.shape[1], 0.0), penalty=penalty,
        noise=np.column_stack([ratio, noise[:, 0]]),
        by_chance=_by_chance(peaks[:, 1:] > penalty, genes),
    )  # fmt: skip
    totals = np.column_stack([(np.maximum(peaks - penalty + _NEAR, 0) ** 3).sum(axis=0), squares.sum(axis=0)])
    # Swapping two equal groups gives the same totals. Of the two, the one whose group is less explained comes first.
    totals = totals.astype(float) * (1 + 1e-5 * np.sign(noise.sum(axis=0)))[:, None]
    rows, steps = np.nonzero(z * ~lost)
    return fit, Evidence(
        combined_pvalue(totals), rows, columns[rows, steps], np.abs(z[rows, steps]), list(peaks.T[1:]),
        np.abs(noise[:, 0]), list(np.abs(noise.T[1:])), sure[rows, steps],
    )  # fmt: skip


def _by_chance(passed: Array, genes: Array) -> float:
    """The mean number of targets with a candidate. Two regulators mostly choose each other, and count once."""
    return float(passed.sum() - passed[genes].sum() * len(genes) / len(passed) / 2) / max(passed.shape[1], 1)


def _loses(strength: Matrix, rows: Array, columns: Array) -> Array:
    """Either direction explains a pair of regulators, so only the stronger is kept."""
    ahead, back = (
        values_at(strength, *at) for at in ((rows.ravel(), columns.ravel()), (columns.ravel(), rows.ravel()))
    )
    return np.asarray(back > ahead * (1 + 1e-4)).reshape(rows.shape)


def _summary(gram: Array, penalty: float, scores: Scores) -> tuple[Array, ...]:
    from .kernels import forward

    # Donors differ, which widens every labelling's z-scores and leaves the choice of a regulator less sure.
    null = (
        scores.squares[1:].mean(axis=0, dtype=float) / len(gram) if len(scores.z) > 1 else np.ones(len(scores.targets))
    )
    left = scores.z[0].copy()
    chosen, z, sure = forward(left, gram, penalty, np.maximum(null, 1))
    kept = best_columns(left := np.abs(left), _KEPT)
    slopes, left = np.take_along_axis(scores.slopes, chosen, 1), np.take_along_axis(left, kept, 1)
    return chosen, z, sure, slopes, kept, left, scores.peaks.T, scores.squares.T, scores.noise.T, scores.ratio


def recurring(contrast: Contrast, halves: Array, change: Matrix, settings: ChangeSettings, n_jobs: int | None) -> Array:
    """For each of the design's halves, which entries of ``change`` are chosen again with their sign."""
    signs = sparse.csr_matrix(change).sign()[:, contrast.genes]
    work = partial(_again, contrast.gram, target_penalty(settings, len(contrast.genes)), signs)
    parts: Sequence[Array] = contrast.scan(halves, np.unique(signs.nonzero()[0]), work, n_jobs, "resamples")
    return np.hstack([np.zeros((len(halves), 0), bool), *parts])


def _again(gram: Array, penalty: float, signs: Matrix, scores: Scores) -> Array:
    from .kernels import STEPS, forward

    flat = scores.z.reshape(-1, len(gram))
    chosen, z, _ = (part.reshape(len(scores.z), -1, STEPS) for part in forward(flat, gram, penalty, np.ones(len(flat))))
    rows, columns = (wanted := signs[scores.targets].toarray()).nonzero()
    same = (chosen[:, rows] == columns[:, None]) & (z[:, rows] * wanted[rows, columns][:, None] > penalty)
    return np.asarray(same.any(axis=2))
