"""Choose each target's changed regulators from its z-scores, and keep what the result needs of the rest."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Matrix, dense
from ..network.targets import best_columns
from .contrast import Contrast
from .regression import inverse_among_chosen
from .zscores import Scores

_KEPT_PAIRS = 10**6  # Of more pairs than this, only each target's clearest are kept.
_FEWEST_KEPT = 16


class Candidates(NamedTuple):
    """What is kept of some targets' z-scores. A regulator is given by its index among the regulators.

    Slopes are those of standardised genes, and their changes are for one unit of the label.

    Attributes
    ----------
    chosen, z, certainty : arrays of shape (n_targets, n_steps)
        The regulators that forward selection tried under the true labels, their z-scores given the earlier ones, and
        the chance that each is the right one. A step that was not reached has a z-score of zero.
    slope_change : array of shape (n_targets, n_steps)
        The changes of those that passed the penalty, fitted together. The others have zero.
    kept : int array of shape (n_targets, n_kept)
        The regulators with the clearest changes, among which are the chosen ones.
    kept_z, kept_error, kept_reference : arrays of shape (n_targets, n_kept)
        The z-score and the standard error of each one's change, and its slope in the reference. They are of the pair
        alone, or of the fit of all that passed if it is among those.
    kept_score : array of shape (n_targets, n_kept)
        What ranks each one: the geometric mean of its z-scores with the other regulators held and with them free.
        The second counts as at least 1, which is its own noise.
    typical_error : array of shape (n_targets,)
        The mean standard error over all regulators.
    largest_z, summed_squared_z, noise_z : arrays of shape (n_targets, n_labellings)
        As in :class:`Scores`, but transposed.
    variance_ratio : array of shape (n_targets,)
        As in :class:`Scores`.
    """

    chosen: Array
    z: Array
    certainty: Array
    slope_change: Array
    kept: Array
    kept_z: Array
    kept_error: Array
    kept_reference: Array
    kept_score: Array
    typical_error: Array
    largest_z: Array
    summed_squared_z: Array
    noise_z: Array
    variance_ratio: Array

    @classmethod
    def of(cls, contrast: Contrast, penalty: float, scores: Scores) -> "Candidates":
        """Select among a batch's z-scores."""
        from .kernels import select_forward

        null_variance = _null_variance(scores)
        # The selection leaves in this copy each regulator's z-score given those that passed.
        remaining_z = scores.z[0].copy()
        chosen, z, certainty = select_forward(remaining_z, contrast.gram, penalty, null_variance)
        passed = np.abs(z) > penalty

        slopes = contrast.slopes[scores.targets]
        change = scores.z[0] * scores.slope_error
        total_z = _total_z(contrast, slopes, scores)
        error = scores.slope_error.copy()
        together, error_together = _fitted_together(contrast.gram, chosen, passed, change, error)
        rows, steps = np.nonzero(passed)
        change[rows, chosen[rows, steps]] = together[passed]
        error[rows, chosen[rows, steps]] = error_together[passed]
        if contrast.design.donors:
            error *= np.sqrt(null_variance[:, None])

        final_z = change / np.where(error > 0, error, np.inf)
        clearness = np.maximum(np.abs(final_z), np.abs(remaining_z))
        rows, steps = np.nonzero(z)
        clearness[rows, chosen[rows, steps]] = np.inf
        remaining_z[rows, chosen[rows, steps]] = z[rows, steps]
        # A change that shows only once other regulators are held is the least likely to recur in another cohort.
        score = np.sqrt(np.abs(remaining_z) * np.maximum(total_z * np.sign(remaining_z), 1))
        kept = best_columns(clearness, max(_KEPT_PAIRS // contrast.n_genes, _FEWEST_KEPT))

        pooled_slope = slopes.toarray() + scores.pooled_slope
        reference = (pooled_slope + (contrast.reference_label - scores.pooled_label) * change) * (error > 0)

        def of_kept(values: Array) -> Array:
            return np.take_along_axis(values, kept, axis=1).astype(np.float32)

        return cls(
            chosen=chosen,
            z=z,
            certainty=certainty,
            slope_change=together,
            kept=kept,
            kept_z=of_kept(final_z),
            kept_error=of_kept(error),
            kept_reference=of_kept(reference),
            kept_score=of_kept(score),
            typical_error=error.sum(axis=1) / np.maximum(np.count_nonzero(error, axis=1), 1),
            largest_z=scores.largest_z.T,
            summed_squared_z=scores.summed_squared_z.T,
            noise_z=scores.noise_z.T,
            variance_ratio=scores.variance_ratio,
        )

    @classmethod
    def concatenate(cls, batches: list["Candidates"]) -> "Candidates":
        """The targets of all the batches, in order."""
        return cls._make(np.concatenate(field) for field in zip(*batches, strict=True))


def _total_z(contrast: Contrast, slopes: Matrix, scores: Scores) -> Array:
    """The z-score of the change in each target's slope on each regulator alone, with no other one held.

    That change is the direct one, and what comes through the regulators on which the target has ``slopes``.
    """
    total_change = scores.z[0] * scores.slope_error + slopes @ contrast.regulator_changes
    correlation = scores.pooled_slope + slopes @ contrast.single_gram
    residual_variance = 1 - dense(slopes.multiply(correlation + scores.pooled_slope).sum(axis=1))
    # The two errors differ by how much of the target's variance each regression leaves.
    left_by_direct = np.maximum(residual_variance - scores.pooled_slope**2, 1e-6)
    total_error = scores.slope_error * np.sqrt(np.maximum((1 - correlation**2) / left_by_direct, 1))
    return np.asarray(total_change / np.where(total_error > 0, total_error, np.inf))


def _fitted_together(gram: Array, chosen: Array, passed: Array, change: Array, error: Array) -> tuple[Array, Array]:
    """The changes of the regulators that passed, given one another, and their errors, from those of each alone."""
    inverse = inverse_among_chosen(gram, chosen, passed)
    together = np.einsum("tij,tj->ti", inverse, np.take_along_axis(change, chosen, axis=1))
    inflation = np.sqrt(np.einsum("tii->ti", inverse))
    return together, np.take_along_axis(error, chosen, axis=1) * inflation


def _null_variance(scores: Scores) -> Array:
    """The variance of each target's z-scores under the permuted labellings, and at least 1.

    Donors differ, which widens every labelling's z-scores and leaves the choice of a regulator less sure.
    """
    n_labellings, n_targets, n_regulators = scores.z.shape
    if n_labellings == 1:
        return np.ones(n_targets)
    variance = scores.summed_squared_z[1:].mean(axis=0, dtype=float) / n_regulators
    return np.asarray(np.maximum(variance, 1))
