"""From estimates to scores. Matrices are of targets by regulators."""

import numpy as np

from ..arrays import Array
from .ridge import ridge_coefficients

_MOST_RIDGE = 0.5  # The ridge never counts for more than the posterior.
_AMPLE_SAMPLES = 3  # Above this many samples a gene, the ridge fades.
_EVENING = 0.35  # At 1, all targets would have one total. More gains in simulations, and halves of a cohort agree less.
_LEAST_TOTAL = 0.2  # A target without any edge counts as having this share of the typical total.


def allowed_edges(constant: Array, regulators: Array | None = None, constant_regulators: Array | None = None) -> Array:
    """Mask of the pairs that can be edges: no gene that is constant, and no self-loop.

    ``regulators`` are indices among the genes, and by default all are. ``constant_regulators`` is needed only where
    activities stand for them.
    """
    if regulators is None:
        regulators = np.arange(len(constant))
    if constant_regulators is None:
        constant_regulators = constant[regulators]
    allowed = np.outer(~constant, ~constant_regulators)
    allowed[regulators, np.arange(len(regulators))] = False
    return allowed


def evened_out(score: Array) -> Array:
    """Even out the targets in part, so that those that are hard to predict still get their best regulators."""
    totals = np.sqrt(np.einsum("ij,ij->i", score, score))
    typical_total = float(np.sqrt(np.mean(totals**2))) or 1.0
    relative_totals = _LEAST_TOTAL + (1 - _LEAST_TOTAL) * totals / typical_total
    return np.asarray(score * (relative_totals**-_EVENING)[:, None].astype(score.dtype))


def mix_with_ridge(score: Array, correlation: Array, n_samples: int) -> Array:
    """Take a geometric mean with the ridge's coefficients, the more so the fewer samples there are a gene.

    With few samples, a sparse posterior's choice among correlated regulators is largely luck.
    """
    n_genes = len(score)
    share = _MOST_RIDGE * min(_AMPLE_SAMPLES * n_genes / n_samples, 1)
    ridge = ridge_coefficients(correlation, np.arange(n_genes))
    return np.asarray(score ** (1 - share) * np.abs(ridge) ** share)
