"""A drift in the data's units, and for standardised genes."""

import numpy as np
from scipy import sparse

from ..arrays import Array, Matrix, tidy


def rescaled(matrix: Matrix, sizes: Array, regulators: Array, columns: Array) -> sparse.csr_matrix:
    """The same network for variables that are ``sizes`` times as large. Self-decay has no unit, and stays.

    ``regulators`` are their indices among the genes, and ``columns`` their places among the variables. The two differ
    where an activity stands for a regulator.
    """
    n_genes = matrix.shape[0]
    by_regulator = np.ones(n_genes)
    by_regulator[regulators] = 1 / sizes[columns]
    decay = sparse.diags(matrix.diagonal())
    return tidy(sparse.diags(sizes[:n_genes]) @ (matrix - decay) @ sparse.diags(by_regulator) + decay)


def standardised(drift: Matrix, scaled: bool, deviation: Array) -> sparse.csr_matrix:
    """A drift as that of standardised genes, unless it is ``scaled`` already."""
    every_gene = np.arange(len(deviation))
    return tidy(drift) if scaled else rescaled(tidy(drift), 1 / deviation, every_gene, every_gene)
