"""Whether a screen's labels say anything at all, by permuting them."""

import numpy as np

from ..arrays import Array, Matrix
from ..statistics.pvalues import combined_pvalue
from ..statistics.resampling import labellings

_PERMUTATIONS = 59
_CLEAR = 2.5  # deviations; a smaller mean is mostly noise


def labels_pvalue(residuals: Array, hits: Matrix, own: Array, strata: Array) -> float:
    """Test whether a target's samples agree with each other, or its own gene moves, more than under other labels.

    With one sample a target, the first is the same under any labels, and only the second can tell.
    """
    scores = (residuals / (residuals.std(axis=0) + 1e-30)).astype(np.float32)
    weights, measured = hits.multiply(hits.getnnz(axis=0) ** -0.5).astype(np.float32).tocsr(), np.flatnonzero(own >= 0)
    order = np.lexsort((residuals.sum(axis=1), strata))  # whatever the order of the rows
    others = labellings(order, strata[order], _PERMUTATIONS, np.random.default_rng(0), donors=False)
    totals, scores = [], scores[order]
    for rows in (order, *others):
        z = np.abs(weights[rows].T.tocsr() @ scores)
        totals.append(
            (np.sum(np.maximum(z - _CLEAR, 0) ** 2, dtype=float), np.sum(z[measured, own[measured]], dtype=float))
        )
    return combined_pvalue(np.round(totals, 2))
