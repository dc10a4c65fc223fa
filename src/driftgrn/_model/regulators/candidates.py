"""What pushing each regulator would do, by the best evidence that a drift has."""

import numpy as np

from ..._core.arrays import Array
from ..._core.evidence.regulators import RegulatorEffects
from ..._core.network import pushes
from ..._core.network.units import standardised
from ..._core.screens.prediction import stabilised
from ..._core.screens.pushes import effects_of_raising
from ..._data.reading.columns import group_rows, levels
from ..._data.reading.expression import MIN_SAMPLES
from ..drift.model import Model
from ..drift.screen import Screen
from ..samples.preparing import prepare


def candidates(drift: Model, groupby: str | None, in_reference: Array | None) -> tuple[list[RegulatorEffects], Array]:
    """The regulators that were hit in a screen and then the others, and each gene's deviation.

    A network of both groups holds their difference, and would confirm it. So where the drift has samples of the
    contrast's reference, only those are used, and the mean of each of their labels is removed.
    """
    selection = drift.selection
    in_drift = group_rows(drift.adata, selection.groupby, selection.reference, "reference")
    if in_reference is not None and MIN_SAMPLES <= np.sum(in_drift & in_reference) < np.sum(in_drift):
        selection = selection.on_rows(in_reference)
    found = drift.find_samples(selection)
    label = np.zeros(len(in_drift)) if groupby is None else levels(drift.adata, groupby)[0]
    spans_groups = len(np.unique(label[in_drift])) > 1
    data = prepare(drift.adata, selection, found, stratum=label[found.positions] if spans_groups else None)

    regulators = np.flatnonzero(drift.may_regulate)
    deviation = data.profile.deviation
    if drift.fitted and (drift.estimator.is_ridge or selection.activity):
        effects = pushes.of_ridge(data.correlations(regulators), data.raw.reliability, len(drift.genes))
    else:
        weights = drift.estimator.fit(data).drift if spans_groups else drift.weights
        system, _ = stabilised(standardised(weights, drift.scaled, deviation))
        effects = pushes.of_system(system, regulators)
    inferred = RegulatorEffects(drift.genes.symbols[regulators], regulators, effects, measured=False)
    if drift.screen is None:
        return [inferred], deviation
    never_hit = ~np.isin(regulators, drift.screen.effects.gene)
    parts = (_experiments(drift.screen, deviation), inferred.take(never_hit))
    return [part for part in parts if len(part.names)], deviation


def _experiments(screen: Screen, deviation: Array) -> RegulatorEffects:
    effects = screen.effects
    measured = RegulatorEffects(screen.names, effects.gene, effects_of_raising(effects, deviation), measured=True)
    return measured.take(np.isfinite(effects.precision) & ~np.isin(screen.names, screen.not_regulators or ()))
