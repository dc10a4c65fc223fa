"""Every gene's correlation with the regulators, and the components that they share: nothing of genes by genes."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.linalg import eigh

from ..arrays import Array
from ..statistics.factors import noise_edge
from ..statistics.profile import Profile
from ..statistics.sources import Source
from ..statistics.tails import Tails

_SKETCH = 64  # This many components are sought. The measured sets have 3 to 24 above the noise edge.
_SHRINKAGE = 0.75  # Values from 0.5 to 1 score within 2% of each other on the measured sets.


@dataclass(frozen=True)
class RegulatorCorrelations:
    """The correlations of ``count`` samples. The variables are the genes, followed by any activities.

    Attributes
    ----------
    cross : array of shape (n_variables, n_regulators)
        Each variable's correlation with each regulator.
    columns : int array of shape (n_regulators,)
        Each regulator's own row in ``cross``.
    values, vectors : arrays of shape (n_components,) and (n_variables, n_components)
        The leading eigenvalues and eigenvectors of the correlations of all variables.
    tails
        How far chance can take each correlation.
    """

    count: int
    cross: Array
    columns: Array
    values: Array
    vectors: Array
    tails: Tails

    @classmethod
    def sketched(cls, cross: Array, columns: Array, source: Source, profile: Profile) -> "RegulatorCorrelations":
        """Find the components by Nyström's method, in one more pass over the samples.

        With ``C`` the correlations of all variables, and ``Q`` a basis that nearly spans its leading components,
        ``C ≈ CQ (QᵀCQ)⁻¹ (CQ)ᵀ``. The regulators' own components give that basis.
        """
        n_regulators = len(columns)
        _, of_regulators = eigh(cross[columns], subset_by_index=(max(n_regulators - _SKETCH, 0), n_regulators - 1))
        basis, _ = np.linalg.qr((cross @ of_regulators).astype(np.float64))
        means = source(partial(_sums, profile, basis.astype(cross.dtype))) / (profile.count - 1)
        image, tail_means = np.hsplit(means, [basis.shape[1]])

        inner_values, inner_vectors = np.linalg.eigh(basis.T @ image)
        is_invertible = inner_values > 1e-5 * inner_values[-1]
        root = image @ (inner_vectors[:, is_invertible] / np.sqrt(inner_values[is_invertible]))
        vectors, singular_values, _ = np.linalg.svd(root, full_matrices=False)
        return cls(profile.count, cross, columns, singular_values**2, vectors, Tails.of(tail_means, profile.count))

    @cached_property
    def gram(self) -> Array:
        """The regulators' correlations with each other."""
        return self.cross[self.columns].astype(np.float64)

    @property
    def edge(self) -> float:
        """The largest eigenvalue that noise alone would give."""
        return noise_edge(len(self.cross), self.count)

    def tempered(self) -> "RegulatorCorrelations":
        """The correlations with each large component shrunk most of the way, in logarithms, to the noise edge."""
        values = self.values * np.minimum(self.edge / self.values, 1) ** _SHRINKAGE
        lost = self.values - values
        dtype = self.cross.dtype
        cross = (self.vectors * -lost).astype(dtype) @ self.vectors[self.columns].T.astype(dtype)
        cross += self.cross
        cross /= 1 - lost.sum() / len(cross)  # The variables have a variance of 1 again, on average.
        return replace(self, cross=cross, values=values)

    def damped(self, reliability: Array | None) -> "RegulatorCorrelations":
        """Treat the part of each variable's variance that is not believed as noise."""
        if reliability is None or (reliability == 1).all():
            return self
        root = np.sqrt(reliability).astype(self.cross.dtype)
        cross = self.cross * root[:, None]
        cross *= root[self.columns]
        with_itself = (self.columns, np.arange(len(self.columns)))
        cross[with_itself] = self.cross[with_itself]
        return replace(self, cross=cross)


def _sums(profile: Profile, basis: Array, values: Array) -> Array:
    """A chunk's share of ``CQ``, beside its sums for the tails."""
    standardised = profile.standardise(values, basis.dtype.type)
    return np.hstack([standardised.T @ (standardised @ basis), Tails.sums(standardised)], dtype=np.float64)
