"""The total effect of each experiment on each gene, and how sure it is."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtr

from ..arrays import Array, Matrix
from ..statistics.pvalues import adjusted
from ..statistics.tails import skewed_pvalues

MANY_ROWS = 10  # If a typical target has this many rows, they are taken for cells.
_NORMAL_FROM = 2_000  # From this many degrees of freedom, Student's distribution is taken for a normal one.


class BetweenDonors(NamedTuple):
    """What the donors' different responses add to a screen's errors.

    Attributes
    ----------
    inflation : array of shape (n_experiments, n_genes)
        Each effect's variance, over what it would be if all rows were independent.
    freedom : array of shape (n_experiments,)
        The degrees of freedom of that. It is 0 for an experiment in one donor alone, which cannot be tested.
    """

    inflation: Array
    freedom: Array


class EffectQvalues(NamedTuple):
    """The q-values for each pair of experiment and gene, and for each experiment's moving any other gene."""

    pairs: Array
    experiments: Array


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
    donors
        The scatter between donors, where each has several rows of an experiment.
    """

    change: Array
    precision: Array
    noise: Array
    freedom: float
    skew: Array
    gene: Array
    sizes: Array
    donors: BetweenDonors | None = None

    @property
    def error(self) -> Array:
        """The standard errors of the changes."""
        error = np.outer(self.precision, self.noise)
        return error if self.donors is None else error * np.sqrt(self.donors.inflation)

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
        return np.where(self.gene >= 0, self.z[np.arange(len(self.gene)), self.gene], np.nan)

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
            donors=None if self.donors is None else BetweenDonors._make(field[experiments] for field in self.donors),
        )

    def qvalues(self) -> EffectQvalues:
        """False discovery rates, which are NaN for an experiment that cannot be tested. Its own gene gets 1.

        Among many real effects, a list of pairs can afford false ones for every idle experiment. So each experiment
        has a test of its own, by Simes' method, and none of its pairs is surer than that.
        """
        is_tested = np.ones(len(self.change), bool) if self.donors is None else self.donors.freedom > 0
        pairs = np.full(self.change.shape, np.nan)
        experiments = np.full(len(self.change), np.nan)
        tested = self if is_tested.all() else self.take(np.flatnonzero(is_tested))
        pvalues = np.where(tested.is_own, 1, tested._pvalues())
        n_other_genes = np.sum(~tested.is_own, axis=1)
        ranks = np.arange(1, pvalues.shape[1] + 1)
        of_any_gene = np.min(np.sort(pvalues, axis=1) / ranks, axis=1) * np.maximum(n_other_genes, 1)
        experiments[is_tested] = adjusted(np.minimum(of_any_gene, 1))

        # The larger half of the p-values could never be findings, and leaving them out halves the sorting.
        is_ranked = pvalues < 0.5
        of_pairs = np.ones(pvalues.shape)
        of_pairs[is_ranked] = adjusted(pvalues[is_ranked], int(n_other_genes.sum()))
        pairs[is_tested] = np.maximum(of_pairs, experiments[is_tested, None])
        return EffectQvalues(pairs, experiments)

    def _pvalues(self) -> Array:
        """Two-sided p-values, which allow for few degrees of freedom and for the skew of a mean of few counts."""
        freedom = self.freedom if self.donors is None else np.minimum(self.donors.freedom, self.freedom)[:, None]
        normal_score = np.abs(self.z)
        if np.any(freedom < _NORMAL_FROM):
            normal_score = -ndtri(np.maximum(stdtr(freedom, -normal_score), 1e-300))
        skew_of_mean = np.outer(self.sizes**-0.5, self.skew)
        return skewed_pvalues(normal_score, np.sign(self.z) * skew_of_mean)


def has_many_rows_a_target(hits: Matrix, condition: Array) -> bool:
    """Whether a typical condition has rows enough for its own mean to be removed.

    ``hits`` is samples by targets, and ``condition`` codes each labelled sample's set of targets.
    """
    rows_a_condition = np.median(np.unique(condition, return_counts=True)[1])
    rows_a_target = np.median(hits.getnnz(axis=0))
    return bool(rows_a_condition >= MANY_ROWS or rows_a_target >= 5 * MANY_ROWS)
