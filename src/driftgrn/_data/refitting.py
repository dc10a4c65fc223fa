"""Rebuild, from stored records, the samples and the estimators that a fit used."""

from collections.abc import Sequence

import numpy as np
from anndata import AnnData

from .._core.change.perturbation import ChangeSettings
from .._core.estimators.base import Estimator
from .._core.estimators.choose import from_record
from .._core.estimators.given import Given
from .._core.evidence.comparison import Comparison
from .._core.network.data import GroupData
from .._core.solver.problem import Solver
from .._core.statistics.resampling import ResamplingBlocks, block_length
from ..exceptions import DesignWarning
from .columns import label_list, levels
from .cutoffs import SIGNIFICANT_P
from .digests import check_digest, require_fitted
from .messages import warn
from .reading import read
from .results import Network


def estimator_of(drift: Network) -> Estimator:
    """What fits a stored drift again. The user's own matrix stays as it is."""
    if drift.fitted:
        return from_record(drift.record)
    return Given(matrix=drift.native, columns=drift.selection.columns)


def change_settings(
    drift: Network, method: str, penalty: float | None, solver: Solver, groups: tuple[GroupData, GroupData]
) -> ChangeSettings:
    """The settings for a perturbation of this drift."""
    # A difference of covariances needs several times the samples that one correlation does.
    reliability = np.minimum(*(side.raw.reliability for side in groups)) ** 3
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


def stored_comparison(adata: AnnData, drift: Network, change: Network, *, stratified: bool) -> Comparison:
    """The two groups behind a stored perturbation, if asked with the strata of its permutations."""
    params = change.params
    reference, group = (
        read(adata, change.selection, labels, load=True, quiet=True) for labels in (None, label_list(params["group"]))
    )
    check_digest(drift, "reference", reference.profile)
    check_digest(change, "group", group.profile)
    settings = change_settings(drift, str(params["method"]), params.get("penalty"), Solver(), (reference, group))
    strata = params.get("strata") if stratified else None
    return comparison(adata, drift, (reference, group), settings, change.record["memory"], strata)


def comparison(
    adata: AnnData,
    drift: Network,
    groups: tuple[GroupData, GroupData],
    change: ChangeSettings,
    lengths: Sequence[float],
    strata: str | None,
) -> Comparison:
    """Two loaded groups, ready to be resampled. Samples with no stratum form one of their own."""
    estimator = estimator_of(drift)
    lag = estimator.clock.lag if estimator.uses_order else 1
    # Both groups get blocks of one length, or their labels could not be exchanged.
    length = block_length(max(lengths), lag, min(len(side.samples) for side in groups))
    reference, group = (ResamplingBlocks.of(side.samples, length) for side in groups)
    codes = None if strata is None else levels(adata, strata)[0][np.concatenate([side.positions for side in groups])]
    return Comparison(reference, group, estimator, change, (float(lengths[0]), float(lengths[1])), codes)


def testable(groups: Comparison) -> bool:
    """Whether permutations could reach significance. Warns if there are too few donors for that."""
    if groups.reference.samples.donor is None or groups.smallest_pvalue <= SIGNIFICANT_P:
        return True
    warn(
        f"There are too few donors for a test: {len(groups.reference)} in the reference and {len(groups.group)} in "
        f"the group allow no p-value below {groups.smallest_pvalue:.2g}. The estimate describes these donors only. "
        "A test needs at least 3 against 3, or 5 pairs.",
        DesignWarning,
    )
    return False


def permutable(adata: AnnData, drift: Network, change: Network) -> Comparison:
    """The groups behind a stored perturbation, for a later tool's permutations."""
    require_fitted(change, "permutations")
    groups = stored_comparison(adata, drift, change, stratified=True)
    testable(groups)
    return groups
