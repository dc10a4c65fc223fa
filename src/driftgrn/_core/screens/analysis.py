"""From a screen's samples to its effects, their q-values, and a test of its labels."""

import numpy as np

from ..arrays import Array, Matrix
from ..statistics.nuisance import NuisanceTerms
from ..statistics.profile import Profile
from ..statistics.sources import Chunks, gathered
from .effects import MANY_ROWS, Effects
from .labels_test import labels_pvalue
from .regression import estimate

_PERMUTED_ENTRIES = 3 * 10**7  # In a larger screen every mean is of many cells, and its p-value holds by itself.


def has_many_rows_a_target(hits: Matrix, condition: Array) -> bool:
    """Whether a typical condition has rows enough for its own mean to be removed.

    ``hits`` is samples by targets, and ``condition`` codes each labelled sample's set of targets.
    """
    rows_a_condition = np.median(np.unique(condition, return_counts=True)[1])
    rows_a_target = np.median(hits.getnnz(axis=0))
    return bool(rows_a_condition >= MANY_ROWS or rows_a_target >= 5 * MANY_ROWS)


def screen_effects(
    blocks: Chunks, profile: Profile, hits: Matrix, nuisance: NuisanceTerms, target_genes: Array, *, controlled: bool
) -> Effects:
    """The total effects, given the covariates, the depth and the donors."""
    return estimate(blocks, profile, hits, _scaled_columns(nuisance), target_genes, controlled=controlled)


def screen_pvalue(
    chunks: Chunks, profile: Profile, hits: Matrix, nuisance: NuisanceTerms, target_genes: Array
) -> float | None:
    """The p-value of the labels as a whole, which are permuted within batches and donors. A large screen has none."""
    if profile.count * len(profile.mean) > _PERMUTED_ENTRIES:
        return None
    values = gathered(chunks)
    design = np.column_stack([np.ones(profile.count), _scaled_columns(nuisance)])
    residuals = values - design @ np.linalg.lstsq(design, values, rcond=None)[0]
    return labels_pvalue(residuals * ~profile.constant, hits, target_genes, nuisance.batch_of_donor)


def _scaled_columns(nuisance: NuisanceTerms) -> Array:
    columns = nuisance.columns_with_donors
    return np.asarray(columns / (np.abs(columns).max(axis=0) + 1e-300))
