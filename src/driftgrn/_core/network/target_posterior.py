"""The sparse posterior of targets that regulate nothing, each by itself, by expectation propagation.

With ``G`` the regulators' correlations, a target's edges ``b`` satisfy ``bG = y`` up to noise of covariance
``G / precision``. Every target shares the eigenbasis of ``G``, so a sweep is two matrix products. As in ``posterior``,
a Gaussian update against the data alternates with an exact update of each edge against its prior.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..solver.losses import Spectrum
from .posterior import FIRST_DEGREE, HIGHEST_FIRST_RATE, HUB_SHRINKAGE, MAX_SIZE, PRIOR_RATE, STEP

_SWEEPS = 8  # Twice as many change the average precision of simulations by under 0.005.
_LOWEST_LOG = -30  # This floor keeps the arithmetic clear of denormal numbers, which are slow.


class Targets(NamedTuple):
    """Some targets' right sides ``y``, and masks of their allowed and prior edges, each by target and regulator."""

    response: Array
    allowed: Array
    prior_edges: Array | None = None


@dataclass(frozen=True)
class TargetModel:
    """What all targets share: the regulators' spectrum, the data's precision, and each regulator's rate of edges."""

    spectrum: Spectrum
    precision: float
    rates: Array

    @classmethod
    def learnt(cls, gram: Array, n_samples: int, some_targets: Targets) -> "TargetModel":
        """Learn which regulators are hubs from some of the targets."""
        overall_rate = min(FIRST_DEGREE / len(gram), HIGHEST_FIRST_RATE)
        # The right side is about twice a correlation, so its variance is 4 / n.
        without_hubs = cls(Spectrum.of(gram), n_samples / 4, np.full(len(gram), overall_rate))
        _, probability = without_hubs.posterior(some_targets)
        own_rates = probability.mean(axis=0, dtype=np.float64) + 1e-9
        rates = overall_rate * (own_rates / own_rates.mean() + HUB_SHRINKAGE) / (1 + HUB_SHRINKAGE)
        return replace(without_hubs, rates=np.minimum(rates, 0.5))

    def posterior(self, targets: Targets) -> tuple[Array, Array]:
        """Each edge's posterior mean and its probability, by target and regulator."""
        dtype = targets.response.dtype
        basis = self.spectrum.vectors[:, self.spectrum.null :].astype(dtype)
        eigenvalues = self.spectrum.values[self.spectrum.null :].astype(dtype)
        rotated_response = targets.response @ basis
        rates = self.rates if targets.prior_edges is None else np.where(targets.prior_edges, PRIOR_RATE, self.rates)
        log_odds_against = np.log((1 - rates) / rates).astype(dtype)

        # The message is the normal distribution that stands for the prior. Each target's has one variance.
        message = np.zeros_like(targets.response)
        message_variance = np.full((len(message), 1), self.rates.mean() * MAX_SIZE**2, dtype)
        for _ in range(_SWEEPS):
            # The gain is the share of the posterior precision that comes from the data.
            inverse = 1 / (eigenvalues + 1 / (self.precision * message_variance))
            gain = np.clip(inverse @ eigenvalues / len(basis), 1e-4, 1 - 1e-4)[:, None]
            residual = rotated_response - message @ basis * eigenvalues
            estimate = message + (residual * (inverse / gain)) @ basis.T
            error_variance = message_variance * (1 / gain - 1)

            mean, probability, variance = _edge_update(estimate, error_variance, log_odds_against, targets.allowed)
            # Only what the prior added may be passed back.
            passed_variance = variance / np.maximum(1 - variance / error_variance, 0.1) + 1e-9
            message += STEP * (mean + (mean - estimate) * (passed_variance / error_variance) - message)
            message_variance += STEP * (passed_variance - message_variance)
        return mean, probability


def _edge_update(
    estimate: Array, error_variance: Array, log_odds_against: Array, allowed: Array
) -> tuple[Array, Array, Array]:
    """Each edge's mean and probability given a noisy estimate of it, and each target's mean posterior variance."""
    kept = MAX_SIZE**2 / (MAX_SIZE**2 + error_variance)
    squares = estimate * estimate
    log_against = log_odds_against - np.log(1 - kept) / 2 - squares * (kept / (2 * error_variance))
    probability = allowed / (1 + np.exp(np.maximum(log_against, _LOWEST_LOG)))
    variances = probability * (kept * error_variance + (1 - probability) * kept**2 * squares)
    return probability * kept * estimate, probability, np.mean(variances, axis=1, keepdims=True)
