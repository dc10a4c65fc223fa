"""Estimate a screen's total effects, by one regression of every gene on the targets and the nuisance columns."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import polygamma

from ..arrays import Array, Matrix, dense
from ..statistics.outliers import MAD_TO_DEVIATION
from ..statistics.profile import Profile
from ..statistics.sources import Chunks
from .effects import MANY_ROWS, Effects

_FEWEST_CONTROLS = 3  # Fewer are a worse baseline than the other targets.
_MEDIAN_FROM = 8  # The median of fewer experiments is one of their own effects.
_FEWEST_FREEDOM = 5  # With fewer degrees of freedom, a gene's noise is read from its spread over the experiments.
_AMPLE_FREEDOM = 200  # With more, a gene's variance needs no help from the others.
_MAD_EFFICIENCY = 0.37  # For normal values, a median deviation is worth a variance of this share of them.
_SMALLEST_WINDOW = 30  # The trend of the variances is a running median over a tenth of the genes, or this many.


class _Fit(NamedTuple):
    """The least-squares fit.

    ``change`` is experiments by genes, and ``covariance`` is that of one gene's changes if its noise is 1. The last two
    arrays have each gene's summed squared residuals and its summed cubes.
    """

    change: Array
    covariance: Array
    freedom: float
    residual_squares: Array
    cubes: Array


def estimate(
    blocks: Chunks, profile: Profile, hits: Matrix, nuisance: Array, genes: Array, *, controlled: bool
) -> Effects:
    """Regress the genes on the labels. The effects of a sample's several targets are taken to add.

    Parameters
    ----------
    blocks, profile
        The samples as they were measured, and their summary.
    hits : sparse matrix of shape (n_samples, n_experiments)
        It has a 1 where an experiment hit a sample.
    nuisance : array of shape (n_samples, n_terms)
    genes : int array of shape (n_experiments,)
        The gene that each experiment was aimed at, or -1.
    controlled
        Whether the samples with no target are the baseline. Otherwise the other experiments are.
    """
    sizes = hits.getnnz(axis=0).astype(float)
    fit = _least_squares(blocks, profile, hits, nuisance)
    change = fit.change
    variance = np.diag(fit.covariance)
    n_controls = np.sum(hits.getnnz(axis=1) == 0)
    if not controlled or n_controls < _FEWEST_CONTROLS:
        change, variance = _against_other_experiments(change, fit.covariance, sizes)
    is_estimable = variance > 1e-6 / sizes  # It is not, if a target is a batch of its own.
    precision = np.sqrt(np.where(is_estimable, variance, np.inf))

    if fit.freedom >= _FEWEST_FREEDOM:
        noise, freedom = moderated(np.maximum(fit.residual_squares, 0) / fit.freedom, fit.freedom, profile)
    else:
        noise, freedom = moderated(_robust_variance(change / precision[:, None]), _MAD_EFFICIENCY * len(sizes), profile)
    is_counted_in_cells = np.median(sizes) >= MANY_ROWS and profile.counted > 0
    return Effects(
        change=change * ~profile.constant,
        precision=precision,
        noise=np.sqrt(noise),
        freedom=freedom,
        skew=_skew(fit.cubes, profile) * ~profile.constant if is_counted_in_cells else np.zeros(len(noise)),
        gene=genes,
        sizes=sizes,
    )


def _least_squares(blocks: Chunks, profile: Profile, hits: Matrix, nuisance: Array) -> _Fit:
    """Project the nuisance columns out of the labels and the genes, and solve for the rest, in one pass."""
    n_samples, n_experiments = hits.shape
    vectors, singular_values, _ = np.linalg.svd(np.column_stack([np.ones(n_samples), nuisance]), full_matrices=False)
    basis = vectors[:, singular_values > 1e-9 * singular_values[0]]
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
    return _Fit(
        change=change,
        covariance=inverse,
        freedom=float(n_samples - basis.shape[1] - is_determined.sum()),
        residual_squares=total_squares - np.sum(genes_on_basis**2, axis=0) - np.sum(change * cross, axis=0),
        cubes=sums[-1],
    )


def _sums(hits: Matrix, basis: Array, block: Matrix, rows: Array) -> Array:
    """A chunk's sums for each experiment, then its products with the basis, and last its summed cubes."""
    block = block.astype(np.float64)
    cubes = block.power(3).sum(axis=0) if sparse.issparse(block) else np.einsum("ij,ij,ij->j", block, block, block)
    return np.vstack([dense(hits[rows].T.tocsr() @ block), basis[rows].T @ block, np.asarray(cubes).reshape(1, -1)])


def _against_other_experiments(change: Array, covariance: Array, sizes: Array) -> tuple[Array, Array]:
    """The changes and their variances, against the median experiment or, among few, against the others' mean."""
    n_experiments = len(sizes)
    share = sizes / sizes.sum()
    variance_about_mean = np.diag(covariance) - 2 * covariance @ share + share @ covariance @ share
    if n_experiments >= _MEDIAN_FROM:
        variance_of_median = np.pi / 2 * np.median(variance_about_mean) / n_experiments
        return change - np.median(change, axis=0), variance_about_mean + variance_of_median
    if n_experiments == 1:
        return change, variance_about_mean
    return (change - share @ change) / (1 - share[:, None]), variance_about_mean / (1 - share) ** 2


def _robust_variance(values: Array) -> Array:
    """Each column's variance from its median absolute deviation, which the few real effects do not move."""
    return np.asarray((MAD_TO_DEVIATION * np.median(np.abs(values - np.median(values, axis=0)), axis=0)) ** 2)


def _skew(cubes: Array, profile: Profile) -> Array:
    third_moment = (cubes - 3 * profile.mean * profile.squares) / profile.count - profile.mean**3
    return np.asarray(third_moment / profile.deviation**3)


def moderated(variance: Array, freedom: float, profile: Profile) -> tuple[Array, float]:
    """Smyth's empirical Bayes variances, about a trend in the genes' means, with their degrees of freedom."""
    varies = ~profile.constant & (variance > 1e-10 * profile.deviation**2)
    if varies.sum() < 3 or freedom >= _AMPLE_FREEDOM:
        return np.where(varies, variance, profile.deviation**2), freedom
    by_mean = np.argsort(profile.mean, kind="stable")
    log_variance = pd.Series(np.log(np.where(varies, variance, np.nan))[by_mean])
    window = max(len(log_variance) // 10, _SMALLEST_WINDOW)
    trend = log_variance.rolling(window, min_periods=1, center=True).median().fillna(log_variance.median())
    prior_variance = np.exp(trend.to_numpy())[np.argsort(by_mean)]

    # What sampling does not explain of the scatter about the trend is the trigamma of half the prior's freedom.
    true_scatter = max(float((log_variance - trend).var()) - float(polygamma(1, freedom / 2)), 0.02)
    prior_freedom = 1 + 2 / true_scatter  # This inverts the trigamma function, nearly.
    total_freedom = freedom + prior_freedom
    return (freedom * variance + prior_freedom * prior_variance) / total_freedom, total_freedom
