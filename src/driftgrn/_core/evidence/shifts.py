"""Differences of means under permuted labels, and q-values for the regulators whose targets shift."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
from scipy.special import ndtr, ndtri

from ..arrays import Array, Matrix, dense
from ..statistics.adjustment import basis_within_levels
from ..statistics.design import Design
from ..statistics.pvalues import adjusted, false_discovery_rates, permutation_pvalue
from ..statistics.samples import averaging, indicators
from ..statistics.sources import Chunks

Obstacle = Literal["signature", "not asked", "few units", "covariates", "screen"]
"""Why a shift has no test."""

_EXPLAINED = 1e-6  # Labels that keep a smaller share of their variance beside the covariates are explained by them.
_TIE_MARGIN = 1 + 1e-6  # Permuted scores are raised by this factor, so that rounding does not decide a tie.
_MOST_EXPLAINED = 0.1  # One regulator of many cannot be expected to explain a larger share of a change.


@dataclass(frozen=True)
class Shift:
    """How each gene's mean differs between a group and its reference.

    Attributes
    ----------
    change : array of shape (n_genes,)
        In the data's units, and NaN where it is not known.
    deviation : array of shape (n_genes,), or None
        Each gene's standard deviation, where there are samples.
    weights, means : arrays of shape (n_labellings, n_cells) and (n_cells, n_genes), or None
        Where a test is possible, their product is the change under each labelling, scaled to vary as much as that
        under the true labels, which come first. A cell is a block of rows that always share a label.
    obstacle
        Why there is no test, if there is none.
    """

    change: Array
    deviation: Array | None = None
    weights: Array | None = None
    means: Array | None = None
    obstacle: Obstacle | None = None

    @classmethod
    def between(cls, blocks: Chunks, deviation: Array, design: Design, covariates: Array, contrasts: Array) -> "Shift":
        """The regression of each gene on the labels, beside ``covariates`` of shape (n_samples, n_terms).

        ``contrasts`` are the design's centred labels, of shape (n_labellings, n_cells). The covariates are fitted
        without any labels. Labels that go with them tell less, so each labelling is divided by the length of what the
        covariates leave of it.
        """
        root_mass = np.sqrt(design.mass)[:, None]
        basis = basis_within_levels(covariates, design.kind, design.mass)
        basis_by_cell = indicators(design.cell) @ (basis * root_mass)
        label_squares = contrasts**2 @ design.masses
        squares_left = label_squares - np.sum((contrasts @ basis_by_cell) ** 2, axis=1)
        if squares_left[0] <= _EXPLAINED * label_squares[0]:
            plain = cls.between(blocks, deviation, design, covariates[:, :0], contrasts[:1])
            return cls(plain.change, deviation, obstacle="covariates")

        cell_averaging = averaging(design.cell).tocsc()
        stacked = blocks(partial(_means_and_projections, cell_averaging, basis * root_mass))
        means, slopes = np.split(stacked, [cell_averaging.shape[0]])
        means = means - basis_by_cell / design.masses[:, None] @ slopes

        lengths = np.sqrt(np.maximum(squares_left, _EXPLAINED * label_squares[0]))
        weights = contrasts * design.masses / (lengths * lengths[0])[:, None]
        return cls(change=weights[0] @ means, deviation=deviation, weights=weights, means=means)

    def without_test(self, obstacle: Obstacle) -> "Shift":
        """The same change, which cannot be tested for this reason."""
        return Shift(self.change, self.deviation, obstacle=obstacle)


def _means_and_projections(cell_averaging: Matrix, basis: Array, values: Matrix, row_numbers: Array) -> Array:
    """One chunk's share of the cells' means, stacked above its share of ``basisᵀ Y``."""
    means = dense(cell_averaging[:, row_numbers] @ values)
    projections = basis[row_numbers].T @ values
    return np.vstack([means, projections])


def qvalues_against_labels(shifts: Array) -> Array:
    """For each regulator, a q-value that its targets moved more than under permuted labels.

    ``shifts`` has shape (n_labellings, n_regulators), with the true labelling first. No q-value is below the p-value of
    the largest shift, since regulators with like targets would otherwise pass together.
    """
    typical_shift = np.sqrt(np.mean(shifts**2, axis=0))
    z = np.abs(shifts) / np.maximum(typical_shift, 1e-30)
    observed = z[0]
    null = z[1:] * _TIE_MARGIN
    of_largest = permutation_pvalue(observed.max(), null.max(axis=1))
    return np.asarray(np.maximum(false_discovery_rates([(observed, list(null))])[0], of_largest))


def qvalues_against_genes(shift: Array, change: Array) -> Array:
    """For each regulator's ``shift``, a q-value that its targets moved more than random genes of this ``change``."""
    return adjusted(2 * ndtr(-np.abs(shift) / (change.std() or 1.0)))


def has_genes_enough(n_genes: int, n_regulators: int, level: float) -> bool:
    """Whether a regulator can stand out from random genes at this false discovery rate, with a plausible part.

    A regulator that explains the share ``r²`` of the variance of the genes' changes has ``z² = n_genes r²``.
    """
    needed_z = ndtri(level / 2 / n_regulators)
    return bool(needed_z**2 <= _MOST_EXPLAINED * n_genes)
