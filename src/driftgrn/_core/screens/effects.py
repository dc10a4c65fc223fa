"""The total effect of each experiment on each gene, and how sure it is."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri, stdtr

from ..arrays import Array
from ..statistics.pvalues import adjusted
from ..statistics.tails import skewed_pvalues

MANY_ROWS = 10  # If a typical target has this many rows, they are taken for cells.
_NORMAL_FROM = 2_000  # From this many degrees of freedom, Student's distribution is taken for a normal one.


@dataclass(frozen=True)
class Effects:
    """What each of a screen's experiments did.

    Attributes
    ----------
    change : array of shape (n_experiments, n_genes)
        In the data's units.
    precision : array of shape (n_experiments,)
        An experiment's standard error for a gene with unit noise. It is infinite if the covariates explain the label.
    noise, skew : arrays of shape (n_genes,)
        The standard deviation and the skew of one sample of each gene.
    freedom
        The degrees of freedom of that deviation.
    gene : int array of shape (n_experiments,)
        The gene that each experiment was aimed at, or -1 if that is not measured.
    sizes : array of shape (n_experiments,)
        The numbers of samples.
    """

    change: Array
    precision: Array
    noise: Array
    freedom: float
    skew: Array
    gene: Array
    sizes: Array

    @property
    def error(self) -> Array:
        """The standard errors of the changes."""
        return np.outer(self.precision, self.noise)

    @cached_property
    def z(self) -> Array:
        """The changes in standard errors."""
        return np.asarray(self.change / self.error)

    @cached_property
    def is_own(self) -> Array:
        """Mask of the gene that each experiment was aimed at."""
        return np.asarray(self.gene[:, None] == np.arange(self.change.shape[1]))

    @property
    def z_of_others(self) -> Array:
        """The z-scores, with 0 for each experiment's own gene."""
        return np.asarray(self.z * ~self.is_own)

    @property
    def own_change(self) -> Array:
        """How far each experiment's own gene moved, or NaN."""
        return np.where(self.gene >= 0, self.change[np.arange(len(self.gene)), self.gene], np.nan)

    @property
    def own_z(self) -> Array:
        """The same in standard errors."""
        return np.asarray(self.own_change / self.precision / self.noise[self.gene])

    @property
    def of_many_cells(self) -> bool:
        """Whether a typical experiment has so many samples that they are cells."""
        return bool(np.median(self.sizes) >= MANY_ROWS)

    def take(self, experiments: Array) -> "Effects":
        """The experiments at these indices."""
        return replace(
            self,
            change=self.change[experiments],
            precision=self.precision[experiments],
            gene=self.gene[experiments],
            sizes=self.sizes[experiments],
        )

    def qvalues(self) -> Array:
        """False discovery rates over all pairs but the experiments' own genes, which get 1."""
        normal_score = np.abs(self.z)
        if self.freedom < _NORMAL_FROM:
            normal_score = -ndtri(np.maximum(stdtr(self.freedom, -normal_score), 1e-300))
        skew_of_mean = np.outer(self.sizes**-0.5, self.skew)
        pvalues = skewed_pvalues(normal_score, np.sign(self.z) * skew_of_mean)
        # The larger half of the p-values could never be findings, and leaving them out halves the sorting.
        is_ranked = (pvalues < 0.5) & ~self.is_own
        qvalues = np.ones(pvalues.shape)
        qvalues[is_ranked] = adjusted(pvalues[is_ranked], int(pvalues.size - self.is_own.sum()))
        return qvalues
