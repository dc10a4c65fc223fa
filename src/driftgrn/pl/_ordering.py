"""Which genes of a large matrix to draw, and in what order."""

import numpy as np
from scipy import sparse

from .._core.arrays import Array, dense

_ROWS_PER_COLUMN = 2.5  # With this many targets for each regulator, every regulator shows a block and not a dot.
_MOST_ORDERED = 500  # The optimal order of a tree's leaves is too slow to find for more rows.


def strongest_genes(strengths: sparse.csr_matrix, max_genes: int, *, few_regulators: bool) -> tuple[Array, Array]:
    """The indices of the rows and of the columns to draw. They are the same genes, unless there are few regulators.

    ``strengths`` has shape (n_genes, n_genes), with targets in rows, and is never negative.
    """
    n_genes = strengths.shape[0]
    if n_genes <= max_genes:
        return np.arange(n_genes), np.arange(n_genes)
    if few_regulators and strengths.nnz:
        return _targets_and_regulators(strengths, max_genes)
    genes = _genes_with_strongest_entry(strengths, max_genes)
    return genes, genes


def _genes_with_strongest_entry(strengths: sparse.csr_matrix, n_genes: int) -> Array:
    """The genes with the strongest single entry in their row or column, clustered."""
    as_regulator = dense(strengths.max(axis=0)).ravel()
    as_target = dense(strengths.max(axis=1)).ravel()
    genes = _indices_of_largest(np.maximum(as_regulator, as_target), n_genes)
    links = dense(strengths[genes][:, genes])
    # Each gene is also linked to itself, so that two genes which are linked only to each other have like rows.
    undirected_links = links + links.T + links.max() * np.eye(n_genes)
    return np.asarray(genes[_clustered(undirected_links)])


def _targets_and_regulators(strengths: sparse.csr_matrix, max_targets: int) -> tuple[Array, Array]:
    """The regulators with the greatest summed strength, and the targets that have most from them, each clustered."""
    regulator_totals = dense(strengths.sum(axis=0)).ravel()
    max_regulators = max(int(max_targets / _ROWS_PER_COLUMN), 1)
    regulators = _indices_of_largest(regulator_totals, min(max_regulators, int(np.sum(regulator_totals > 0))))

    from_regulators = dense(strengths[:, regulators])
    target_totals = from_regulators.sum(axis=1)
    target_totals[from_regulators.argmax(axis=0)] = np.inf  # No regulator is left without its best target.
    targets = _indices_of_largest(target_totals, min(max_targets, int(np.sum(target_totals > 0))))

    drawn = from_regulators[targets]
    return targets[_clustered(drawn)], regulators[_clustered(drawn.T)]


def _clustered(rows: Array) -> Array:
    """An order in which rows of like pattern are neighbours."""
    from scipy.cluster.hierarchy import leaves_list, linkage
    from scipy.spatial.distance import pdist

    if len(rows) < 3:
        return np.arange(len(rows))
    lengths = np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300  # A row of zeros must not divide by zero.
    tree = linkage(pdist(rows / lengths), "average", optimal_ordering=len(rows) <= _MOST_ORDERED)
    return np.asarray(leaves_list(tree))


def _indices_of_largest(values: Array, count: int) -> Array:
    return np.argsort(-values, kind="stable")[:count]
