"""Differences of means under permuted labels, and q-values for the regulators whose targets shift."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import ndtr

from ..arrays import Array, Matrix, dense
from ..statistics.design import Design, codes_of
from ..statistics.nuisance import NuisanceTerms
from ..statistics.pvalues import adjusted, false_discovery_rates, permutation_pvalue
from ..statistics.samples import indicators
from ..statistics.sources import Chunks

_LEAST_SINGULAR_VALUE = 1e-7  # A combination of nuisance terms that varies less within the levels is rounding error.
_TIE_MARGIN = 1 + 1e-6  # Permuted scores are raised by this factor, so that rounding does not decide a tie.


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
        Where a test is possible, their product is the change under each labelling. The true labels come first.
        A cell is a block of rows that always share a label.
    """

    change: Array
    deviation: Array | None = None
    weights: Array | None = None
    means: Array | None = None

    @classmethod
    def between(
        cls,
        blocks: Chunks,
        deviation: Array,
        in_group: Array,
        nuisance: NuisanceTerms,
        n_permutations: int,
        level: float,
        rng: np.random.Generator,
    ) -> "Shift":
        """From samples and a mask of the group's. It can be tested if permutations could reach this ``level``."""
        label = in_group.astype(float)
        one_kind = np.zeros(len(label), np.intp)
        design = Design.balanced(label, nuisance.donor, one_kind, group=label).coarse(rng)
        centred_within = codes_of(label)
        if nuisance.centred_donor is not None:
            centred_within = codes_of(label, nuisance.centred_donor)
        means = cell_means(blocks, design, nuisance.columns, centred_within)
        weights = differences(design, design.permuted(n_permutations, rng))
        change = weights[0] @ means
        if not n_permutations or design.smallest_pvalue > level:
            return cls(change=change, deviation=deviation)
        return cls(change=change, deviation=deviation, weights=weights, means=means)

    @property
    def testable(self) -> bool:
        """Whether there are permuted labellings to compare with."""
        return self.weights is not None


def cell_means(chunks: Chunks, design: Design, nuisance: Array, level: Array) -> Array:
    """Each gene's mean in each of a design's cells, less what the nuisance terms explain. Rows are cells.

    ``nuisance`` has shape (n_samples, n_terms). Its slopes are fitted within each ``level``, so that they take nothing
    from the differences between levels. With ``U S Vᵀ`` the terms less their levels' means, the slopes of the genes
    ``Y`` are ``V S⁻¹ Uᵀ Y``. So one pass over the rows gives both the means and the slopes.
    """
    centred = nuisance - nuisance.mean(axis=0)
    term_sizes = np.linalg.norm(centred, axis=0) + 1e-300
    level_means = _averaging(level) @ nuisance
    within_levels = (nuisance - level_means[level]) / term_sizes
    left_vectors, singular_values, right_vectors = np.linalg.svd(within_levels, full_matrices=False)
    varies = singular_values > _LEAST_SINGULAR_VALUE

    cell_averaging = _averaging(design.cell).tocsc()
    stacked = chunks(partial(_means_and_projections, cell_averaging, left_vectors[:, varies]))
    means, projections = np.split(stacked, [cell_averaging.shape[0]])
    slopes = (right_vectors[varies].T / singular_values[varies]) @ projections
    terms_by_cell = cell_averaging @ (centred / term_sizes)
    return np.asarray(means - terms_by_cell @ slopes)


def _averaging(codes: Array) -> Matrix:
    """A sparse matrix of shape (n_codes, n_samples), whose product with the rows gives the mean for each code."""
    return indicators(codes, 1 / np.bincount(codes)[codes])


def _means_and_projections(cell_averaging: Matrix, basis: Array, values: Matrix, row_numbers: Array) -> Array:
    """One chunk's share of the cells' means, stacked above its share of ``basisᵀ Y``."""
    means = dense(cell_averaging[:, row_numbers] @ values)
    projections = basis[row_numbers].T @ values
    return np.vstack([means, projections])


def differences(design: Design, centred_labels: Array) -> Array:
    """The weights that turn the cells' means into their slope on the label, which is the difference between groups.

    Both the labels and the weights have shape (n_labellings, n_cells).
    """
    label_squares = np.maximum(centred_labels**2 @ design.masses, 1e-300)
    return np.asarray(centred_labels * design.masses / label_squares[:, None])


def shift_qvalues(shifts: Array, change: Array) -> Array:
    """A q-value for each regulator, that its targets have shifted.

    ``shifts`` has shape (n_labellings, n_regulators), with the true labelling first. ``change`` has each gene's under
    the true one, in the same units.

    The targets must have moved more than under permuted labels, and more than random genes did. No q-value is below
    the p-value of the largest shift, since regulators with like targets would otherwise pass together.
    """
    typical_shift = np.sqrt(np.mean(shifts**2, axis=0))
    z = np.abs(shifts) / np.maximum(typical_shift, 1e-30)
    observed = z[0]
    null = z[1:] * _TIE_MARGIN
    against_labels = false_discovery_rates([(observed, list(null))])[0]
    of_largest = permutation_pvalue(observed.max(), null.max(axis=1))

    z_among_genes = np.abs(shifts[0]) / (change.std() or 1.0)
    against_genes = adjusted(2 * ndtr(-z_among_genes))
    return np.asarray(np.maximum(np.maximum(against_labels, against_genes), of_largest))
