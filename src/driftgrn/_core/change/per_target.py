"""The perturbation where only some genes regulate: for each target, the few regulators whose slopes follow the labels.

A target's row of the drift is about twice its slopes on the regulators, since both ends of an edge decay.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from ..arrays import Array, Matrix, from_rows, tidy, values_at
from ..network.data import GroupData
from ..network.targets import best_columns
from ..network.units import rescaled
from ..solver.problem import Solution
from ..statistics.design import Design
from ..statistics.pvalues import combined_pvalue
from .contrast import Contrast
from .perturbation import ChangeFit, ChangeSettings, Evidence
from .regression import slopes_on_chosen
from .zscores import Scores

_RUNNERS_UP = 12  # Besides its candidates, this many of each target's regulators keep a score.
_BY_CHANCE = 0.1  # At the default penalty, this share of the targets get a change from noise alone.
_LEAST_PENALTY = 2.0  # The default penalty is at least this z-score, however few the regulators.
_NEAR = 1.0  # A target adds to the overall test from this many deviations below the penalty.
_CLEARLY_STRONGER = 1 + 1e-4  # Two z-scores within this ratio are a tie, which rounding must not decide.
_TIE_BREAK = 1e-5  # The overall statistics are moved by this share, to order labellings that would tie.


class _Candidates(NamedTuple):
    """What is kept of some targets' z-scores. A regulator is given by its index among the regulators.

    Attributes
    ----------
    chosen, z, certainty : arrays of shape (n_targets, n_steps)
        The regulators that forward selection tried under the true labels, their z-scores given the earlier ones, and
        the chance that each is the right one. A step that was not reached has a z-score of zero.
    covariance_change : array of shape (n_targets, n_steps)
        The change in each candidate's covariance with the target, for one unit of the label.
    runners_up, runner_up_scores : arrays of shape (n_targets, n_runners_up)
        The regulators with the largest ``|z|`` given the candidates that passed, and those sizes.
    largest_z, summed_squared_z, noise_z : arrays of shape (n_targets, n_labellings)
        As in :class:`Scores`, but transposed.
    variance_ratio : array of shape (n_targets,)
        As in :class:`Scores`.
    """

    chosen: Array
    z: Array
    certainty: Array
    covariance_change: Array
    runners_up: Array
    runner_up_scores: Array
    largest_z: Array
    summed_squared_z: Array
    noise_z: Array
    variance_ratio: Array

    @classmethod
    def of(cls, gram: Array, penalty: float, scores: Scores) -> "_Candidates":
        """Select among a batch's z-scores. ``gram`` has the regulators' correlations."""
        from .kernels import select_forward

        remaining_z = scores.z[0].copy()
        chosen, z, certainty = select_forward(remaining_z, gram, penalty, _null_variance(scores))
        remaining_sizes = np.abs(remaining_z)
        runners_up = best_columns(remaining_sizes, _RUNNERS_UP)
        return cls(
            chosen=chosen,
            z=z,
            certainty=certainty,
            covariance_change=np.take_along_axis(scores.covariance_change, chosen, axis=1),
            runners_up=runners_up,
            runner_up_scores=np.take_along_axis(remaining_sizes, runners_up, axis=1),
            largest_z=scores.largest_z.T,
            summed_squared_z=scores.summed_squared_z.T,
            noise_z=scores.noise_z.T,
            variance_ratio=scores.variance_ratio,
        )

    @classmethod
    def concatenate(cls, batches: list["_Candidates"]) -> "_Candidates":
        """The targets of all the batches, in order."""
        return cls._make(np.concatenate(field) for field in zip(*batches, strict=True))


def _null_variance(scores: Scores) -> Array:
    """The variance of each target's z-scores under the permuted labellings, and at least 1.

    Donors differ, which widens every labelling's z-scores and leaves the choice of a regulator less sure.
    """
    n_labellings, n_targets, n_regulators = scores.z.shape
    if n_labellings == 1:
        return np.ones(n_targets)
    variance = scores.summed_squared_z[1:].mean(axis=0, dtype=float) / n_regulators
    return np.asarray(np.maximum(variance, 1))


def target_penalty(settings: ChangeSettings, n_regulators: int) -> float:
    """The z-score that a change must pass."""
    if settings.penalty is not None:
        return settings.penalty
    chance_in_each_tail = _BY_CHANCE / 2 / n_regulators
    return max(_LEAST_PENALTY, float(ndtri(1 - chance_in_each_tail)))


def two_groups(reference: GroupData, group: GroupData, settings: ChangeSettings) -> ChangeFit:
    """The fit alone, with no strata and no test."""
    assert settings.regulators is not None
    label = np.repeat([0.0, 1.0], [reference.profile.count, group.profile.count])
    design = Design.of(label, None, np.zeros(len(label), np.intp))
    # Nothing is permuted, so each group can be summed as one unit.
    design = replace(design, unit=label.astype(np.intp))
    contrast = Contrast.of((reference, group), design, settings.regulators, settings.reliability)
    true_labelling = design.permuted(0, np.random.default_rng(0))
    fit, _ = fit_targets(contrast, true_labelling, reference.profile.deviation, settings, n_jobs=1)
    return fit


def fit_targets(
    contrast: Contrast, weights: Array, reference_deviation: Array, settings: ChangeSettings, n_jobs: int | None
) -> tuple[ChangeFit, Evidence]:
    """Fit under the first labelling, and weigh the fit against the others.

    ``weights`` has shape (n_labellings, n_cells). If the drift is scaled, the change is for genes that are divided by
    ``reference_deviation``. Otherwise it is in the data's units.
    """
    penalty = target_penalty(settings, contrast.n_regulators)
    select = partial(_Candidates.of, contrast.gram, penalty)
    progress_label = "permutations" if len(weights) > 1 else None
    batches = contrast.scan(weights, np.arange(contrast.n_genes), select, n_jobs, progress_label)
    candidates = _Candidates.concatenate(batches)
    is_reversed = _weaker_than_reverse(contrast, candidates)

    sizes = contrast.deviation / reference_deviation if settings.scale else contrast.deviation
    standardised_change = _drift_change(contrast, candidates, penalty, is_reversed)
    change = rescaled(standardised_change, sizes, contrast.regulator_genes, contrast.regulator_columns)
    fit = ChangeFit(
        change=change,
        score=_edge_scores(contrast, candidates, is_reversed),
        problem=None,
        solution=Solution(change, converged=True, iterations=candidates.z.shape[1], residual=0.0),
        penalty=penalty,
        noise=np.column_stack([candidates.variance_ratio, candidates.noise_z[:, 0]]),
        by_chance=_changes_by_chance(candidates.largest_z[:, 1:] > penalty, contrast.regulator_genes),
    )
    return fit, _evidence(contrast, candidates, penalty, is_reversed)


def _as_matrix(contrast: Contrast, values: Array, regulators: Array) -> Matrix:
    """A sparse matrix of genes by genes, from each target's values for a few regulators."""
    return from_rows(values, contrast.regulator_genes[regulators], contrast.n_genes)


def _weaker_than_reverse(contrast: Contrast, candidates: _Candidates) -> Array:
    """Mask of the candidates whose opposite edge has a larger ``|z|``, of shape (n_targets, n_steps).

    Either direction explains a pair of regulators, so only the stronger is kept. An edge from an activity has no
    opposite.
    """
    shape = candidates.chosen.shape
    uses_activities = (contrast.regulator_genes != contrast.regulator_columns).any()
    if uses_activities:
        return np.zeros(shape, bool)
    strength = _as_matrix(contrast, np.abs(candidates.z), candidates.chosen)
    targets = np.repeat(np.arange(contrast.n_genes), shape[1])
    regulators = contrast.regulator_genes[candidates.chosen].ravel()
    forwards = values_at(strength, targets, regulators)
    backwards = values_at(strength, regulators, targets)
    return np.asarray(backwards > forwards * _CLEARLY_STRONGER).reshape(shape)


def _drift_change(contrast: Contrast, candidates: _Candidates, penalty: float, is_reversed: Array) -> Matrix:
    """``ΔB`` of the standardised genes: twice the change in the slopes on the candidates that pass the penalty."""
    passed = np.abs(candidates.z) > penalty
    slope_change = slopes_on_chosen(contrast.gram, candidates.chosen, candidates.covariance_change, used=passed)
    return _as_matrix(contrast, np.where(is_reversed, 0, 2 * slope_change), candidates.chosen)


def _edge_scores(contrast: Contrast, candidates: _Candidates, is_reversed: Array) -> Matrix:
    """The ``|z|`` of the candidates and of the runners-up. The weaker direction of a pair gets half of its own."""
    sizes = np.abs(candidates.z)
    of_candidates = _as_matrix(contrast, np.where(is_reversed, sizes / 2, sizes), candidates.chosen)
    of_runners_up = _as_matrix(contrast, candidates.runner_up_scores, candidates.runners_up)
    return tidy(of_runners_up.maximum(of_candidates))


def _changes_by_chance(passed: Array, regulator_genes: Array) -> float:
    """The mean number of targets with a change, from a mask of shape (n_targets, n_permutations).

    Two regulators mostly choose each other, and count once.
    """
    n_targets, n_permutations = passed.shape
    counted_twice = passed[regulator_genes].sum() * len(regulator_genes) / n_targets / 2
    return float(passed.sum() - counted_twice) / max(n_permutations, 1)


def _evidence(contrast: Contrast, candidates: _Candidates, penalty: float, is_reversed: Array) -> Evidence:
    """Each candidate's ``|z|``, beside the largest of each target under each permutation."""
    targets, steps = np.nonzero((candidates.z != 0) & ~is_reversed)
    return Evidence(
        pvalue=_overall_pvalue(candidates, penalty),
        targets=targets,
        regulators=contrast.regulator_genes[candidates.chosen[targets, steps]],
        scores=np.abs(candidates.z[targets, steps]),
        null=list(candidates.largest_z.T[1:]),
        noise=np.abs(candidates.noise_z[:, 0]),
        null_noise=list(np.abs(candidates.noise_z.T[1:])),
        certainty=candidates.certainty[targets, steps],
    )


def _overall_pvalue(candidates: _Candidates, penalty: float) -> float:
    """The p-value for any change, from one statistic for a few clear changes and one for many faint ones."""
    excess = np.maximum(candidates.largest_z - penalty + _NEAR, 0)
    few_clear = (excess**3).sum(axis=0)
    many_faint = candidates.summed_squared_z.sum(axis=0)
    statistics = np.column_stack([few_clear, many_faint]).astype(float)
    # Swapping two equal groups gives the same statistics. The labelling whose group is less explained comes first.
    tie_break = 1 + _TIE_BREAK * np.sign(candidates.noise_z.sum(axis=0))
    return combined_pvalue(statistics * tie_break[:, None])


def recurring(contrast: Contrast, halves: Array, change: Matrix, settings: ChangeSettings, n_jobs: int | None) -> Array:
    """Which entries of ``change`` are chosen again with their sign, as a mask of shape (n_halves, n_entries).

    ``halves`` has shape (n_halves, n_cells), and holds the true labelling of each half of the design.
    """
    signs = sparse.csr_matrix(change).sign()[:, contrast.regulator_genes]
    changed_targets = np.unique(signs.nonzero()[0])
    penalty = target_penalty(settings, contrast.n_regulators)
    check = partial(_chosen_again, contrast.gram, penalty, signs)
    # Only the first of a test's labellings is narrowed, and no half is to be treated unlike the others.
    batches = replace(contrast, narrowing=1.0).scan(halves, changed_targets, check, n_jobs, "resamples")
    no_entries = np.zeros((len(halves), 0), bool)
    return np.hstack([no_entries, *batches])


def _chosen_again(gram: Array, penalty: float, signs: Matrix, scores: Scores) -> Array:
    """The same for one batch of targets. ``signs`` has shape (n_genes, n_regulators)."""
    from .kernels import STEPS, select_forward

    n_halves, n_targets, n_regulators = scores.z.shape
    # Each target in each half is a selection of its own.
    stacked = scores.z.reshape(n_halves * n_targets, n_regulators)
    chosen, z, _ = select_forward(stacked, gram, penalty, np.ones(len(stacked)))
    chosen = chosen.reshape(n_halves, n_targets, STEPS)
    z = z.reshape(n_halves, n_targets, STEPS)

    batch_signs = signs[scores.targets].toarray()
    targets, regulators = batch_signs.nonzero()
    same_regulator = chosen[:, targets] == regulators[:, None]
    passes_with_sign = z[:, targets] * batch_signs[targets, regulators][:, None] > penalty
    return np.asarray((same_regulator & passes_with_sign).any(axis=2))
