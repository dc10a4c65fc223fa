"""The total effect of each experiment on each gene, from one regression on the targets and the covariates."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import ndtri, polygamma, stdtr

from ..arrays import Array, Matrix, dense
from ..statistics.outliers import MAD_TO_DEVIATION
from ..statistics.profile import Profile
from ..statistics.pvalues import adjusted
from ..statistics.sources import Chunks
from ..statistics.tails import skewed_pvalues

_CONTROLS = 3  # the fewest that are a better baseline than the other targets
_MEDIAN_FROM = 8  # targets; the median of fewer is one of their own effects
_REPLICATED = 5  # degrees of freedom, below which a gene's noise is read from its spread over the targets
_AMPLE = 200  # degrees of freedom, from which a gene's variance needs no help from the others
_MAD_EFFICIENCY = 0.37  # against a variance, for normal values
MANY_ROWS = 10  # of a typical target, from which they are taken for cells


@dataclass(frozen=True)
class Effects:
    """``change`` is targets by genes. Its standard error is the target's ``precision`` times the gene's ``noise``.

    That noise has ``freedom`` degrees of freedom and a ``skew``. ``own`` is each target's gene, or -1 if that is not
    measured, and ``sizes`` counts its samples.
    """

    change: Array
    precision: Array
    noise: Array
    freedom: float
    skew: Array
    own: Array
    sizes: Array

    @property
    def error(self) -> Array:
        """The standard errors."""
        return np.outer(self.precision, self.noise)

    @cached_property
    def z(self) -> Array:
        """The changes in standard errors."""
        return np.asarray(self.change / self.error)

    @cached_property
    def is_own(self) -> Array:
        """Mask of each target's own gene."""
        return np.asarray(self.own[:, None] == np.arange(self.change.shape[1]))

    @property
    def own_change(self) -> Array:
        """How far each target's own gene moved, or NaN."""
        return np.where(self.own >= 0, self.change[np.arange(len(self.own)), self.own], np.nan)

    @property
    def own_z(self) -> Array:
        """The same in standard errors."""
        return np.asarray(self.own_change / self.precision / self.noise[self.own])

    def take(self, targets: Array) -> "Effects":
        """Some of the experiments."""
        own, sizes = self.own[targets], self.sizes[targets]
        return Effects(self.change[targets], self.precision[targets], self.noise, self.freedom, self.skew, own, sizes)

    def qvalues(self) -> Array:
        """False discovery rates over all pairs but the targets' own genes, which get 1."""
        size = np.abs(self.z)
        if self.freedom < 10 * _AMPLE:
            size = -ndtri(np.maximum(stdtr(self.freedom, -size), 1e-300))
        pvalues = skewed_pvalues(size, np.sign(self.z) * np.outer(self.sizes**-0.5, self.skew))
        small, qvalues = (pvalues < 0.5) & ~self.is_own, np.ones(size.shape)
        qvalues[small] = adjusted(pvalues[small], int(size.size - self.is_own.sum()))
        return qvalues


def estimate(
    blocks: Chunks, profile: Profile, hits: Matrix, nuisance: Array, own: Array, *, controlled: bool
) -> Effects:
    """``hits`` is samples by targets, and the effects of a sample's targets add.

    Samples with no target are the baseline if the screen is ``controlled``, and otherwise the other targets are.
    """
    (count, k), sizes = hits.shape, hits.getnnz(axis=0).astype(float)
    vectors, values, _ = np.linalg.svd(np.column_stack([np.ones(count), nuisance]), full_matrices=False)
    basis = vectors[:, values > 1e-9 * values[0]]
    sums = blocks(partial(_sums, hits, basis, len(profile.mean)))
    overlap, along = hits.T @ basis, sums[k:-1]
    response, gram = sums[:k] - overlap @ along, dense(hits.T @ hits) - overlap @ overlap.T
    values, vectors = np.linalg.eigh(gram)
    real = values > 1e-8 * sizes.max()
    inverse = vectors[:, real] / values[real] @ vectors[:, real].T
    change, variance = inverse @ response, np.diag(inverse)
    left = profile.squares + count * profile.mean**2 - np.sum(along**2, axis=0) - np.sum(change * response, axis=0)
    if not controlled or np.sum(hits.getnnz(axis=1) == 0) < _CONTROLS:
        share = sizes / sizes.sum()
        variance = variance - 2 * inverse @ share + share @ inverse @ share
        if k >= _MEDIAN_FROM:
            change, variance = change - np.median(change, axis=0), variance + np.pi / 2 * np.median(variance) / k
        elif k > 1:
            change, variance = (change - share @ change) / (1 - share[:, None]), variance / (1 - share) ** 2
    precision = np.sqrt(np.where(variance > 1e-6 / sizes, variance, np.inf))  # a target that is its own batch
    freedom = float(count - basis.shape[1] - real.sum())
    if freedom >= _REPLICATED:
        noise = np.maximum(left, 0) / freedom
    else:
        scores = change / precision[:, None]
        noise = (MAD_TO_DEVIATION * np.median(np.abs(scores - np.median(scores, axis=0)), axis=0)) ** 2
        freedom = _MAD_EFFICIENCY * k
    noise, freedom = _moderated(noise, freedom, profile)
    third = (sums[-1] - 3 * profile.mean * profile.squares) / count - profile.mean**3
    skew = third / profile.deviation**3 * (np.median(sizes) >= MANY_ROWS and profile.counted > 0)
    return Effects(change * ~profile.constant, precision, np.sqrt(noise), freedom, skew * ~profile.constant, own, sizes)


def _sums(hits: Matrix, basis: Array, n: int, block: Matrix, rows: Array) -> Array:
    block = block.astype(np.float64)
    cubes = block.power(3).sum(axis=0) if sparse.issparse(block) else np.einsum("ij,ij,ij->j", block, block, block)
    return np.vstack([dense(hits[rows].T.tocsr() @ block), basis[rows].T @ block, np.asarray(cubes).reshape(1, n)])


def _moderated(variance: Array, freedom: float, profile: Profile) -> tuple[Array, float]:
    """Smyth's empirical Bayes variances, about a trend in the genes' means, with their degrees of freedom."""
    live = ~profile.constant & (variance > 1e-10 * profile.deviation**2)
    if live.sum() < 3 or freedom >= _AMPLE:
        return np.where(live, variance, profile.deviation**2), freedom
    logs = pd.Series(np.log(np.where(live, variance, np.nan))[order := np.argsort(profile.mean, kind="stable")])
    trend = logs.rolling(max(len(logs) // 10, 30), min_periods=1, center=True).median().fillna(logs.median())
    excess = max(float((logs - trend).var()) - float(polygamma(1, freedom / 2)), 0.02)
    borrowed, prior = 1 + 2 / excess, np.exp(trend.to_numpy())[np.argsort(order)]  # inverts the trigamma, nearly
    return (freedom * variance + borrowed * prior) / (freedom + borrowed), freedom + borrowed
