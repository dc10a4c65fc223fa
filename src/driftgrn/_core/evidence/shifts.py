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
        centred = codes_of(label) if nuisance.centred_donor is None else codes_of(label, nuisance.centred_donor)
        means = cell_means(blocks, design, nuisance.columns, centred)
        weights = differences(design, design.permuted(n_permutations, rng))
        if not n_permutations or design.smallest_pvalue > level:
            return cls(weights[0] @ means, deviation)
        return cls(weights[0] @ means, deviation, weights, means)

    @property
    def testable(self) -> bool:
        """Whether there are permuted labellings to compare with."""
        return self.weights is not None


def cell_means(blocks: Chunks, design: Design, nuisance: Array, level: Array) -> Array:
    """The mean of each of a design's cells, less what the ``nuisance`` terms explain within each ``level``."""
    within = nuisance - (indicators(level, 1 / np.bincount(level)[level]) @ nuisance)[level]
    within /= (scale := np.linalg.norm(nuisance - nuisance.mean(axis=0), axis=0) + 1e-300)
    vectors, values, back = np.linalg.svd(within, full_matrices=False)
    real, cells = values > 1e-7, indicators(design.cell, 1 / np.bincount(design.cell)[design.cell]).tocsc()
    sums = blocks(partial(_sums, cells, vectors[:, real]))
    slopes = (back[real].T / values[real]) @ sums[cells.shape[0] :]
    return np.asarray(sums[: cells.shape[0]] - cells @ ((nuisance - nuisance.mean(axis=0)) / scale) @ slopes)


def _sums(cells: Matrix, basis: Array, block: Matrix, rows: Array) -> Array:
    return np.vstack([dense(cells[:, rows] @ block), basis[rows].T @ block])


def differences(design: Design, weights: Array) -> Array:
    """For each of a design's contrasts, the weights that turn the cells' means into a difference between the groups."""
    return np.asarray(weights * design.masses / np.maximum(weights**2 @ design.masses, 1e-300)[:, None])


def shift_qvalues(shifts: Array, change: Array) -> Array:
    """From each regulator's targets' shift under each labelling, the true one first, and the genes' ``change``.

    The targets must have moved more than under permuted labels, and more than random genes did. No q-value is below
    the p-value of the largest shift, since regulators with like targets would otherwise pass together.
    """
    z = np.abs(shifts) / np.maximum(np.sqrt(np.mean(shifts**2, axis=0)), 1e-30)
    by_labels = false_discovery_rates([(z[0], list(z[1:] * (1 + 1e-6)))])[0]
    by_genes = adjusted(2 * ndtr(-np.abs(shifts[0]) / (change.std() or 1.0)))
    overall = permutation_pvalue(z[0].max(), z[1:].max(axis=1) * (1 + 1e-6))
    return np.asarray(np.maximum(np.maximum(by_labels, by_genes), overall))
