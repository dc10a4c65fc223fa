"""What experiments say of one another: similar ones share their effects, and most share one response."""

import numpy as np

from ..arrays import Array
from .effects import Effects

_COMPONENTS = 20  # More are rarely above the noise.
_MEDIAN_FROM = 8  # The median of fewer experiments is one of their own effects.
_LEAST_SIGNAL = 0.02  # Even a silent experiment or gene is expected to have this variance of true effects.


def effect_scores(effects: Effects) -> Array:
    """The score of each total effect, which is the size of the z-score that a repeat would be expected to give."""
    return np.asarray(np.abs(denoised(effects.z_of_others)) * ~effects.is_own)


def denoised(z: Array) -> Array:
    """The expected z-scores of a repeat of the screen, of shape (n_experiments, n_genes).

    The part that lies in components above the noise is kept. The rest is shrunk as a signal with a known variance is
    in unit noise, by ``variance / (1 + variance)``.
    """
    noise_edge = sum(np.sqrt(z.shape))  # This is the largest singular value of pure noise.
    left, singular_values, right = _leading_components(z)
    shared = left * (singular_values * np.maximum(1 - (noise_edge / singular_values) ** 2, 0)) @ right
    rest = z - shared
    variance = _signal_variance(z, rest)
    return np.asarray(shared + rest * variance / (1 + variance))


def _signal_variance(z: Array, rest: Array) -> Array:
    """A guess at the variance of each true effect.

    It is larger if the experiment and the gene stand out elsewhere, and if the effect itself does. The last term leaves
    a very large effect unshrunk, wherever it is.
    """
    of_experiment = np.maximum(np.mean(z * z, axis=1) - 1, 0) + _LEAST_SIGNAL
    of_gene = np.maximum(np.mean(z * z, axis=0) - 1, 0) + _LEAST_SIGNAL
    expected = np.outer(of_experiment, of_gene / of_experiment.mean())
    observed = np.maximum(rest * rest - 1, 0)
    return np.asarray(expected / 4 + np.sqrt(expected / (1 + expected)) * observed / 2 + (rest / 4) ** 4)


def _leading_components(matrix: Array) -> tuple[Array, Array, Array]:
    """``U``, the singular values and ``Vᵀ``, from the Gram matrix of the smaller side."""
    if len(matrix) > matrix.shape[1]:
        right, singular_values, left = _leading_components(matrix.T)
        return left.T, singular_values, right.T
    eigenvalues, eigenvectors = np.linalg.eigh(matrix @ matrix.T)
    singular_values = np.sqrt(np.maximum(eigenvalues[::-1][:_COMPONENTS], 1e-12))
    left = eigenvectors[:, ::-1][:, :_COMPONENTS]
    return left, singular_values, left.T @ matrix / singular_values[:, None]


def shared_response(effects: Effects) -> Array:
    """What most experiments do to each gene, in the data's units. It is shrunk towards 0 as far as it is unclear."""
    change = np.where(effects.is_own, np.nan, effects.change)
    if len(change) < _MEDIAN_FROM:
        return np.zeros(change.shape[1])
    median = np.nanmedian(change, axis=0)
    variance_of_median = np.pi / 2 * np.nanvar(change, axis=0) / len(change)
    return np.asarray(median * np.maximum(1 - variance_of_median / np.maximum(median**2, 1e-300), 0))
