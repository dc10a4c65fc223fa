"""Every gene's correlation with the regulators, and the components that they share: nothing of genes by genes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import eigh

from ..arrays import Array
from ..statistics.factors import noise_edge
from ..statistics.moments import Moments

_SKETCH = 64  # components sought; the measured sets have 3 to 24 above the noise edge
_TEMPERING = 0.75  # 0.5 to 1 score within 2% of each other on the measured sets
_RESCALING = 0.75  # short of 1, so that a gene with nothing left but noise is not made loud again


@dataclass(frozen=True)
class RegulatorCorrelations:
    """``cross[i, j]`` is the correlation of variable i with regulator j, whose own row is ``columns[j]``.

    ``values`` and ``vectors`` are the eigenpairs of all the correlations that lie above the noise edge.
    """

    count: int
    cross: Array
    columns: Array
    values: Array
    vectors: Array

    @classmethod
    def sketched(
        cls, count: int, cross: Array, columns: Array, multiply: Callable[[Array], Array]
    ) -> "RegulatorCorrelations":
        """Find the components by Nyström's method, from the regulators' own. ``multiply(Q)`` is ``ΣQ``."""
        m = len(columns)
        leading = eigh(cross[columns], subset_by_index=(max(m - _SKETCH, 0), m - 1))[1]
        basis = np.linalg.qr((cross @ leading).astype(np.float64))[0]
        image = multiply(basis)
        values, vectors = np.linalg.eigh(basis.T @ image)
        real = values > 1e-5 * values[-1]
        vectors, roots, _ = np.linalg.svd(image @ (vectors[:, real] / np.sqrt(values[real])), full_matrices=False)
        large = roots**2 > noise_edge(len(cross), count)
        return cls(count, cross, columns, roots[large] ** 2, vectors[:, large])

    @classmethod
    def of(cls, moments: Moments, columns: Array) -> "RegulatorCorrelations":
        """From the moments of all genes."""
        return cls.sketched(moments.count, moments.correlation[:, columns], columns, moments.correlation.__matmul__)

    @cached_property
    def gram(self) -> Array:
        """The regulators' correlations with each other."""
        return self.cross[self.columns].astype(np.float64)

    @property
    def edge(self) -> float:
        """The largest eigenvalue that noise alone would give."""
        return noise_edge(len(self.cross), self.count)

    @property
    def unshared(self) -> float:
        """The share of the variance outside the large components."""
        return 1 - float(self.values.sum()) / len(self.cross)

    def shrink_top_components(self) -> "RegulatorCorrelations":
        """Shrink each large component most of the way, in logarithms, to the noise edge."""
        removed = self.values * (1 - (self.edge / self.values) ** _TEMPERING)
        left = np.maximum(1 - self.vectors**2 @ removed, 1e-3)
        scale = (left.mean() ** (1 - _RESCALING) * left**_RESCALING) ** -0.5
        dtype = self.cross.dtype
        cross = (self.vectors * -removed).astype(dtype) @ self.vectors[self.columns].T.astype(dtype)
        cross += self.cross
        cross *= scale[:, None].astype(dtype)
        cross *= scale[self.columns].astype(dtype)
        return replace(self, cross=cross)

    def damped(self, reliability: Array | None) -> "RegulatorCorrelations":
        """Treat the part of each gene's variance that is not believed as noise."""
        if reliability is None or (reliability == 1).all():
            return self
        root, own = np.sqrt(reliability).astype(self.cross.dtype), (self.columns, np.arange(len(self.columns)))
        cross = self.cross * root[:, None]
        cross *= root[self.columns]
        cross[own] = self.cross[own]
        return replace(self, cross=cross)
