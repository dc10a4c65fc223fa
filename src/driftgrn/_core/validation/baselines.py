"""Trivial rankings of edges, which a network has to beat."""

import numpy as np

from ..arrays import Array, symmetric_part


def baselines(cross: Array, regulators: Array, mean: Array) -> dict[str, Array]:
    """Each baseline's scores, of shape (n_genes, n_regulators).

    ``cross`` has that shape too, and holds every gene's correlations with the genes at the indices ``regulators``.
    ``mean`` has every gene's mean expression.
    """
    abundance = mean[regulators] - mean.min() + 1
    return {
        "correlation": _absolute_correlations(cross, regulators),
        "ridge": _absolute_ridge_slopes(cross, regulators),
        "abundance": np.broadcast_to(abundance, cross.shape),
    }


def _absolute_correlations(cross: Array, regulators: Array) -> Array:
    correlation: Array = np.abs(cross)
    # Two regulators have one correlation. Rounding must not rank one direction of it above the other.
    correlation[regulators] = symmetric_part(correlation[regulators])
    return correlation


def _absolute_ridge_slopes(cross: Array, regulators: Array) -> Array:
    """Regress each gene on all regulators but itself, with a penalty of 1 on the scale of correlations.

    With ``R`` the regulators' correlations and ``P = (R + I)⁻¹``, the slopes are ``cross @ P``. Those of regulator
    ``i``, which must leave itself out, are ``-P[i] / P[i, i]``.
    """
    precision = np.linalg.inv(cross[regulators].astype(float) + np.eye(len(regulators)))
    slopes = cross @ precision.astype(cross.dtype)
    slopes[regulators] = -precision / np.diag(precision)[:, None]
    return np.asarray(np.abs(slopes))
