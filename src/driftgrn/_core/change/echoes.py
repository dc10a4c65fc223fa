"""Candidates that only repeat a stronger change, because regulators are regressed on one another."""

import numpy as np

from ..arrays import Array, from_rows, values_at
from .candidates import Candidates
from .contrast import Contrast

_CLEARLY_STRONGER = 1 + 1e-4  # Two z-scores within this ratio are a tie, which rounding must not decide.


def echoes(contrast: Contrast, candidates: Candidates, penalty: float) -> Array:
    """Mask of those candidates, of shape (n_targets, n_steps). An activity is no target, and so has none."""
    uses_activities = (contrast.regulator_genes != contrast.regulator_columns).any()
    if uses_activities:
        return np.zeros(candidates.chosen.shape, bool)
    is_reversed = _weaker_than_reverse(contrast, candidates)
    return np.asarray(is_reversed | _explained_by_neighbours(contrast, candidates, ~is_reversed, penalty))


def _weaker_than_reverse(contrast: Contrast, candidates: Candidates) -> Array:
    """Either direction explains a pair of regulators, so only the one with the larger ``|z|`` is kept."""
    regulator_genes = contrast.regulator_genes[candidates.chosen]
    strength = from_rows(np.abs(candidates.z), regulator_genes, contrast.n_genes)
    targets = np.repeat(np.arange(contrast.n_genes), regulator_genes.shape[1])
    forwards = values_at(strength, targets, regulator_genes.ravel())
    backwards = values_at(strength, regulator_genes.ravel(), targets)
    is_weaker = np.reshape(backwards > forwards * _CLEARLY_STRONGER, regulator_genes.shape)
    return np.asarray(is_weaker & (candidates.z != 0))


def _explained_by_neighbours(contrast: Contrast, candidates: Candidates, is_kept: Array, penalty: float) -> Array:
    """A gene that is regressed on a changed one, and does not follow it, has the opposite change in its residual.

    So a candidate is explained if it passes the penalty only through the clearer changes of the genes that it is
    regressed on.
    """
    change = candidates.slope_change * is_kept
    strength = np.max(np.abs(candidates.z) * (change != 0), axis=1)
    is_explained = np.zeros(change.shape, bool)
    for target, step in zip(*np.nonzero(change), strict=True):
        row = slice(contrast.slopes.indptr[target], contrast.slopes.indptr[target + 1])
        neighbours = contrast.regulator_genes[contrast.slopes.indices[row]]
        size = abs(candidates.z[target, step])
        slopes = contrast.slopes.data[row] * (strength[neighbours] > size * _CLEARLY_STRONGER)
        alike = contrast.gram[candidates.chosen[target, step], candidates.chosen[neighbours]]
        echo = -slopes @ np.sum(change[neighbours] * alike, axis=1)
        is_explained[target, step] = size * abs(1 - echo / change[target, step]) <= penalty
    return is_explained
