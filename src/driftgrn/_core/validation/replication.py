"""Whether the changes that were found in some samples have the same sign in others."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..change.contrast import Contrast
from ..change.zscores import Scores
from ..statistics.pvalues import permutation_pvalue
from ..statistics.samples import indicators

_NEARLY_ONE = 0.9999  # Fisher's z is infinite for a correlation of 1.


class Replication(NamedTuple):
    """The share of some changes that keep their sign, their mean z-score in that direction, and its p-value."""

    sign_agreement: float
    mean_z: float
    pvalue: float


def recurrence_pvalue(signs: Array, z: Array) -> float:
    """From the signs that were found, and new z-scores of shape (n_labellings, n_edges) with the true ones first.

    Changes that share genes rise and fall together, so their mean is judged against permuted labels, and they are not
    taken for so many tosses of a coin.
    """
    mean_z = (z * signs).mean(axis=1)
    return float(permutation_pvalue(mean_z[0], mean_z[1:]))


def slope_z(contrast: Contrast, weights: Array, targets: Array, regulators: Array) -> Array:
    """The z-score of a change in each of some edges, of shape (n_labellings, n_edges). Genes are given by index.

    ``weights`` has shape (n_labellings, n_cells). Where permuted donors vary more than independent rows would, the
    z-scores are narrowed by as much.
    """
    columns = np.searchsorted(contrast.regulator_genes, regulators)
    z = np.zeros((len(weights), len(targets)))

    def fill(scores: Scores) -> None:
        edges = np.flatnonzero(np.isin(targets, scores.targets))
        z[:, edges] = scores.z[:, np.searchsorted(scores.targets, targets[edges]), columns[edges]]

    contrast.scan(weights, np.unique(targets), fill, n_jobs=1, progress_label=None)
    if contrast.design.donors and len(weights) > 1:
        z /= np.sqrt(np.maximum(np.mean(z[1:] ** 2, axis=0), 1))
    return z


def fisher_z_of_all_pairs(contrast: Contrast) -> Array:
    """Fisher's z for the difference of each correlation between the higher and the lower labels.

    The result has shape (n_genes, n_regulators), and is 0 for a gene with itself.
    """
    design = contrast.design
    label = design.permuted(0, np.random.default_rng(0))[0][design.cell]
    transformed = []
    for is_on_side in (label < 0, label > 0):
        sums = contrast.chunks(partial(_sums_on_side, contrast.regulator_columns, is_on_side))
        products, squares = sums[:, :-1], sums[:, -1]
        transformed.append(_fisher(products, np.outer(squares, squares[contrast.regulator_columns])))
    z = (transformed[1] - transformed[0])[: contrast.n_genes] / _fisher_error(np.sum(label < 0), np.sum(label > 0))
    z[contrast.regulator_genes, np.arange(contrast.n_regulators)] = 0
    return np.asarray(z)


def _sums_on_side(columns: Array, is_on_side: Array, values: Array, rows: Array) -> Array:
    """Each variable's products with those in ``columns``, and last its squares."""
    values = values[is_on_side[rows]]
    return np.column_stack([values.T @ values[:, columns], np.einsum("ij,ij->j", values, values)])


def fisher_z(contrast: Contrast, weights: Array, targets: Array, regulators: Array) -> Array:
    """The same for some edges under each labelling, with the arguments and the result of :func:`slope_z`."""
    cell = contrast.design.cell
    columns = contrast.regulator_columns[np.searchsorted(contrast.regulator_genes, regulators)]

    def sums_by_cell(values: Array, rows: Array) -> Array:
        by_cell = indicators(cell[rows], None, contrast.n_cells)
        target, regulator = values[:, targets], values[:, columns]
        return np.stack([by_cell @ (target * regulator), by_cell @ target**2, by_cell @ regulator**2])

    sums = contrast.chunks(sums_by_cell)
    transformed = []
    counts = []
    for is_on_side in (weights < 0, weights > 0):
        products, target_squares, regulator_squares = is_on_side @ sums
        transformed.append(_fisher(products, target_squares * regulator_squares))
        counts.append(is_on_side @ np.bincount(cell))
    return np.asarray((transformed[1] - transformed[0]) / _fisher_error(*counts)[:, None])


def _fisher(products: Array, multiplied_squares: Array) -> Array:
    correlation = products / np.sqrt(np.maximum(multiplied_squares, 1e-30))
    return np.asarray(np.arctanh(np.clip(correlation, -_NEARLY_ONE, _NEARLY_ONE)))


def _fisher_error(n_low: Array, n_high: Array) -> Array:
    return np.asarray(np.sqrt(1 / np.maximum(n_low - 3, 1) + 1 / np.maximum(n_high - 3, 1)))
