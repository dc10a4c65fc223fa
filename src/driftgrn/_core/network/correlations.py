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

_SKETCH = 64  # components sought; the measured sets have 3 to 24 above the noise edge
_SHRINKAGE = 0.75  # Values from 0.5 to 1 score within 2% of each other on the measured sets.


@dataclass(frozen=True)
class RegulatorCorrelations:
    """``cross[i, j]`` is the correlation of variable i with regulator j, whose own row is ``columns[j]``.

    ``values`` and ``vectors`` are the leading eigenpairs of all the correlations, and ``tails`` says how far chance
    can take each one.
    """

    count: int
    cross: Array
    columns: Array
    values: Array
    vectors: Array
    tails: Tails

    @classmethod
    def sketched(cls, cross: Array, columns: Array, source: Source, profile: Profile) -> "RegulatorCorrelations":
        """Find the components by Nyström's method, from the regulators' own, in one more pass over the samples."""
        m = len(columns)
        leading = eigh(cross[columns], subset_by_index=(max(m - _SKETCH, 0), m - 1))[1]
        basis = np.linalg.qr((cross @ leading).astype(np.float64))[0]
        sums = source(partial(_sums, profile, basis.astype(cross.dtype))) / (profile.count - 1)
        image = sums[:, : basis.shape[1]]
        values, vectors = np.linalg.eigh(basis.T @ image)
        real = values > 1e-5 * values[-1]
        vectors, roots, _ = np.linalg.svd(image @ (vectors[:, real] / np.sqrt(values[real])), full_matrices=False)
        return cls(profile.count, cross, columns, roots**2, vectors, Tails.of(sums[:, basis.shape[1] :], profile.count))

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
        """Treat the part of each gene's variance that is not believed as noise."""
        if reliability is None or (reliability == 1).all():
            return self
        root, own = np.sqrt(reliability).astype(self.cross.dtype), (self.columns, np.arange(len(self.columns)))
        cross = self.cross * root[:, None]
        cross *= root[self.columns]
        cross[own] = self.cross[own]
        return replace(self, cross=cross)


def _sums(profile: Profile, basis: Array, values: Array) -> Array:
    scores = profile.standardise(values, basis.dtype.type)
    return np.hstack([scores.T @ (scores @ basis), Tails.sums(scores)], dtype=np.float64)
