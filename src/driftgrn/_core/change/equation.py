"""The equation between two groups, ``ΔB Σ' + Σ' ΔBᵀ + ΔD = B(Σ - Σ') + (Σ - Σ')Bᵀ``, and how noisy it is."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, off_diagonal
from ..solver.losses import Spectrum
from ..statistics.moments import Moments, isolate, squared_products
from ..statistics.samples import Samples

_DRIFT_ERROR = 10.0  # variance of an entry of the drift, times the number of reference samples
_SETTLED = 1_000  # samples, beyond which that error is mostly wrong directions and stops falling
_MISDIRECTED = 0.4  # an edge's error where it may be the wrong way round, as a share of its weight


@dataclass(frozen=True)
class Group:
    """A group's moments, with the fourth moments that tell how noisy they are.

    ``memory`` is the number of successive samples that count as one.
    """

    moments: Moments
    fourth: Array
    memory: float = 1.0

    @classmethod
    def of(cls, samples: Samples, memory: float = 1.0) -> "Group":
        """Summarise samples."""
        return cls(samples.moments, squared_products(samples.balanced, samples.moments.mean), memory)

    @property
    def sampling_variance(self) -> Array:
        """Variance of each entry of the covariance."""
        count = self.moments.count
        variance = np.maximum(self.fourth / count - (self.moments.scatter / count) ** 2, 0)
        result: Array = variance * (self.memory / count)
        return result


@dataclass(frozen=True)
class Equation:
    """The equation in common units, in which ``constant`` is minus its right side.

    ``units`` takes a change back to the drift's units. ``noise`` is the variance of each entry of
    ``after - before``, and ``variance`` that of ``constant``.
    """

    drift: Array
    before: Array
    after: Array
    constant: Array
    noise: Array
    variance: Array
    live: Array
    units: Array
    time_scale: float

    @classmethod
    def of(cls, drift: Array, reference: Group, group: Group, *, scaled: bool, pooled: bool) -> "Equation":
        """Use the reference's scaling or, if ``pooled``, one in which no gene dominates either group."""
        own, dead = reference.moments.deviation, reference.moments.constant | group.moments.constant
        deviation = np.sqrt((own**2 + group.moments.deviation**2) / 2) if pooled else own
        live, squares = np.outer(~dead, ~dead), np.outer(deviation, deviation)
        before, after = (isolate(side.moments.covariance / squares, dead) for side in (reference, group))
        sizes = deviation / own if scaled else deviation
        units = np.outer(sizes, 1 / sizes)
        # Any time scale is allowed for the drift; the penalty assumes the one in which mean(diag D) = 2.
        time_scale = abs(float(np.mean(np.sum(drift / units * before, axis=1) / np.diag(before)))) or 1.0
        units = units * time_scale
        drift = drift / units * live
        product = drift @ (after - before)

        # Each covariance's noise times the genes' decay, and the drift's own error times the groups' difference.
        decay = np.maximum(np.abs(np.diag(drift)), 0.5)
        shares = [side.memory / side.moments.count for side in (reference, group)]
        noise = np.maximum((reference.sampling_variance + group.sampling_variance) / squares**2, sum(shares))
        difference = np.maximum(np.sum((after - before) ** 2, axis=0) - noise.sum(axis=0), 0)
        spill = _DRIFT_ERROR * max(shares[0], 1 / _SETTLED) * difference
        variance = noise * (decay[:, None] + decay) ** 2 + spill[:, None] + spill
        return cls(drift, before, after, product + product.T, noise, variance, live, units, time_scale)

    @cached_property
    def spectrum(self) -> Spectrum:
        """Of the group's covariance."""
        return Spectrum.of(self.after)

    @cached_property
    def curvature(self) -> Array:
        """Roughly the loss's second derivative along each regulator's entries."""
        result: Array = np.maximum(self.spectrum.vectors**2 @ self.spectrum.values**1.5, 1e-12)
        return result

    @cached_property
    def diffusion(self) -> Array:
        """Each gene's diffusion in the reference, held above a tenth of what self-decay alone would need."""
        result: Array = np.maximum(-2 * np.sum(self.drift * self.before, axis=1), 0.2 * np.diag(self.before))
        return result

    def diffusion_change(self, change: Array) -> Array:
        """The ``ΔD`` that closes the equation's diagonal, given a change of drift."""
        result: Array = -np.diag(self.constant) - 2 * np.sum(change * self.after, axis=1)
        return result

    def variance_with(self, diffusion_change: Array) -> Array:
        """The variance, where some genes are noisier in one group.

        How such noise spreads to a gene's neighbours depends on the direction of its edges, and on whether it is in
        the cell or in the measurement. Neither is known well.
        """
        own = np.maximum(diffusion_change**2 - np.diag(self.variance), 0) / 4
        links = (np.abs(self.drift) + np.abs(self.drift.T)) ** 2
        result: Array = self.variance + _MISDIRECTED**2 * off_diagonal(links) * (own[:, None] + own)
        return result

    def deviations(self, variance: Array) -> Array:
        """The sampling deviation of the loss's gradient."""
        result: Array = np.sqrt(np.maximum(variance @ self._squared_root, 1e-12))
        return result

    @cached_property
    def _squared_root(self) -> Array:
        spectrum = self.spectrum
        result: Array = (spectrum.vectors * np.sqrt(spectrum.values) @ spectrum.vectors.T) ** 2
        return result
