"""The equation between two groups, ``ΔB Σ' + Σ' ΔBᵀ + ΔD = B(Σ - Σ') + (Σ - Σ')Bᵀ``, and how noisy it is."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, off_diagonal
from ..network.data import GroupData
from ..solver.losses import Spectrum
from ..statistics.moments import isolate

# The drift's error, chosen so that false pairs stay under a tenth in benchmarks/evidence.py.
_DRIFT_ERROR = 2.5  # variance of any entry, times the number of reference samples
_OWN_ERROR = 4.0  # times that, where it meets a change in a gene's own variance
_CLEAR = 2.0  # deviations; a smaller difference between the groups is mostly noise, and spills nothing
_SETTLED = 1_000  # samples, beyond which that error is mostly wrong directions and stops falling
_MISDIRECTED = 0.42  # an edge's error where it may be the wrong way round, as a share of its weight


def _sampling_variance(group: GroupData) -> Array:
    """Variance of each entry of the covariance."""
    count = group.moments.count
    variance = np.maximum(group.fourth / count - (group.moments.scatter / count) ** 2, 0)
    return np.asarray(variance * (group.autocorrelation_length / count))


@dataclass(frozen=True)
class Equation:
    """The equation in common units, in which ``constant`` is minus its right side.

    ``units`` takes a change back to the drift's units. ``noise`` is the variance of each entry of
    ``after - before``, and ``variance`` that of ``constant``. ``steady`` is the same if only genes' variances differ.
    """

    drift: Array
    before: Array
    after: Array
    constant: Array
    noise: Array
    variance: Array
    steady: Array
    live: Array
    units: Array
    time_scale: float

    @classmethod
    def of(
        cls, drift: Array, reference: GroupData, group: GroupData, *, scaled: bool, pooled: bool, wary: bool
    ) -> "Equation":
        """Use the reference's scaling or, if ``pooled``, one in which no gene dominates either group.

        A test must be ``wary`` of the edges' directions, or one real change would make its neighbours significant.
        """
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
        shares = [side.autocorrelation_length / side.moments.count for side in (reference, group)]
        noise = np.maximum((_sampling_variance(reference) + _sampling_variance(group)) / squares**2, sum(shares))
        sampling = noise * (decay[:, None] + decay) ** 2
        excess = np.maximum((after - before) ** 2 - _CLEAR**2 * noise, 0)
        anywhere = _DRIFT_ERROR * max(shares[0], 1 / _SETTLED)
        turned = (wary * _MISDIRECTED * off_diagonal(np.abs(drift) + np.abs(drift.T))) ** 2
        # Turning an edge round matters to its own pair only as far as the two variances have changed differently.
        moved, own = np.diag(after - before), np.maximum(np.diag(after - before) ** 2 - np.diag(noise), 0)
        unequal = np.maximum((moved[:, None] - moved) ** 2 - np.add.outer(np.diag(noise), np.diag(noise)), 0)
        steady = sampling + _OWN_ERROR * anywhere * (own[:, None] + own) + turned * unequal / 2
        spill = (anywhere + turned) @ off_diagonal(excess)
        variance = steady + spill + spill.T
        return cls(drift, before, after, product + product.T, noise, variance, steady, live, units, time_scale)

    @cached_property
    def spectrum(self) -> Spectrum:
        """Of the group's covariance."""
        return Spectrum.of(self.after)

    @cached_property
    def curvature(self) -> Array:
        """Roughly the loss's second derivative along each regulator's entries."""
        return np.asarray(np.maximum(self.spectrum.vectors**2 @ self.spectrum.values**1.5, 1e-12))

    @cached_property
    def diffusion(self) -> Array:
        """Each gene's diffusion in the reference, held above a tenth of what self-decay alone would need."""
        return np.asarray(np.maximum(-2 * np.sum(self.drift * self.before, axis=1), 0.2 * np.diag(self.before)))

    def diffusion_change(self, change: Array) -> Array:
        """The ``ΔD`` that closes the equation's diagonal, given a change of drift."""
        return np.asarray(-np.diag(self.constant) - 2 * np.sum(change * self.after, axis=1))

    @cached_property
    def deviations(self) -> Array:
        """The sampling deviation of the loss's gradient."""
        spectrum = self.spectrum
        root = spectrum.vectors * np.sqrt(spectrum.values) @ spectrum.vectors.T
        return np.asarray(np.sqrt(np.maximum(self.variance @ root**2, 1e-12)))
