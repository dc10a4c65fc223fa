"""Many small regressions at once, in which each coefficient is either absent or normally distributed."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ..arrays import Array

_SWEEPS = 12
_TIE_BREAK = 0.01  # The prior moves a candidate's place in the order of updates by about this share.


class CoefficientPrior(NamedTuple):
    """The ``log_odds`` that each coefficient is present, and its ``mean`` and ``deviation`` if it is."""

    log_odds: Array
    mean: Array
    deviation: Array


class CoefficientPosterior(NamedTuple):
    """Each coefficient's ``probability``, its mean ``weight`` if it is present, and its ``z`` given the others."""

    probability: Array
    weight: Array
    z: Array

    @property
    def is_likely(self) -> Array:
        """Mask of the coefficients that are more likely present than absent."""
        return np.asarray(self.probability > 0.5)


def coordinate_ascent(gram: Array, cross: Array, prior: CoefficientPrior) -> CoefficientPosterior:
    """Update one coefficient at a time, given the others' expected values. This is variational Bayes.

    Parameters
    ----------
    gram : array of shape (n_regressions, n_candidates, n_candidates)
        ``XᵀX``, for responses with unit noise.
    cross : array of shape (n_regressions, n_candidates)
        ``Xᵀy``. The prior's arrays and the result's have this shape too.
    """
    regressions = np.arange(len(cross))
    information = np.maximum(np.einsum("tcc->tc", gram), 1e-12)
    variance = 1 / (information + prior.deviation**-2)
    probability = expit(prior.log_odds) * (prior.mean != 0)
    weight = prior.mean.copy()
    z = np.zeros(weight.shape)
    unexplained = cross - np.einsum("tcd,td->tc", gram, probability * weight)

    # Regulators that move in the same experiments tie. The likelier goes first, or rounding would choose the optimum.
    priority = np.abs(cross) / np.sqrt(information) * (1 + _TIE_BREAK * (expit(prior.log_odds) + probability))
    update_order = np.argsort(-priority, axis=1, kind="stable").T
    for _ in range(_SWEEPS):
        for candidate in update_order:
            entry = (regressions, candidate)
            prior_mean = prior.mean[entry]
            prior_variance = prior.deviation[entry] ** 2
            expected_before = probability[entry] * weight[entry]
            left_to_explain = unexplained[entry] + information[entry] * expected_before

            weight[entry] = variance[entry] * (left_to_explain + prior_mean / prior_variance)
            fit_gained = weight[entry] ** 2 / variance[entry] - prior_mean**2 / prior_variance
            log_bayes_factor = (np.log(variance[entry] / prior_variance) + fit_gained) / 2
            probability[entry] = expit(prior.log_odds[entry] + log_bayes_factor)
            z[entry] = left_to_explain / np.sqrt(information[entry])
            unexplained -= gram[entry] * (probability[entry] * weight[entry] - expected_before)[:, None]
    return CoefficientPosterior(probability, weight, z)
