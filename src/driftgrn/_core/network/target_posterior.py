"""The sparse posterior of targets that regulate nothing, each by itself, by expectation propagation.

With ``G`` the regulators' correlations, a target's edges ``b`` satisfy ``bG = y`` up to noise of covariance
``G / precision``. Every target shares the eigenbasis of ``G``, so a sweep is two matrix products.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..solver.losses import Spectrum
from .posterior import FIRST_DEGREE, HUB_SHRINKAGE, MAX_SIZE, PRIOR_RATE

_SWEEPS = 8  # twice as many change the average precision of simulations by under 0.005
_STEP = 0.5  # the usual damping


@dataclass(frozen=True)
class TargetModel:
    """What all targets share: the regulators' spectrum, the data's precision, and each regulator's rate of edges."""

    spectrum: Spectrum
    precision: float
    rates: Array

    @classmethod
    def learnt(cls, gram: Array, count: int, response: Array, allowed: Array) -> "TargetModel":
        """Learn which regulators are hubs from some of the targets."""
        overall = min(FIRST_DEGREE / len(gram), 0.3)
        model = cls(Spectrum.of(gram), count / 4, np.full(len(gram), overall))  # y is about twice a correlation
        found = model.posterior((response, allowed, None))[1].mean(axis=0, dtype=np.float64) + 1e-9
        rates = overall * (found / found.mean() + HUB_SHRINKAGE) / (1 + HUB_SHRINKAGE)
        return replace(model, rates=np.minimum(rates, 0.5))

    def posterior(self, part: tuple[Array, Array, Array | None]) -> tuple[Array, Array]:
        """Each edge's mean and probability, from some targets' ``y`` and their allowed and prior edges."""
        response, allowed, prior_edges = part
        dtype, size = response.dtype, MAX_SIZE**2
        basis, values = (
            a[..., self.spectrum.null :].astype(dtype) for a in (self.spectrum.vectors, self.spectrum.values)
        )
        rates = self.rates if prior_edges is None else np.where(prior_edges, PRIOR_RATE, self.rates)
        against = np.log((1 - rates) / rates).astype(dtype)
        rotated, message = response @ basis, np.zeros_like(response)
        variance = np.full((len(response), 1), self.rates.mean() * size, dtype)
        for _ in range(_SWEEPS):
            inverse = 1 / (values + 1 / (self.precision * variance))
            gain = np.clip(inverse @ values / len(basis), 1e-4, 1 - 1e-4)[:, None]
            evidence = message + ((rotated - message @ basis * values) * (inverse / gain)) @ basis.T
            error = variance * (1 / gain - 1)
            kept, squares = size / (size + error), evidence * evidence
            # The floor keeps the arithmetic clear of denormal numbers, which are slow.
            odds = np.exp(np.maximum(against - np.log(1 - kept) / 2 - squares * (kept / (2 * error)), -30))
            chance = allowed / (1 + odds)
            mean = chance * kept * evidence
            spread = np.mean(chance * (kept * error + (1 - chance) * kept**2 * squares), axis=1, keepdims=True)
            passed = spread / np.maximum(1 - spread / error, 0.1) + 1e-9
            message += _STEP * (mean + (mean - evidence) * (passed / error) - message)
            variance += _STEP * (passed - variance)
        return mean, chance
