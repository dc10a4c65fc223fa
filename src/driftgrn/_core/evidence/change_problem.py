"""Fit, test and resample the change between compared groups, jointly or for each target, as their drift was."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, Matrix, off_diagonal
from ..change.contrast import Contrast
from ..change.per_target import fit_targets, recurring
from ..change.perturbation import fit_change
from ..change.records import ChangeFit, ChangeSettings, Evidence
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
        if self.settings.by_target:
            return self._fit_by_target(lengths, n_permutations, rng, n_jobs)
        if reference_drift is None:
            fit = self._fit_with_new_drift(lengths)
        else:
            fit = self._fit_jointly(reference_drift, lengths)
        has_donors = self.compared.design.donors and fit.sizes is not None
        if not n_permutations and not has_donors:
            return TestedChange(fit, None, lengths)
        comparison = self.for_resampling(lengths)
        evidence, by_chance = permute(
            comparison, comparison.pool(), n_permutations or _UNTESTED_PERMUTATIONS, rng, n_jobs
        )
        if has_donors and fit.sizes is not None:
            # The errors take the rows for independent, and permuted donors show how much too small that makes them.
            fit = replace(fit, sizes=fit.sizes.widened(max(evidence.null_variance, 1) ** 0.5))
        return TestedChange(replace(fit, by_chance=by_chance), evidence if n_permutations else None, lengths)

    def _fit_jointly(self, reference_drift: Array, lengths: list[float]) -> ChangeFit:
        reference, group = (
            replace(group, autocorrelation_length=length * self.compared.design_effect)
            for group, length in zip(self.compared.groups, lengths, strict=True)
        )
        pooled = None if self.settings.exact else self.estimator.pooled_drift([reference, group])
        drift = reference_drift if pooled is None else pooled._replace(of_reference=reference_drift)
        return fit_change(drift, reference, group, self.settings)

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
        if self.settings.by_target:
            recurs = recurring(self._contrast(design), halves, change, self.settings, n_jobs)
            n_units = design.unit.max() + 1
            return recurs, len(design.unit) / n_units
        comparison = self.for_resampling(lengths)
        recurs = change_stability(comparison, change, len(halves), rng, n_jobs)
        n_units = len(comparison.reference)
        return recurs, len(comparison.reference.samples) / n_units

    def _contrast(self, design: Design) -> Contrast:
        return Contrast.of(self.compared.groups, design, self.settings, self.compared.design_effect)

    def _fit_by_target(
        self, lengths: list[float], n_permutations: int, rng: np.random.Generator, n_jobs: int | None
    ) -> TestedChange:
        design = self.compared.coarse_design(rng, lengths if self.estimator.clock.in_real_time else ())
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
        pooled = comparison.pooled_drift
        fit = fit_change(drift if pooled is None else pooled._replace(of_reference=drift), low, high, self.settings)
        distance = _label_distance(self.compared.design)
        if fit.sizes is None:
            return replace(fit, change=fit.change / distance)
        # The reference of a trend is its mean sample, which lies halfway between the two sides.
        reference = fit.sizes.reference + off_diagonal(fit.change) / 2 * self.compared.is_trend
        sizes = fit.sizes._replace(
            reference=reference, error=fit.sizes.error / distance, typical_error=fit.sizes.typical_error / distance
        )
        return replace(fit, change=fit.change / distance, sizes=sizes)


def _label_distance(design: Design) -> float:
    """How far apart the weighted means of the labels on either side are, which is 1 for two groups.

    With ``w`` the centred labels, that is ``2 Σ w² / Σ |w|``.
    """
    centred_labels = design.permuted(0, np.random.default_rng(0))[0]
    summed_squares = centred_labels**2 @ design.masses
    summed_sizes = np.abs(centred_labels) @ design.masses
    return float(2 * summed_squares / summed_sizes)
