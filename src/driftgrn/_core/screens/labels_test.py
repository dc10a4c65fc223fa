"""Whether a screen's labels say anything at all, by permuting them."""

import numpy as np

from ..arrays import Array, Matrix
from ..statistics.pvalues import combined_pvalue
from ..statistics.resampling import labellings

_PERMUTATIONS = 59
_CLEAR = 2.5  # A smaller z-score is mostly noise.


def labels_pvalue(residuals: Array, hits: Matrix, genes: Array, strata: Array) -> float:
    """Test whether a target's samples agree with each other, or its own gene moves, more than under other labels.

    With one sample a target, the first is the same under any labels, and only the second can tell.

    Parameters
    ----------
    residuals : array of shape (n_samples, n_genes)
    hits : sparse matrix of shape (n_samples, n_experiments)
    genes : int array of shape (n_experiments,)
        The gene that each experiment was aimed at, or -1.
    strata : int array of shape (n_samples,)
        Labels are permuted within these.
    """
    # Sorting the rows by their content makes the result the same in whatever order they come.
    order = np.lexsort((residuals.sum(axis=1), strata))
    standardised = (residuals / (residuals.std(axis=0) + 1e-30)).astype(np.float32)[order]
    to_z_scores = hits.multiply(hits.getnnz(axis=0) ** -0.5).astype(np.float32).tocsr()
    measured = np.flatnonzero(genes >= 0)
    permuted = labellings(order, strata[order], _PERMUTATIONS, np.random.default_rng(0), donors=False)
    statistics = []
    for label_rows in (order, *permuted):
        z = np.abs(to_z_scores[label_rows].T.tocsr() @ standardised)
        clear_effects = np.sum(np.maximum(z - _CLEAR, 0) ** 2, dtype=float)
        own_effects = np.sum(z[measured, genes[measured]], dtype=float)
        statistics.append((clear_effects, own_effects))
    return combined_pvalue(np.round(statistics, 2))  # Rounding keeps equal sums tied.
