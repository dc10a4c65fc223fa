"""Whether a screen's labels say anything at all, by permuting them."""

import numpy as np

from ..arrays import Array, Matrix
from ..statistics.nuisance import NuisanceTerms
from ..statistics.profile import Profile
from ..statistics.pvalues import combined_pvalue
from ..statistics.resampling import labellings
from ..statistics.sources import Chunks
from .least_squares import basis_with_constant

_PERMUTATIONS = 59
_PERMUTED_ENTRIES = 3 * 10**7  # In a larger screen every mean is of many cells, and its p-value holds by itself.
_CLEAR = 2.5  # A smaller z-score is mostly noise.


def labels_pvalue(
    chunks: Chunks, profile: Profile, hits: Matrix, nuisance: NuisanceTerms, genes: Array
) -> float | None:
    """Test whether a target's samples agree with each other, or its own gene moves, more than under other labels.

    With one sample a target, the first is the same under any labels, and only the second can tell.
    The labels are permuted within batches and donors. A large screen gets no p-value.

    Parameters
    ----------
    chunks, profile
        The samples as they were measured, and their summary.
    hits : sparse matrix of shape (n_samples, n_experiments)
    nuisance
        What is regressed out.
    genes : int array of shape (n_experiments,)
        The gene that each experiment was aimed at, or -1.
    """
    if profile.count * len(profile.mean) > _PERMUTED_ENTRIES:
        return None
    standardised = _standardised_residuals(chunks, profile, nuisance.columns_with_donors)
    strata = nuisance.batch_of_donor
    # Taking the rows in the order of their content makes the result the same in whatever order they come.
    order = np.lexsort((standardised.sum(axis=1, dtype=float), strata))
    place_in_order = np.argsort(order)
    to_z_scores = hits.multiply(hits.getnnz(axis=0) ** -0.5).astype(np.float32).tocsr()
    measured = np.flatnonzero(genes >= 0)
    permuted = labellings(order, strata[order], _PERMUTATIONS, np.random.default_rng(0), donors=False)
    statistics = []
    for label_rows in (order, *permuted):
        z = np.abs(to_z_scores[label_rows[place_in_order]].T.tocsr() @ standardised)
        clear_effects = np.sum(np.maximum(z - _CLEAR, 0) ** 2, dtype=float)
        own_effects = np.sum(z[measured, genes[measured]], dtype=float)
        statistics.append((clear_effects, own_effects))
    return combined_pvalue(np.round(statistics, 2))  # Rounding keeps equal sums tied.


def _standardised_residuals(chunks: Chunks, profile: Profile, columns: Array) -> Array:
    """What the columns leave of each gene, with unit variance. It is held once, in single precision."""
    basis = basis_with_constant(columns)
    slopes = chunks(lambda values, rows: basis[rows].T @ (values - profile.mean))
    variance = np.maximum(profile.squares - np.sum(slopes**2, axis=0), 0) / profile.count
    varies = ~profile.constant & (variance > 1e-10 * profile.deviation**2)
    factor = varies / np.sqrt(np.where(varies, variance, 1))
    residuals = np.empty((profile.count, len(profile.mean)), np.float32)

    def fill(values: Array, rows: Array) -> int:
        residuals[rows] = (values - profile.mean - basis[rows] @ slopes) * factor
        return len(rows)

    chunks(fill)
    return residuals
