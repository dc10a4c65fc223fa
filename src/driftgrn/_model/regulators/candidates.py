"""What pushing each regulator would do, by the best evidence that a drift has."""

from dataclasses import dataclass, replace

import numpy as np
from anndata import AnnData

from ..._core.arrays import Array, Matrix
from ..._core.network import pushes
from ..._core.screens.direct import pushes as pushed
from ..._core.screens.prediction import stabilised
from ..._data.reading.columns import group_rows, levels
from ..._data.reading.expression import MIN_SAMPLES
from ..._data.results.load import Network
from ..drift.screen import Screen
from ..refitting import estimator_of, standardised
from ..samples.preparing import prepare
from ..samples.usable import usable


@dataclass(frozen=True)
class Candidates:
    """Regulators by their ``names`` and ``own`` genes, with the ``effects`` on standardised genes of raising each.

    ``measured`` effects are a screen's, and are in the data's units.
    """

    names: Array
    own: Array
    effects: Array
    measured: bool


def candidates(
    adata: AnnData, drift: Network, groupby: str | None, reference: Array | None
) -> tuple[list[Candidates], Array]:
    """The regulators that were hit in a screen and then the others, and each gene's deviation.

    A network of both groups holds their difference, and would confirm it. So where the drift has samples of the
    ``reference``, only those are used, and the mean of each of their labels is removed.
    """
    selection, n = drift.selection, len(drift.genes)
    rows = group_rows(adata, selection.groupby, selection.reference, "reference")
    within = reference if reference is not None and np.sum(rows & reference) >= MIN_SAMPLES else rows
    group = usable(adata, selection, within=within, quiet=True)
    labels = np.zeros(1) if groupby is None else levels(adata, groupby)[0]
    mixed = groupby is not None and len(np.unique(labels[rows])) > 1
    data = prepare(adata, selection, group, strata=labels[group.positions] if mixed else None)
    genes, deviation = np.flatnonzero(drift.record.get("may_regulate", np.ones(n, bool))), data.profile.deviation
    if drift.fitted and (drift.record.get("dense_share") or selection.activity):
        effects = pushes.of_ridge(data.correlations(genes), data.raw.reliability, n)
    else:
        matrix: Matrix = estimator_of(drift).fit(data).drift if mixed and drift.fitted else drift.entries
        effects = pushes.of_system(stabilised(standardised(matrix, drift.scaled, deviation))[0], genes)
    inferred = Candidates(drift.genes.symbols[genes], genes, effects, False)
    if not drift.fitted or "targets" not in drift.record:
        return [inferred], deviation
    hit, rest = _experiments(drift, deviation), ~np.isin(genes, Screen.stored(drift).effects.own)
    inferred = replace(inferred, names=inferred.names[rest], own=genes[rest], effects=effects[rest])
    return [part for part in (hit, inferred) if len(part.names)], deviation


def _experiments(drift: Network, deviation: Array) -> Candidates:
    screen = Screen.stored(drift)
    effects, push = screen.effects, pushed(screen.effects, deviation)
    typical = np.median(push[push != 0]) if push.any() else -1.0
    raised = np.where(np.where(push != 0, push, typical) > 0, 1, -1)
    kept = np.isfinite(effects.precision) & ~np.isin(screen.names, drift.record.get("not_regulators", ()))
    return Candidates(screen.names[kept], effects.own[kept], (effects.change * raised[:, None])[kept], True)
