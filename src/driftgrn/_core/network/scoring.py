"""From estimates to scores. Matrices are targets by regulators, and ``genes`` has the row of each regulator's gene."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .ridge import ridge_coefficients

_MOST_RIDGE = 0.5  # The ridge never counts for more than the posterior.
_AMPLE_SAMPLES = 3  # samples a gene, above which the ridge fades
_EVENING = 0.35  # 1 would give all targets one total; more gains in simulations, and halves of a cohort agree less


class EdgeScores(NamedTuple):
    """How each edge ranks, and the chance that it is real."""

    score: Array
    chance: Array


def allowed_edges(constant: Array, genes: Array | None = None, constant_regulators: Array | None = None) -> Array:
    """Mask of the pairs that can be edges: no gene that is constant, and no self-loop. By default all regulate."""
    genes = np.arange(len(constant)) if genes is None else genes
    allowed = np.outer(~constant, ~(constant[genes] if constant_regulators is None else constant_regulators))
    allowed[genes, np.arange(len(genes))] = False
    return allowed


def normalise_rows(score: Array) -> Array:
    """Even out the targets in part, so that those that are hard to predict still get their best regulators."""
    sizes = np.sqrt(np.einsum("ij,ij->i", score, score))
    typical = float(np.sqrt(np.mean(sizes**2))) or 1.0
    return np.asarray(score * ((0.2 + 0.8 * sizes / typical) ** -_EVENING)[:, None].astype(score.dtype))


def mix_with_ridge(score: Array, correlation: Array, count: int) -> Array:
    """Take a geometric mean with a ridge estimate, the more so the fewer samples there are a gene.

    With few samples, a sparse posterior's choice among correlated regulators is largely luck.
    """
    n = len(score)
    share = _MOST_RIDGE * min(_AMPLE_SAMPLES * n / count, 1)
    ridge = ridge_coefficients(correlation, np.arange(n))
    return np.asarray(score ** (1 - share) * np.abs(ridge) ** share)
