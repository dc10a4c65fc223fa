"""Trivial rankings of edges, which a network has to beat."""

import numpy as np

from ..arrays import Array, symmetric_part


def baselines(cross: Array, regulators: Array, mean: Array) -> dict[str, Array]:
    """Scores of targets by regulators, from their correlations and every gene's mean.

    The ridge regresses each gene on all regulators but itself, with a penalty of 1 on the scale of correlations.
    """
    inverse = np.linalg.inv(cross[regulators].astype(float) + np.eye(len(regulators)))
    ridge = cross @ inverse.astype(cross.dtype)
    ridge[regulators] = inverse / np.diag(inverse)[:, None]
    levels = mean[regulators] - mean.min() + 1
    correlation = np.abs(cross)
    # Two regulators have one correlation. Rounding must not rank one direction of it above the other.
    correlation[regulators] = symmetric_part(correlation[regulators])
    return {"correlation": correlation, "ridge": np.abs(ridge), "abundance": np.broadcast_to(levels, cross.shape)}
