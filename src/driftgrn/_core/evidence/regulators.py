"""Rank regulators by how well pushing each would explain a shift in expression."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..network.pushes import Pushes, regulator_scores
from .shifts import Shift, has_genes_enough, qvalues_against_genes, qvalues_against_labels


class RegulatorRanking(NamedTuple):
    """A value for each regulator, as ``get.regulators`` describes them.

    ``carrying`` has a row for each regulator, with the indices of the targets that carry the finding, and then -1.
    """

    score: Array
    qvalue: Array
    own_change: Array
    target_change: Array
    carrying: Array


@dataclass(frozen=True)
class RegulatorEffects:
    """What raising each of some regulators does.

    Attributes
    ----------
    names : array of shape (n_regulators,)
    genes : int array of shape (n_regulators,)
        The index of each regulator's own gene, or -1 if that is not measured.
    effects : array of shape (n_regulators, n_genes)
        On standardised genes or, if they were ``measured`` in a screen, in the data's units.
    measured : bool
    """

    names: Array
    genes: Array
    effects: Array
    measured: bool

    def take(self, kept: Array) -> "RegulatorEffects":
        """The regulators in this mask."""
        return replace(self, names=self.names[kept], genes=self.genes[kept], effects=self.effects[kept])

    def rank(self, shift: Shift, deviation: Array, level: float, *, by_activity: bool) -> RegulatorRanking:
        """Match the effects to a shift. ``deviation`` is each gene's in the samples behind the effects.

        A regulator's own change counts too, unless an experiment or an activity stands for the regulator.
        ``level`` is the false discovery rate at which findings are called.
        """
        effects, gene_units = self._in_compared_units(shift, deviation)
        pushes = Pushes.of(effects, self.genes, np.isfinite(shift.change), measured=self.measured)
        change = np.nan_to_num(shift.change)

        own_change = np.where(self.genes >= 0, shift.change[self.genes], np.nan)
        counted_change = own_change / gene_units[self.genes]
        if self.measured or by_activity:
            counted_change = np.full(len(own_change), np.nan)
        match = pushes.directions @ (change / gene_units)
        score = regulator_scores(match, counted_change)
        target_change, carrying = pushes.targets(change, np.sign(score))
        return RegulatorRanking(
            score=score,
            qvalue=_qvalues(shift, gene_units, pushes, score, level),
            own_change=own_change,
            target_change=target_change,
            carrying=carrying,
        )

    def _in_compared_units(self, shift: Shift, deviation: Array) -> tuple[Array, Array]:
        """The effects, and what each gene's change is to be divided by, so that the two are in the same units.

        Groups of samples are compared as standardised genes, and a signature or a screen in the data's units.
        """
        data_units = np.ones(len(shift.change))
        if self.measured:
            return self.effects, data_units
        if shift.deviation is None:  # A signature has no samples to standardise it by.
            return self.effects * deviation.astype(np.float32), data_units
        return self.effects, shift.deviation


def _qvalues(shift: Shift, gene_units: Array, pushes: Pushes, score: Array, level: float) -> Array:
    """Each regulator's q-value, that its targets moved more than under permuted labels and more than random genes.

    It is 1 if they moved against the score's sign, and NaN if there is no test. Where the groups differ and the genes
    are too few, failing says nothing about a regulator, which then gets NaN too.
    """
    if shift.weights is None or shift.means is None:
        return np.full(len(score), np.nan)
    match_by_cell = (shift.means / gene_units) @ pushes.directions.T
    match_by_labelling = shift.weights @ match_by_cell
    match = match_by_labelling[0]
    against_labels = qvalues_against_labels(match_by_labelling)
    against_genes = qvalues_against_genes(match, np.nan_to_num(shift.change) / gene_units)
    qvalues = np.where(match * score > 0, np.maximum(against_labels, against_genes), 1)
    if against_labels.min() <= level and not has_genes_enough(len(gene_units), len(score), level):
        return np.where(qvalues <= level, qvalues, np.nan)
    return qvalues
