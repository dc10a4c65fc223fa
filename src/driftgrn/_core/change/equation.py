"""The equation between two groups, ``ΔB Σ' + Σ' ΔBᵀ + ΔD = B(Σ - Σ') + (Σ - Σ')Bᵀ``, and how noisy it is.

``B`` and ``Σ`` are the reference's drift and covariance, ``Σ'`` is the group's covariance, and ``ΔD`` is diagonal.
It is as true with the drift ``B + π ΔB`` on the right and the covariance ``Σ' - π (Σ' - Σ)`` on the left. If ``π`` is
the group's share of the samples, the first is about the drift of both groups together, which is known better than the
reference's and owes nothing to the labels. Swapping the groups then only turns the change's sign.

Every matrix here has shape (n_genes, n_genes).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array, off_diagonal
from ..network.data import GroupData
from ..solver.losses import Spectrum
from ..statistics.moments import isolate

# These describe the drift's error. They were chosen so that false pairs stay under a tenth in benchmarks/evidence.py.
_DRIFT_ERROR = 2.5  # The variance of any entry is this, over the number of reference samples.
_VARIANCE_CHANGE_ERROR = 4.0  # It counts this many times where it meets a change in a gene's own variance.
_CLEAR = 2.0  # A difference between the groups of fewer deviations is mostly noise, and spills nothing.
_SETTLED = 1_000  # Beyond this many samples, the error is mostly wrong directions and stops falling.
_MISDIRECTED = 0.2  # An edge that may be the wrong way round has this share of its weight as its error.

_LEAST_DECAY = 0.5  # For the equation's noise, a gene decays at no less than half of the typical rate.
_LEAST_DIFFUSION = 0.2  # This times a gene's variance is a tenth of the diffusion that self-decay alone would need.


class PooledDrift(NamedTuple):
    """The drift of both groups together, in the data's units, and that ``of_reference`` as it was fitted.

    The second only sets the change's unit of time, and a test can do without it.
    """

    matrix: Array
    of_reference: Array | None = None


@dataclass(frozen=True)
class Equation:
    """The equation in common units of expression and of time.

    Attributes
    ----------
    drift, reference_covariance, group_covariance
        ``B + π ΔB``, ``Σ`` and ``Σ'``.
    group_share : float
        ``π``, which is 0 if the drift is the reference's.
    constant
        Minus the right side.
    difference_variance
        The sampling variance of each entry of ``Σ' - Σ``.
    variance
        The variance of each entry of ``constant``.
    variance_without_spill
        The same, if the groups differ only in the genes' variances.
    both_vary
        Mask of the pairs in which neither gene is constant in a group.
    units
        A change is multiplied by these to take it back to the drift's units.
    time_scale : float
        The factor of ``units`` that comes from the unit of time.
    """

    drift: Array
    reference_covariance: Array
    group_covariance: Array
    group_share: float
    constant: Array
    difference_variance: Array
    variance: Array
    variance_without_spill: Array
    both_vary: Array
    units: Array
    time_scale: float

    @classmethod
    def of(
        cls,
        drift: Array | PooledDrift,
        reference: GroupData,
        group: GroupData,
        *,
        scaled: bool,
        common_units: bool,
        wary: bool,
    ) -> "Equation":
        """Use the reference's scaling or, with ``common_units``, one in which no gene dominates either group.

        ``scaled`` says whether the drift is that of the reference's standardised genes. A test must be ``wary`` of the
        edges' directions, or one real change would make its neighbours significant.
        """
        is_constant = reference.moments.constant | group.moments.constant
        both_vary = np.outer(~is_constant, ~is_constant)
        deviation = reference.moments.deviation
        if common_units:
            deviation = np.sqrt((deviation**2 + group.moments.deviation**2) / 2)
        covariance_units = np.outer(deviation, deviation)
        reference_covariance = isolate(reference.moments.covariance / covariance_units, is_constant)
        group_covariance = isolate(group.moments.covariance / covariance_units, is_constant)

        sizes = deviation / reference.moments.deviation if scaled else deviation
        expression_units = np.outer(sizes, 1 / sizes)
        difference = group_covariance - reference_covariance
        of_reference = drift.of_reference if isinstance(drift, PooledDrift) else drift
        time_scale = 1.0 if of_reference is None else _time_scale(of_reference / expression_units, reference_covariance)
        share_of_one_sample = _share_of_one_sample(reference)
        if isinstance(drift, PooledDrift):
            group_share = group.moments.count / (reference.moments.count + group.moments.count)
            share_of_one_sample = 1 / (1 / share_of_one_sample + 1 / _share_of_one_sample(group))
            common_drift = drift.matrix * np.outer(1 / deviation, deviation)
        else:
            group_share = 0.0
            common_drift = drift / expression_units
        common_drift = (
            common_drift * both_vary / _time_scale(common_drift, reference_covariance + group_share * difference)
        )

        difference_variance = _difference_variance(reference, group, covariance_units)
        product = common_drift @ difference
        variance_without_spill, spill = _variance_of_constant(
            common_drift, difference, difference_variance, share_of_one_sample, wary=wary
        )
        return cls(
            drift=common_drift,
            reference_covariance=reference_covariance,
            group_covariance=group_covariance,
            group_share=group_share,
            constant=product + product.T,
            difference_variance=difference_variance,
            variance=variance_without_spill + spill + spill.T,
            variance_without_spill=variance_without_spill,
            both_vary=both_vary,
            units=expression_units * time_scale,
            time_scale=time_scale,
        )

    @cached_property
    def left_covariance(self) -> Array:
        """The covariance that multiplies the change."""
        difference = self.group_covariance - self.reference_covariance
        return np.asarray(self.group_covariance - self.group_share * difference)

    @cached_property
    def spectrum(self) -> Spectrum:
        """The eigenvalues and eigenvectors of that covariance."""
        return Spectrum.of(self.left_covariance)

    @cached_property
    def curvature(self) -> Array:
        """Roughly the loss's second derivative along each regulator's entries: ``diag(Σ'^1.5)``."""
        return np.asarray(np.maximum(self.spectrum.vectors**2 @ self.spectrum.values**1.5, 1e-12))

    def diffusion_ratio(self, change: Array) -> Array:
        """Each gene's diffusion in the group over that in the reference, given a change of drift."""
        diffusion_change = self.diffusion_change(change)
        pooled_covariance = self.reference_covariance + self.group_covariance - self.left_covariance
        in_reference = -2 * np.sum(self.drift * pooled_covariance, axis=1) - self.group_share * diffusion_change
        in_reference = np.maximum(in_reference, _LEAST_DIFFUSION * np.diag(self.reference_covariance))
        return np.asarray(np.maximum(1 + diffusion_change / in_reference, 0))

    def diffusion_change(self, change: Array) -> Array:
        """The diagonal of the ``ΔD`` that closes the equation's diagonal, given a change of drift."""
        return np.asarray(-np.diag(self.constant) - 2 * np.sum(change * self.left_covariance, axis=1))

    @cached_property
    def gradient_deviations(self) -> Array:
        """The sampling deviation of each entry of the loss's gradient, which is about ``constant √Σ'``."""
        spectrum = self.spectrum
        covariance_root = spectrum.vectors * np.sqrt(spectrum.values) @ spectrum.vectors.T
        return np.asarray(np.sqrt(np.maximum(self.variance @ covariance_root**2, 1e-12)))


def _time_scale(drift: Array, covariance: Array) -> float:
    """The mean rate ``|mean(diag(BΣ) / diag(Σ))|``, or 1 if that is zero.

    Any time scale is allowed for the drift, but the penalty assumes the one in which ``mean(diag D) = 2``.
    """
    rates = np.sum(drift * covariance, axis=1) / np.diag(covariance)
    return abs(float(np.mean(rates))) or 1.0


def _share_of_one_sample(group: GroupData) -> float:
    """``1 / N``, where ``N`` counts successive samples that are alike as one."""
    return group.autocorrelation_length / group.moments.count


def _sampling_variance(group: GroupData) -> Array:
    """The variance of each entry of the covariance, in the data's units: ``(mean(x² y²) - mean(x y)²) / N``."""
    count = group.moments.count
    variance_of_products = np.maximum(group.fourth / count - (group.moments.scatter / count) ** 2, 0)
    return np.asarray(variance_of_products * _share_of_one_sample(group))


def _difference_variance(reference: GroupData, group: GroupData, covariance_units: Array) -> Array:
    """The variance of each entry of ``Σ' - Σ``. It is at least ``1/N + 1/N'``, as for independent genes."""
    estimated = (_sampling_variance(reference) + _sampling_variance(group)) / covariance_units**2
    if_independent = _share_of_one_sample(reference) + _share_of_one_sample(group)
    return np.asarray(np.maximum(estimated, if_independent))


def _variance_of_constant(
    drift: Array, difference: Array, difference_variance: Array, share_of_one_sample: float, *, wary: bool
) -> tuple[Array, Array]:
    """The variance of ``B(Σ' - Σ)`` plus its transpose, as the two parts of ``without_spill + spill + spillᵀ``.

    It is the noise of the ``difference`` times the genes' decay, and the drift's own error times the difference.
    ``spill[i, j]`` is what reaches a pair from changed covariances of gene j, through errors in row i of the drift.
    """
    decay = np.maximum(np.abs(np.diag(drift)), _LEAST_DECAY)
    from_sampling = difference_variance * (decay[:, None] + decay) ** 2

    # Both errors of the drift are variances: one of any entry, and one of an edge that may be the wrong way round.
    entry_error = _DRIFT_ERROR * max(share_of_one_sample, 1 / _SETTLED)
    direction_error = np.zeros(drift.shape)
    if wary:
        direction_error = (_MISDIRECTED * off_diagonal(np.abs(drift) + np.abs(drift.T))) ** 2

    variance_change = np.diag(difference)
    its_noise = np.diag(difference_variance)
    squared_change = _square_beyond_noise(variance_change, its_noise)
    from_variances = _VARIANCE_CHANGE_ERROR * entry_error * (squared_change[:, None] + squared_change)

    # Turning an edge round matters to its own pair only as far as the two variances have changed differently.
    squared_gap = _square_beyond_noise(variance_change[:, None] - variance_change, its_noise[:, None] + its_noise)
    from_direction = direction_error * squared_gap / 2

    clear_differences = _square_beyond_noise(difference, _CLEAR**2 * difference_variance)
    spill = (entry_error + direction_error) @ off_diagonal(clear_differences)
    return from_sampling + from_variances + from_direction, spill


def _square_beyond_noise(estimate: Array, noise_variance: Array) -> Array:
    """``estimate²`` less what noise adds to it, and at least zero."""
    return np.asarray(np.maximum(estimate**2 - noise_variance, 0))
