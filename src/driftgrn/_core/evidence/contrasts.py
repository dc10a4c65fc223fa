"""Fit, test and resample the change between compared groups, by the road that their drift took."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, Matrix
from ..change.contrast import Contrast
from ..change.per_target import fit_targets, recurring
from ..change.perturbation import ChangeFit, ChangeSettings, Evidence, fit_change
from ..estimators.base import Estimator
from ..network.data import GroupData
from ..statistics.design import Design
from .comparison import Comparison
from .groups import ComparedGroups
from .permutations import permute
from .stability import change_stability

_COUNTED = 9  # Where no test was asked for, this many permutations count the changes that chance selects.


@dataclass(frozen=True)
class TestedChange:
    """A fitted change, its evidence if labels were permuted, and the autocorrelation length of each group."""

    fit: ChangeFit
    evidence: Evidence | None
    autocorrelation_lengths: list[float]


@dataclass(frozen=True)
class ChangeProblem:
    """Compared groups, with the ``estimator`` of their drift and the ``settings`` of their change."""

    compared: ComparedGroups
    estimator: Estimator
    settings: ChangeSettings

    def fit(
        self, reference_drift: Array | None, n_permutations: int, rng: np.random.Generator, n_jobs: int | None
    ) -> TestedChange:
        """Fit the change, and test it if there are permutations.

        ``reference_drift`` is the drift of the first group, of shape (n_genes, n_genes). Without it, one is fitted
        here. A change that is fitted for each target by itself needs none.
        """
        lengths = self.compared.autocorrelation_lengths()
        if self.compared.by_target:
            fit, evidence = self._fit_by_target(n_permutations or _COUNTED, rng, n_jobs)
            return TestedChange(fit, evidence if n_permutations else None, lengths)
        if reference_drift is None:
            fit = self._fit_with_new_drift(lengths)
        else:
            reference = replace(self.compared.groups[0], autocorrelation_length=lengths[0])
            group = replace(self.compared.groups[1], autocorrelation_length=lengths[1])
            fit = fit_change(reference_drift, reference, group, self.settings)
        if not n_permutations:
            return TestedChange(fit, None, lengths)
        comparison = self.for_resampling(lengths)
        evidence, by_chance = permute(comparison, comparison.pool(), n_permutations, rng, n_jobs)
        return TestedChange(replace(fit, by_chance=by_chance), evidence, lengths)

    def for_resampling(self, lengths: list[float]) -> Comparison:
        """The loaded samples, ready for permutations and halves."""
        return self.compared.for_resampling(self.estimator, self.settings, lengths)

    def recurrence(
        self,
        change: Matrix,
        design: Design,
        halves: Array,
        lengths: list[float],
        rng: np.random.Generator,
        n_jobs: int | None,
    ) -> tuple[Array, float]:
        """Which entries of ``change`` come back with their sign in each half, and the samples in a resampled unit.

        The first result has shape (n_halves, n_entries). A fit for each target uses the ``design``'s ``halves``, and
        a joint fit draws as many of its own.
        """
        if self.compared.by_target:
            kept = recurring(self._contrast(design), halves, change, self.settings, n_jobs)
            return kept, len(design.unit) / (design.unit.max() + 1)
        comparison = self.for_resampling(lengths)
        kept = change_stability(comparison, change, len(halves), rng, n_jobs)
        return kept, len(comparison.reference.samples) / len(comparison.reference)

    def _contrast(self, design: Design) -> Contrast:
        assert self.settings.regulators is not None
        return Contrast.of(self.compared.groups, design, self.settings.regulators, self.settings.reliability)

    def _fit_by_target(self, count: int, rng: np.random.Generator, n_jobs: int | None) -> tuple[ChangeFit, Evidence]:
        design = self.compared.coarse_design(rng)
        deviation = self.compared.groups[0].profile.deviation
        return fit_targets(self._contrast(design), design.permuted(count, rng), deviation, self.settings, n_jobs)

    def _fit_with_new_drift(self, lengths: list[float]) -> ChangeFit:
        """Fit the drift of the lower labels, and its change for one unit of the label."""
        comparison = self.for_resampling(lengths)
        pool = comparison.pool()
        low, high = map(GroupData.of, pool.split(pool.in_group, ordered=comparison.ordered))
        fit = fit_change(comparison.estimator.fit(low).drift, low, high, self.settings)
        return replace(fit, change=fit.change / _label_distance(self.compared.design))


def _label_distance(design: Design) -> float:
    """How far apart the weighted means of the labels on either side are, which is 1 for two groups."""
    centred = design.permuted(0, np.random.default_rng(0))[0]
    return float(2 * (centred**2 @ design.masses) / (np.abs(centred) @ design.masses))
