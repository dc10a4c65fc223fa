"""Large components that many genes share."""

from functools import partial

import numpy as np
from scipy.linalg import eigh

from ..arrays import Array
from .moments import Moments
from .sources import Source

_MAX_FACTORS = 30  # real data always have more weak ones, and each takes real signal with it
_SAMPLES_PER_FACTOR = 10  # the usual rule for terms in a regression


def noise_edge(n_genes: int, count: float) -> float:
    """The largest eigenvalue of the correlations of unrelated genes, by Marchenko and Pastur's law."""
    return float((1 + (n_genes / count) ** 0.5) ** 2)


def factor_scores(source: Source, n_factors: int | None) -> tuple[Array, Array]:
    """Each sample's standardised score on the leading components, and their shares of the variance.

    By default these are the components above the noise edge, with a margin for its own sampling error.
    """
    moments = source(Moments.of)
    n = len(moments.mean)
    most = n_factors or max(min(_MAX_FACTORS, moments.count // _SAMPLES_PER_FACTOR), 1)
    values, vectors = (part[..., ::-1] for part in eigh(moments.correlation, subset_by_index=(n - most, n - 1)))
    if n_factors is None:
        real = values > noise_edge(n, moments.count) * (1 + 3 * min(n, moments.count) ** (-2 / 3))
        values, vectors = values[real], vectors[:, real]
    vectors = vectors * np.where(np.sum(vectors**3, axis=0) < 0, -1, 1) / np.sqrt(np.maximum(values, 1e-12))
    return np.concatenate(source(partial(_project, moments, vectors))), values / n


def _project(moments: Moments, vectors: Array, values: Array) -> list[Array]:
    return [moments.standardise(values) @ vectors]
