"""Rebuild, from stored records, the samples and the estimators that a fit used."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from anndata import AnnData

from .._core.arrays import Array, Matrix, tidy
from .._core.change.perturbation import ChangeSettings
from .._core.estimators.base import Estimator
from .._core.estimators.choose import from_record
from .._core.estimators.given import Given
from .._core.estimators.per_target import PerTarget
from .._core.estimators.stationary import Stationary
from .._core.evidence.comparison import Comparison
from .._core.network.data import GroupData
from .._core.network.selection import rescaled
from .._core.solver.problem import Solver
from .._core.statistics.resampling import ResamplingBlocks, block_length
from .._core.statistics.samples import Samples
from .._data.reading.columns import label_list, levels
from .._data.results.load import Network
from .change.compared import Compared, along, two_groups
from .change.confounding import testable
from .samples.digest import check_digest, require_fitted
from .samples.preparing import read
from .samples.selection import Selection


def estimator_of(drift: Network) -> Estimator:
    """What fits a stored drift again. The user's own matrix stays as it is."""
    if drift.fitted:
        return from_record(drift.record)
    return Given(matrix=drift.native, columns=drift.selection.columns)


def standardised(matrix: Matrix, scaled: bool, deviation: Array) -> Matrix:
    """A drift as that of standardised genes, unless it is ``scaled`` already."""
    every = np.arange(len(deviation))
    return tidy(matrix) if scaled else rescaled(tidy(matrix), 1 / deviation, every, every)


def change_settings(
    drift: Network, method: str, penalty: float | None, solver: Solver, groups: Sequence[GroupData]
) -> ChangeSettings:
    """The settings for a perturbation of this drift."""
    # A difference of covariances needs several times the samples that one correlation does.
    reliability = np.min([side.raw.reliability for side in groups], axis=0) ** 3
    return ChangeSettings(
        method == "paper", penalty, drift.scaled, drift.record.get("may_regulate"), solver, reliability
    )


def reference_units(adata: AnnData, drift: Network) -> ResamplingBlocks:
    """The samples behind a stored drift."""
    reading = read(adata, drift.selection, load=True, quiet=True)
    samples = reading.samples
    check_digest(drift, "reference", reading.profile)
    evidence = estimator_of(drift).clock
    return ResamplingBlocks.of(samples, block_length(evidence.memory, evidence.lag, len(samples)))


def stored_groups(adata: AnnData, drift: Network, change: Network, labels: Sequence[str], *, load: bool) -> Compared:
    """The samples behind a stored perturbation, with the group of these labels if it has one."""
    params, selection = change.params, change.selection
    if "along" in params:
        compared = along(adata, selection, params["along"], params.get("strata"), load=load)
    else:
        selection = against(adata, selection, labels)
        guarded = bool(params.get("guarded"))
        compared = two_groups(adata, selection, labels, params.get("strata"), guarded=guarded, load=load)
    if "groups" not in params:
        check_digest(change, "group", compared.plain[-1].profile)
    if "along" not in params and selection.reference == drift.selection.reference:
        check_digest(drift, "reference", compared.plain[0].profile)
    return compared


def against(adata: AnnData, selection: Selection, labels: Sequence[str]) -> Selection:
    """The selection with all the other groups as its reference, if it names none."""
    if selection.reference or selection.groupby is None:
        return selection
    return replace(
        selection, reference=tuple(name for name in levels(adata, selection.groupby)[1] if name not in labels)
    )


def stored_settings(drift: Network, change: Network, compared: Compared) -> ChangeSettings:
    """The settings of a stored perturbation."""
    return change_settings(drift, str(change.params["method"]), change.params.get("penalty"), Solver(), compared.groups)


def comparison(drift: Network, compared: Compared, change: ChangeSettings, lengths: Sequence[float]) -> Comparison:
    """Loaded samples, ready to be resampled. Those of a trend are both the reference and the group."""
    estimator, groups, design = estimator_of(drift), compared.groups, compared.design
    if isinstance(estimator, PerTarget) and groups[0].columns is None:
        estimator = Given(matrix=drift.matrix)
    if len(groups) == 1:
        units = ResamplingBlocks(replace(groups[0].samples, values=groups[0].samples.balanced, donor=None), design.unit)
        return Comparison(units, units, _untimed(estimator), change, trend=design)
    lag = estimator.clock.lag if estimator.uses_order else 1
    # Both groups get blocks of one length, or their labels could not be exchanged.
    length = block_length(max(lengths), lag, min(len(side.samples) for side in groups))
    reference, group = (ResamplingBlocks.of(side, length) for side in same_mixture(groups, compared.kind))
    strata = design.stratum if design.donors else compared.kind
    return Comparison(reference, group, estimator, change, (float(lengths[0]), float(lengths[1])), strata)


def same_mixture(groups: Sequence[GroupData], kind: Array) -> list[Samples]:
    """Two groups' rows, stretched so that each kind of sample weighs the same in both."""
    if not kind.any():
        return [group.samples for group in groups]
    kinds = np.split(kind, [len(groups[0].samples)])
    counts = np.array([np.bincount(own, minlength=kind.max() + 1) for own in kinds], float)
    common = counts.prod(axis=0) / np.maximum(counts.sum(axis=0), 1)
    if groups[0].donor is None or not common.any():  # labels are then permuted within the kinds
        return [group.samples for group in groups]
    result = []
    for group, own, count in zip(groups, kinds, counts, strict=True):
        weights, mean = common[own] / count[own], group.samples.values.mean(axis=0)
        stretched = mean + (group.samples.values - mean) * np.sqrt(weights / weights.mean())[:, None]
        result.append(replace(group.samples, values=stretched))
    return result


def _untimed(estimator: Estimator) -> Estimator:
    if not estimator.uses_order:
        return estimator
    return Stationary.of(**vars(estimator) | {"diffusion": None, "clock": None})


def permutable(adata: AnnData, drift: Network, change: Network) -> Comparison:
    """The groups behind a stored perturbation, for a later tool's permutations."""
    require_fitted(change, "permutations")
    if "group" not in change.params:
        raise ValueError("These permutations need a perturbation of one group. Run tl.perturbation with group=.")
    compared = stored_groups(adata, drift, change, label_list(change.params["group"]), load=True)
    testable(compared.design)
    return comparison(drift, compared, stored_settings(drift, change, compared), change.record["memory"])
