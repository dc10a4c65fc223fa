"""Random problems on sets of genes, and their answers by brute force in NumPy."""

from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np
from anndata import AnnData

import driftgrn as dg

_FLOOR = 0.01  # the default floor of tl.basket_genes
_BATCH_SIZE = 50_000


def random_problem(n_genes: int, density: float, seed: int) -> AnnData:
    """Return an object that holds only a random drift and a random perturbation."""
    rng = np.random.default_rng(seed)
    weights = rng.normal(size=(2, n_genes, n_genes))
    is_edge = rng.random((2, n_genes, n_genes)) < density
    drift, change = weights * is_edge
    return AnnData(np.zeros((1, n_genes)), varp={"drift": drift - np.eye(n_genes), "perturbation": change})


def symmetric_pair(first: AnnData, second: AnnData) -> np.ndarray:
    """Stack ``M`` and ``M'``, the symmetric parts of two cohorts' difference before and after the perturbation."""
    before = (dg.get.matrix(first, "drift") - dg.get.matrix(second, "drift")).to_numpy()
    change = (dg.get.matrix(first, "perturbation") - dg.get.matrix(second, "perturbation")).to_numpy()
    after = before + change
    return np.array([(before + before.T) / 2, (after + after.T) / 2])


def _largest_eigenvalues(matrices: np.ndarray, size: int) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Yield all subsets of one size in batches, each with the largest eigenvalues of its blocks of ``M`` and ``M'``."""
    subsets = combinations(range(matrices.shape[1]), size)
    while True:
        batch = np.array(list(islice(subsets, _BATCH_SIZE)))
        if len(batch) == 0:
            return
        blocks = matrices[:, batch[:, :, None], batch[:, None, :]]
        before, after = np.linalg.eigvalsh(blocks)[..., -1]
        yield batch, before, after


def batched_basket(matrices: np.ndarray, max_size: int) -> np.ndarray:
    """Return each pair's basket score, which sums a ratio of eigenvalues over the subsets that hold the pair."""
    n_genes = matrices.shape[1]
    floor = _FLOOR * np.abs(matrices).max()
    totals = np.zeros(n_genes * n_genes)
    for size in range(2, max_size + 1):
        for batch, before, after in _largest_eigenvalues(matrices, size):
            is_counted = (before > 0) & (after >= floor)
            ratios = np.where(is_counted, before / np.maximum(after, floor), 0)
            for first, second in combinations(range(size), 2):
                flat_pairs = batch[:, first] * n_genes + batch[:, second]
                totals += np.bincount(flat_pairs, ratios, n_genes * n_genes)
    upper_triangle = totals.reshape(n_genes, n_genes)
    return upper_triangle + upper_triangle.T


def batched_minimum(matrices: np.ndarray, size: int) -> float:
    """Return the lowest change in the largest eigenvalue, over all subsets of one size."""
    return min((after - before).min() for _, before, after in _largest_eigenvalues(matrices, size))
