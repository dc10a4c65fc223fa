"""Estimate a screen's total effects, by one regression of every gene on the targets and the nuisance columns."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..arrays import Array, Matrix
from ..statistics.adjustment import depth_terms
from ..statistics.nuisance import NuisanceTerms
from ..statistics.outliers import MAD_TO_DEVIATION
from ..statistics.profile import Profile
from ..statistics.sources import Chunks, held
from .depth import real_differences, thinning_slopes
from .donors import between_donors, has_repeats_within_donors
from .effects import MANY_ROWS, Effects
from .least_squares import LeastSquares
from .variances import moderated

_FEWEST_CONTROLS = 3  # Fewer are a worse baseline than the other targets.
_MEDIAN_FROM = 8  # The median of fewer experiments is one of their own effects.
_FEWEST_FREEDOM = 5  # With fewer degrees of freedom, a gene's noise is read from its spread over the experiments.
_MAD_EFFICIENCY = 0.37  # For normal values, a median deviation is worth a variance of this share of them.


def estimate(
    read: Callable[[Array], Chunks],
    profile: Profile,
    hits: Matrix,
    nuisance: NuisanceTerms,
    genes: Array,
    *,
    controlled: bool,
) -> Effects:
    """The total effects, given the covariates, the depth and the donors.

    Parameters
    ----------
    read, profile
        A function that gives the samples with these row numbers as they were measured, and the summary of them all.
    hits : sparse matrix of shape (n_samples, n_experiments)
        It has a 1 where an experiment hit a sample.
    nuisance
        What is regressed out.
    genes : int array of shape (n_experiments,)
        The gene that each experiment was aimed at, or -1.
    controlled
        Whether the samples with no target are the baseline. Otherwise the other experiments are.
    """
    blocks = read(np.arange(profile.count))
    sizes = hits.getnnz(axis=0).astype(float)
    has_controls = controlled and np.sum(hits.getnnz(axis=1) == 0) >= _FEWEST_CONTROLS
    is_counted_in_cells = np.median(sizes) >= MANY_ROWS and profile.counted > 0

    by_depth = np.zeros((len(sizes), 1))
    if is_counted_in_cells and nuisance.has_depth and nuisance.libraries.log_depth is not None:
        log_depth = nuisance.libraries.log_depth
        differences = _differences_in_depth(log_depth, hits, nuisance, has_controls)
        nuisance = replace(nuisance, depth=depth_terms(log_depth - hits @ differences))
        by_depth = np.outer(differences, thinning_slopes(blocks, nuisance.libraries))

    fit = LeastSquares.of(blocks, profile, hits, nuisance.columns_with_donors)
    change, precision = _against_baseline(fit, fit.change, has_controls)
    noise, freedom = _noise(fit, change / precision[:, None], profile)
    effects = Effects(
        change=(change - by_depth) * ~profile.constant,
        precision=precision,
        noise=noise,
        freedom=freedom,
        skew=_skew(fit.cubes, profile) * ~profile.constant if is_counted_in_cells else np.zeros(len(noise)),
        gene=genes,
        sizes=sizes,
    )
    donor = nuisance.donor
    if donor is None or not has_repeats_within_donors(hits, donor):
        return effects
    rows_by_donor = (np.flatnonzero(donor == code) for code in np.unique(donor))
    contributions = (
        _against_baseline(fit, fit.contribution(read(rows), rows), has_controls)[0] for rows in rows_by_donor
    )
    return replace(effects, donors=between_donors(contributions, effects.error, hits, donor, profile))


def _differences_in_depth(log_depth: Array, hits: Matrix, nuisance: NuisanceTerms, has_controls: bool) -> Array:
    """How far each experiment's log depth really lies from the baseline's. It is fitted as if it were a gene."""
    as_gene = log_depth[:, None]
    others = replace(nuisance, depth=nuisance.depth[:, :0]).columns_with_donors
    fit = LeastSquares.of(held(as_gene), Profile.of(as_gene), hits, others)
    change, precision = _against_baseline(fit, fit.change, has_controls)
    noise = np.sqrt(max(fit.residual_squares[0] / max(fit.freedom, 1), 1e-300))
    return real_differences(change[:, 0], change[:, 0] / precision / noise)


def _against_baseline(fit: LeastSquares, change: Array, has_controls: bool) -> tuple[Array, Array]:
    """The changes from the controls or else from the other experiments, and their standard errors for unit noise."""
    sizes = fit.hits.getnnz(axis=0).astype(float)
    variance = np.diag(fit.covariance)
    if not has_controls:
        change, variance = _against_other_experiments(change, fit.covariance, sizes)
    is_estimable = variance > 1e-6 / sizes  # It is not, if a target is a batch of its own.
    return change, np.sqrt(np.where(is_estimable, variance, np.inf))


def _noise(fit: LeastSquares, scaled_changes: Array, profile: Profile) -> tuple[Array, float]:
    """Each gene's standard deviation in one sample, and its degrees of freedom."""
    if fit.freedom >= _FEWEST_FREEDOM:
        variance = np.maximum(fit.residual_squares, 0) / fit.freedom
        freedom = fit.freedom
    else:
        variance = _robust_variance(scaled_changes)
        freedom = _MAD_EFFICIENCY * len(scaled_changes)
    varies = ~profile.constant & (variance > 1e-10 * profile.deviation**2)
    variance, freedom = moderated(variance, freedom, profile.mean, varies)
    return np.sqrt(np.where(variance > 1e-10 * profile.deviation**2, variance, profile.deviation**2)), freedom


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
