"""Rank regulators by how well pushing each would explain a shift in expression."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..network.pushes import Pushes, regulator_scores
from .shifts import Shift, shift_qvalues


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
    """

    names: Array
    genes: Array
    effects: Array
    measured: bool

    def take(self, kept: Array) -> "RegulatorEffects":
        """The regulators in this mask."""
        return RegulatorEffects(self.names[kept], self.genes[kept], self.effects[kept], self.measured)

    def rank(self, shift: Shift, deviation: Array, *, by_activity: bool) -> RegulatorRanking:
        """Match the effects to a shift. ``deviation`` is each gene's in the samples behind the effects.

        Groups of samples are compared as standardised genes, and a signature or a screen in the data's units. A
        regulator's own change counts too, unless an experiment or an activity stands for the regulator.
        """
        change = np.nan_to_num(shift.change)
        effects = self.effects
        unit = np.ones(len(change))
        if not self.measured and shift.deviation is not None:
            unit = shift.deviation
        elif not self.measured:
            effects = effects * deviation.astype(np.float32)
        pushes = Pushes.of(effects, self.genes, np.isfinite(shift.change), measured=self.measured)

        own_change = np.where(self.genes >= 0, shift.change[self.genes], np.nan)
        counted_change = own_change / unit[self.genes]
        if self.measured or by_activity:
            counted_change = np.full(len(own_change), np.nan)
        score = regulator_scores(pushes.directions @ (change / unit), counted_change)
        target_change, carrying = pushes.targets(change, np.sign(score))

        qvalue = np.full(len(score), np.nan)
        if shift.weights is not None and shift.means is not None:
            by_labelling = shift.weights @ ((shift.means / unit) @ pushes.directions.T)
            targets_agree = by_labelling[0] * score > 0
            qvalue = np.where(targets_agree, shift_qvalues(by_labelling, change / unit), 1)
        return RegulatorRanking(score, qvalue, own_change, target_change, carrying)
