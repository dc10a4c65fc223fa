"""Fit, test and resample the change between compared groups, jointly or for each target, as their drift was."""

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

_UNTESTED_PERMUTATIONS = 9  # Where no test was asked for, this many count the changes that chance selects.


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
            return self._fit_by_target(lengths, n_permutations, rng, n_jobs)
        if reference_drift is None:
            fit = self._fit_with_new_drift(lengths)
        else:
            design_effect = self.compared.design_effect
            reference = replace(self.compared.groups[0], autocorrelation_length=lengths[0] * design_effect)
            group = replace(self.compared.groups[1], autocorrelation_length=lengths[1] * design_effect)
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
        a joint fit draws as many of its own. ``lengths`` are those of the groups' autocorrelation.
        """
        if self.compared.by_target:
            recurs = recurring(self._contrast(design), halves, change, self.settings, n_jobs)
            n_units = design.unit.max() + 1
            return recurs, len(design.unit) / n_units
        comparison = self.for_resampling(lengths)
        recurs = change_stability(comparison, change, len(halves), rng, n_jobs)
        n_units = len(comparison.reference)
        return recurs, len(comparison.reference.samples) / n_units

    def _contrast(self, design: Design) -> Contrast:
        assert self.settings.regulators is not None
        return Contrast.of(
            self.compared.groups,
            design,
            self.settings.regulators,
            self.settings.reliability,
            self.compared.design_effect,
        )

    def _fit_by_target(
        self, lengths: list[float], n_permutations: int, rng: np.random.Generator, n_jobs: int | None
    ) -> TestedChange:
        design = self.compared.coarse_design(rng)
        contrast = self._contrast(design)
        weights = design.permuted(n_permutations or _UNTESTED_PERMUTATIONS, rng)
        reference_deviation = self.compared.groups[0].profile.deviation
        fit, evidence = fit_targets(contrast, weights, reference_deviation, self.settings, n_jobs)
        return TestedChange(fit, evidence if n_permutations else None, lengths)

    def _fit_with_new_drift(self, lengths: list[float]) -> ChangeFit:
        """Fit the drift of the lower labels, and its change for one unit of the label."""
        comparison = self.for_resampling(lengths)
        pool = comparison.pool()
        low_samples, high_samples = pool.split(pool.in_group, ordered=comparison.ordered)
        low = GroupData.of(low_samples)
        high = GroupData.of(high_samples)
        drift = comparison.estimator.fit(low).drift
        fit = fit_change(drift, low, high, self.settings)
        return replace(fit, change=fit.change / _label_distance(self.compared.design))


def _label_distance(design: Design) -> float:
    """How far apart the weighted means of the labels on either side are, which is 1 for two groups.

    With ``w`` the centred labels, that is ``2 Σ w² / Σ |w|``.
    """
    centred_labels = design.permuted(0, np.random.default_rng(0))[0]
    summed_squares = centred_labels**2 @ design.masses
    summed_sizes = np.abs(centred_labels) @ design.masses
    return float(2 * summed_squares / summed_sizes)
