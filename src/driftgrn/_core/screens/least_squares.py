"""One regression of every gene on a screen's labels and the nuisance columns."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from ..arrays import Array, Matrix, dense
from ..statistics.profile import Profile
from ..statistics.sources import Chunks


@dataclass(frozen=True)
class LeastSquares:
    """The fit, in which the effects of a sample's several targets add.

    Attributes
    ----------
    hits : sparse matrix of shape (n_samples, n_experiments)
        It has a 1 where an experiment hit a sample.
    basis : array of shape (n_samples, n_terms)
        Orthonormal columns that span a constant and the nuisance columns.
    change, slopes : arrays of shape (n_experiments, n_genes) and (n_terms, n_genes)
        The coefficients of the two.
    covariance : array of shape (n_experiments, n_experiments)
        That of one gene's changes, if its noise is 1.
    freedom
        The degrees of freedom that are left.
    residual_squares, cubes : arrays of shape (n_genes,)
        Each gene's summed squared residuals, and the summed cubes of its values.
    """

    hits: Matrix
    basis: Array
    change: Array
    slopes: Array
    covariance: Array
    freedom: float
    residual_squares: Array
    cubes: Array

    @classmethod
    def of(cls, blocks: Chunks, profile: Profile, hits: Matrix, nuisance: Array) -> "LeastSquares":
        """Project the nuisance columns out of the labels and the genes, and solve for the rest, in one pass."""
        n_samples, n_experiments = hits.shape
        basis = basis_with_constant(nuisance)
        sums = blocks(partial(_sums, hits, basis))
        genes_on_basis = sums[n_experiments:-1]
        labels_on_basis = hits.T @ basis
        cross = sums[:n_experiments] - labels_on_basis @ genes_on_basis
        gram = dense(hits.T @ hits) - labels_on_basis @ labels_on_basis.T

        eigenvalues, eigenvectors = np.linalg.eigh(gram)
        is_determined = eigenvalues > 1e-8 * hits.getnnz(axis=0).max()
        inverse = eigenvectors[:, is_determined] / eigenvalues[is_determined] @ eigenvectors[:, is_determined].T
        change = inverse @ cross
        total_squares = profile.squares + n_samples * profile.mean**2
        return cls(
            hits=hits,
            basis=basis,
            change=change,
            slopes=genes_on_basis - labels_on_basis.T @ change,
            covariance=inverse,
            freedom=float(n_samples - basis.shape[1] - is_determined.sum()),
            residual_squares=total_squares - np.sum(genes_on_basis**2, axis=0) - np.sum(change * cross, axis=0),
            cubes=sums[-1],
        )

    def contribution(self, blocks: Chunks, rows: Array) -> Array:
        """What the residuals of some ``rows``, whose values are the ``blocks``, would add to the changes."""
        hits = self.hits[rows]
        basis = self.basis[rows]
        n_experiments = hits.shape[1]
        sums = blocks(partial(_sums, hits, basis))
        labels_on_basis = hits.T @ basis
        on_labels = sums[:n_experiments] - (hits.T @ hits) @ self.change - labels_on_basis @ self.slopes
        on_basis = sums[n_experiments:-1] - labels_on_basis.T @ self.change - basis.T @ basis @ self.slopes
        return np.asarray(self.covariance @ (on_labels - (self.hits.T @ self.basis) @ on_basis))


def basis_with_constant(columns: Array) -> Array:
    """Orthonormal columns that span these, of shape (n_samples, n_columns), and a constant."""
    scaled = columns / (np.abs(columns).max(axis=0) + 1e-300)
    vectors, singular_values, _ = np.linalg.svd(np.column_stack([np.ones(len(columns)), scaled]), full_matrices=False)
    return np.asarray(vectors[:, singular_values > 1e-9 * singular_values[0]])


def _sums(hits: Matrix, basis: Array, block: Matrix, rows: Array) -> Array:
    """A chunk's sums for each experiment, then its products with the basis, and last its summed cubes."""
    block = block.astype(np.float64)
    cubes = block.power(3).sum(axis=0) if sparse.issparse(block) else np.einsum("ij,ij,ij->j", block, block, block)
    return np.vstack([dense(hits[rows].T.tocsr() @ block), basis[rows].T @ block, np.asarray(cubes).reshape(1, -1)])
