"""From sums over the cells of a design to a z-score for each target and regulator, under each labelling.

A cell is a block of rows that always share a label, and not a biological cell. A labelling gives each cell ``c`` a
weight ``w[c]``, which is its centred label. With ``r`` a target's residual and ``x`` a regulator, their contrast is

    Σ_c w[c] Σ_(rows of c) (r - s x) x,

where ``s`` is the slope of ``r`` on ``x`` over all rows. That is the score for a change in the slope, which a noisier
target does not move, nor a regulator that varies more and is followed as before.

Its variance is taken to be the target's under that labelling, times the regulator's, times their joint kurtosis. So a
z-score is the contrast times three factors: one for the target, one for the regulator and one for the pair.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..statistics.design import Design

_CACHED_ENTRIES = 10**6  # This many products are worked on at once, so that they stay in the processor's cache.
# Variances are held above these, so that a gene that is constant under some labelling gets no huge z-score.
_LEAST_REGULATOR_VARIANCE = 1e-3
_LEAST_RESIDUAL_VARIANCE = 1e-6
_LEAST_SHARE_LEFT = 1e-3


class Scores(NamedTuple):
    """The z-scores of a batch of targets. The genes are standardised.

    Attributes
    ----------
    targets : int array of shape (n_targets,)
        The index of each among the genes.
    z : array of shape (n_labellings, n_targets, n_regulators)
        The z-score of a change in each pair's slope.
    largest_z, summed_squared_z : arrays of shape (n_labellings, n_targets)
        The largest ``|z|`` and the sum of ``z²``, over the regulators.
    noise_z : array of shape (n_labellings, n_targets)
        The z-score of a change in the variance of the target's residual.
    slope_error : array of shape (n_targets, n_regulators)
        The standard error of that change for one unit of the label, under the first labelling.
    pooled_slope : array of shape (n_targets, n_regulators)
        The slope ``s`` of the residual on each regulator.
    pooled_label : array of shape (n_regulators,)
        The centred label at which a slope that changes is the pooled one.
    variance_ratio : array of shape (n_targets,)
        The residual's variance at high labels over that at low ones, under the first labelling.
    """

    targets: Array
    z: Array
    largest_z: Array
    summed_squared_z: Array
    noise_z: Array
    slope_error: Array
    pooled_slope: Array
    pooled_label: Array
    variance_ratio: Array


class ResidualSums(NamedTuple):
    """The sums over rows from which the variances of some targets' contrasts follow.

    Attributes
    ----------
    squares : array of shape (n_cells, n_targets)
        ``Σ r²`` in each cell.
    products, squared_products, cubed_products : arrays of shape (n_targets, n_regulators)
        ``Σ r x``, ``Σ r² x²`` and ``Σ r x³`` over all rows.
    fourth_powers : array of shape (n_targets,)
        ``Σ r⁴`` over all rows.
    """

    squares: Array
    products: Array
    squared_products: Array
    cubed_products: Array
    fourth_powers: Array

    @property
    def total_squares(self) -> Array:
        """``Σ r²`` over all rows, held above zero so that it can be divided by."""
        return np.asarray(np.maximum(self.squares.sum(axis=0), 1e-12))


class RegulatorSums(NamedTuple):
    """``Σ x²`` in each cell, of shape (n_cells, n_regulators), and ``Σ x⁴`` over all rows."""

    squares: Array
    fourth_powers: Array

    @property
    def total_squares(self) -> Array:
        """``Σ x²`` over all rows, held above zero so that it can be divided by."""
        return np.asarray(np.maximum(self.squares.sum(axis=0), 1e-12))


@dataclass(frozen=True)
class Labellings:
    """Some labellings of a design's cells. In a test, the true one comes first.

    Attributes
    ----------
    weights : array of shape (n_labellings, n_cells)
        The centred label of each cell.
    masses : array of shape (n_cells,)
        The summed weight of each cell's rows.
    variance_weights : array of shape (n_labellings, n_cells)
        The weights with which the cells' summed squares make a contrast's variance.
    unit_variance : array of shape (n_labellings, 1)
        The variance that a contrast has if each row adds a term of variance 1.
    """

    weights: Array
    masses: Array
    variance_weights: Array
    unit_variance: Array

    @classmethod
    def of(cls, design: Design, weights: Array) -> "Labellings":
        """From the design, and the weights that its ``permuted`` or ``halves`` gave."""
        variance_weights = weights**2 * design.masses / np.bincount(design.cell)
        return cls(
            weights=weights,
            masses=design.masses,
            variance_weights=variance_weights,
            unit_variance=(variance_weights @ design.masses)[:, None],
        )

    def regulator_factors(self, regulator_squares: Array, trust: Array) -> Array:
        """``√(trust / variance)`` of each regulator under each labelling, of shape (n_labellings, n_regulators).

        ``regulator_squares`` is ``Σ x²`` in each cell, of shape (n_cells, n_regulators).
        """
        variance = self.variance_weights @ regulator_squares / np.maximum(self.unit_variance, 1e-300)
        return np.asarray(np.sqrt(trust / np.maximum(variance, _LEAST_REGULATOR_VARIANCE)), np.float32)

    def information(self, regulators: RegulatorSums) -> tuple[Array, Array]:
        """For each regulator, the contrast that a slope gives if it rises by 1 for each unit of the first labelling.

        The second result is the label at which such a slope equals the pooled one.
        """
        label = self.weights[0]
        mean_label = label @ regulators.squares / regulators.total_squares
        information = label**2 @ regulators.squares - mean_label**2 * regulators.total_squares
        return np.maximum(information, 1e-12), mean_label

    def target_factors(self, sums: ResidualSums, trust: Array) -> Array:
        """``√(trust / variance)`` of each residual's contrast, of shape (n_labellings, n_targets)."""
        least_variance = _LEAST_RESIDUAL_VARIANCE * self.unit_variance + 1e-30
        variance = np.maximum(self.variance_weights @ sums.squares, least_variance)
        return np.asarray(np.sqrt(trust / variance), np.float32)

    def noise_z(self, sums: ResidualSums, trust: Array) -> Array:
        """The z-score of the contrast of ``r²``, of shape (n_labellings, n_targets)."""
        total_mass = self.masses.sum()
        variance = sums.total_squares / total_mass
        # The floor is half of what a normal residual would give.
        variance_of_squares = np.maximum(sums.fourth_powers / total_mass - variance**2, variance**2)
        contrast_variance = np.maximum(variance_of_squares * self.unit_variance, 1e-300)
        return np.asarray(self.weights @ sums.squares * np.sqrt(trust / contrast_variance))

    def variance_ratio(self, sums: ResidualSums) -> Array:
        """Each residual's variance at high labels over that at low ones, under the first labelling."""
        at_high_labels = np.maximum(self.weights[0], 0) @ sums.squares + 1e-12
        at_low_labels = np.maximum(-self.weights[0], 0) @ sums.squares + 1e-12
        return np.asarray(at_high_labels / at_low_labels)


@dataclass(frozen=True)
class Scorer:
    """What the z-scores of all targets have in common.

    Attributes
    ----------
    labellings : Labellings
    regulators : RegulatorSums
    regulator_factors : array of shape (n_labellings, n_regulators)
    regulator_genes : int array of shape (n_regulators,)
        The index of each regulator among the genes.
    trust : array of shape (n_variables,)
        From 0 to 1, how far each variable is believed.
    narrowing : float
        The factor by which the first labelling's z-scores are multiplied.
    """

    labellings: Labellings
    regulators: RegulatorSums
    regulator_factors: Array
    regulator_genes: Array
    trust: Array
    narrowing: float

    def scores(self, targets: Array, sums: ResidualSums, products_of: Callable[[slice], Array]) -> Iterator[Scores]:
        """Score the targets, a batch at a time.

        ``products_of`` takes a slice of ``targets``, and gives their ``Σ r x`` in an array of shape
        (n_cells, n_targets, n_regulators).
        """
        from .kernels import standardise

        labellings = self.labellings
        trust = self.trust[targets]
        pooled_slope = np.divide(sums.products, self.regulators.total_squares, dtype=np.float32)
        pair_factors = self._pair_factors(targets, sums, pooled_slope)
        target_factors = labellings.target_factors(sums, trust)
        target_factors[0] *= self.narrowing
        noise_z = labellings.noise_z(sums, trust)
        variance_ratio = labellings.variance_ratio(sums)
        information, pooled_label = labellings.information(self.regulators)
        true_factors = pair_factors * target_factors[0, :, None] * self.regulator_factors[0]
        slope_error = (true_factors > 0) / np.maximum(true_factors * information.astype(np.float32), 1e-30)

        weights = labellings.weights.astype(np.float32)
        square_contrasts = (labellings.weights @ self.regulators.squares).astype(np.float32)
        n_labellings, n_cells = weights.shape
        n_regulators = len(self.regulator_genes)
        batch_size = max(_CACHED_ENTRIES // (n_cells * n_regulators), 1)
        for start in range(0, len(targets), batch_size):
            batch = slice(start, start + batch_size)
            contrasts = weights @ products_of(batch).reshape(n_cells, -1)
            contrasts = contrasts.reshape(n_labellings, -1, n_regulators)
            # This turns the contrasts into z-scores in place.
            largest_z, summed_squared_z = standardise(
                contrasts,
                pooled_slope[batch],
                square_contrasts,
                pair_factors[batch],
                np.ascontiguousarray(target_factors[:, batch]),
                self.regulator_factors,
            )
            yield Scores(
                targets=targets[batch],
                z=contrasts,
                largest_z=largest_z,
                summed_squared_z=summed_squared_z,
                noise_z=noise_z[:, batch],
                slope_error=slope_error[batch],
                pooled_slope=pooled_slope[batch],
                pooled_label=pooled_label,
                variance_ratio=variance_ratio[batch],
            )

    def _pair_factors(self, targets: Array, sums: ResidualSums, slope: Array) -> Array:
        """``1 / √kurtosis``, of shape (n_targets, n_regulators), and 0 for a gene's pair with itself.

        The joint kurtosis is ``Σ (r - s x)² x² / Σ r²``. For normal genes it is the share of the residual's variance
        that the regulator leaves, and it is never taken to be less.
        """
        total_squares = sums.total_squares[:, None].astype(np.float32)
        fourth_powers = self.regulators.fourth_powers.astype(np.float32)
        kurtosis = (sums.squared_products - slope * (2 * sums.cubed_products - slope * fourth_powers)) / total_squares
        share_left = np.maximum(1 - slope * sums.products / total_squares, _LEAST_SHARE_LEFT)
        factors: Array = 1 / np.sqrt(np.maximum(kurtosis, share_left), dtype=np.float32)
        factors[targets[:, None] == self.regulator_genes] = 0
        return factors
