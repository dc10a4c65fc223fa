"""The perturbation where only some genes regulate: for each target, the few regulators whose slopes follow the labels.

A target's row of the drift is about twice its slopes on the regulators, since both ends of an edge decay.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from ..arrays import Array, Matrix, from_rows, tidy
from ..network.data import GroupData
from ..network.units import rescaled
from ..solver.problem import Solution
from ..statistics.design import Design
from ..statistics.pvalues import combined_pvalue
from .candidates import Candidates
from .contrast import Contrast
from .echoes import echoes
from .records import ChangeFit, ChangeSettings, ChangeSizes, Evidence
from .zscores import Scores

_BY_CHANCE = 0.1  # At the default penalty, this share of the targets get a change from noise alone.
_LEAST_PENALTY = 2.0  # The default penalty is at least this z-score, however few the regulators.
_NEAR = 1.0  # A target adds to the overall test from this many deviations below the penalty.
_TIE_BREAK = 1e-5  # The overall statistics are moved by this share, to order labellings that would tie.


def target_penalty(settings: ChangeSettings, n_regulators: int) -> float:
    """The z-score that a change must pass."""
    if settings.penalty is not None:
        return settings.penalty
    chance_in_each_tail = _BY_CHANCE / 2 / n_regulators
    return max(_LEAST_PENALTY, float(ndtri(1 - chance_in_each_tail)))


def two_groups(reference: GroupData, group: GroupData, settings: ChangeSettings) -> ChangeFit:
    """The fit alone, with no strata and no test."""
    label = np.repeat([0.0, 1.0], [reference.profile.count, group.profile.count])
    design = Design.of(label, None, np.zeros(len(label), np.intp))
    # Nothing is permuted, so each group can be summed as one unit.
    design = replace(design, unit=label.astype(np.intp))
    contrast = Contrast.of((reference, group), design, settings)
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
    select = partial(Candidates.of, contrast, penalty)
    progress_label = "permutations" if len(weights) > 1 else None
    batches = contrast.scan(weights, np.arange(contrast.n_genes), select, n_jobs, progress_label)
    candidates = Candidates.concatenate(batches)
    is_echo = echoes(contrast, candidates, penalty)
    sizes = contrast.deviation / reference_deviation if settings.scale else contrast.deviation

    def in_drift_units(slopes: Array, regulators: Array) -> Matrix:
        return rescaled(
            _as_matrix(contrast, 2 * slopes, regulators), sizes, contrast.regulator_genes, contrast.regulator_columns
        )

    change = in_drift_units(np.where(is_echo, 0, candidates.slope_change), candidates.chosen)
    fit = ChangeFit(
        change=change,
        score=_edge_scores(contrast, candidates, is_echo),
        problem=None,
        solution=Solution(change, converged=True, iterations=candidates.z.shape[1], residual=0.0),
        penalty=penalty,
        noise=np.column_stack([candidates.variance_ratio, candidates.noise_z[:, 0]]),
        by_chance=_changes_by_chance(candidates.largest_z[:, 1:] > penalty, contrast.regulator_genes),
        sizes=ChangeSizes(
            z=_as_matrix(contrast, candidates.kept_z, candidates.kept),
            error=in_drift_units(candidates.kept_error, candidates.kept),
            reference=in_drift_units(candidates.kept_reference, candidates.kept),
            typical_error=2 * float(np.median(candidates.typical_error[contrast.trust[: contrast.n_genes] > 0])),
            n_pairs=contrast.n_pairs,
        ),
    )
    return fit, _evidence(contrast, candidates, penalty, is_echo)


def _as_matrix(contrast: Contrast, values: Array, regulators: Array) -> Matrix:
    """A sparse matrix of genes by genes, from each target's values for a few regulators."""
    return from_rows(values, contrast.regulator_genes[regulators], contrast.n_genes)


def _edge_scores(contrast: Contrast, candidates: Candidates, is_echo: Array) -> Matrix:
    """The kept pairs' scores. An echo of a stronger change gets half of its own."""
    scores = _as_matrix(contrast, candidates.kept_score, candidates.kept)
    halved = _as_matrix(contrast, is_echo / 2, candidates.chosen)
    return tidy(scores - scores.multiply(halved))


def _changes_by_chance(passed: Array, regulator_genes: Array) -> float:
    """The mean number of targets with a change, from a mask of shape (n_targets, n_permutations).

    Two regulators mostly choose each other, and count once.
    """
    n_targets, n_permutations = passed.shape
    counted_twice = passed[regulator_genes].sum() * len(regulator_genes) / n_targets / 2
    return float(passed.sum() - counted_twice) / max(n_permutations, 1)


def _evidence(contrast: Contrast, candidates: Candidates, penalty: float, is_echo: Array) -> Evidence:
    """Each candidate's ``|z|``, beside the largest of each target under each permutation."""
    targets, steps = np.nonzero((candidates.z != 0) & ~is_echo)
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


def _overall_pvalue(candidates: Candidates, penalty: float) -> float:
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
