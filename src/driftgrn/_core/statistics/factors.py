"""Large components that many genes share."""

from functools import partial

import numpy as np
from scipy.linalg import eigh

from ..arrays import Array
from .moments import Moments
from .sources import Source

_MAX_FACTORS = 30  # Real data always have more weak factors, and each takes real signal with it.
_SAMPLES_PER_FACTOR = 10  # This is the usual rule for terms in a regression.


def noise_edge(n_genes: int, count: float) -> float:
    """The largest eigenvalue of the correlations of unrelated genes, by Marchenko and Pastur's law."""
    return float((1 + (n_genes / count) ** 0.5) ** 2)


def factor_scores(source: Source, n_factors: int | None) -> tuple[Array, Array]:
    """Standardised scores on the leading components, of shape (n_samples, n_factors), and their shares of variance.

    By default these are the components above the noise edge, with a margin for its own sampling error.
    """
    moments = source(Moments.of)
    n_genes = len(moments.mean)
    most_by_default = max(min(_MAX_FACTORS, moments.count // _SAMPLES_PER_FACTOR), 1)
    variances, loadings = _leading_components(moments.correlation, n_factors or most_by_default)
    if n_factors is None:
        is_above_noise = variances > _noise_ceiling(n_genes, moments.count)
        variances = variances[is_above_noise]
        loadings = loadings[:, is_above_noise]
    # An eigenvector's sign is arbitrary, so each is turned to make its large loadings mostly positive.
    signs = np.where(np.sum(loadings**3, axis=0) < 0, -1, 1)
    weights = loadings * signs / np.sqrt(np.maximum(variances, 1e-12))
    scores = np.concatenate(source(partial(_project, moments, weights)))
    return scores, variances / n_genes


def _leading_components(correlation: Array, n_components: int) -> tuple[Array, Array]:
    """The largest eigenvalues in descending order, and their eigenvectors in columns."""
    n_genes = len(correlation)
    values, vectors = eigh(correlation, subset_by_index=(n_genes - n_components, n_genes - 1))
    return values[::-1], vectors[:, ::-1]


def _noise_ceiling(n_genes: int, n_samples: int) -> float:
    """The noise edge, plus three times the scale on which it varies by Tracy and Widom's law."""
    return float(noise_edge(n_genes, n_samples) * (1 + 3 * min(n_genes, n_samples) ** (-2 / 3)))


def _project(moments: Moments, weights: Array, values: Array) -> list[Array]:
    """A chunk's scores, in a list so that adding up the chunks collects them."""
    return [moments.standardise(values) @ weights]
