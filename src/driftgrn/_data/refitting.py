"""Rebuild, from stored records, the samples and the plans that a fit used."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from anndata import AnnData
from scipy import sparse

from .._core.arrays import Array
from .._core.change.perturbation import ChangeSettings
from .._core.clock.dynamics import ClockDiagnostics
from .._core.evidence.comparison import Comparison
from .._core.network.plan import Plan
from .._core.solver.problem import Solver
from .._core.statistics.profile import Profile
from .._core.statistics.resampling import ResamplingBlocks, block_length
from ..exceptions import DesignWarning
from .columns import label_list, levels
from .cutoffs import SIGNIFICANT_P
from .messages import warn
from .reading import Reading, read
from .results import Network
from .store import Record


def digest(profile: Profile) -> Array:
    """Enough of a group's profile to notice that the data have changed."""
    return np.array([profile.count, np.sum(profile.mean), np.sum(np.log(profile.deviation))])


def check_reference(drift: Network, profile: Profile) -> None:
    """Refuse to combine a drift with other samples than it was fitted on."""
    _check_digest(drift, "reference", profile)


def _check_digest(network: Network, role: str, profile: Profile) -> None:
    stored = network.record.get(f"{role}_digest")
    if network.fitted and stored is not None and not np.allclose(stored, digest(profile), 1e-6, 1e-6):
        raise ValueError(
            f"The {role}'s samples or values have changed since {network.key!r} was fitted. "
            f"Run tl.{network.record['tool']} again."
        )


def plan_record(plan: Plan) -> dict[str, Any]:
    """What a drift's record keeps, beside its arguments, so that :func:`drift_plan` can rebuild the plan."""
    return {
        "method": plan.method,
        "evidence": asdict(plan.evidence),
        "diffusion": plan.diffusion,
        "may_regulate": plan.regulators,
        "believed": None if plan.believed is None else np.column_stack(plan.believed.nonzero()),
        "dense_share": plan.dense_share,
        "reliability": plan.reliability,
        "propensity": plan.propensity,
        "columns": plan.columns,
        "sources": plan.sources,
        "counting": plan.counting,
    }


def believed_edges(record: Record) -> sparse.csr_matrix | None:
    """Mask of the edges that a drift was given as its prior."""
    if "believed" not in record:
        return None
    pairs = record["believed"]
    return sparse.csr_matrix((np.ones(len(pairs), dtype=bool), tuple(pairs.T)), shape=(len(record["genes"]),) * 2)


def drift_plan(record: Record) -> Plan:
    """The plan behind a stored drift. Refits always use the native solver, which can start warm."""
    params = record["params"]
    return Plan(
        str(record["method"]),
        ClockDiagnostics(**record["evidence"]),
        record["diffusion"],
        params.get("penalty"),
        bool(params["scale"]),
        record.get("may_regulate"),
        believed_edges(record),
        Solver(tol=params.get("tol"), max_iter=params.get("max_iter")),
        float(record.get("dense_share", 0)),
        record.get("reliability"),
        record.get("propensity"),
        record.get("columns"),
        record.get("sources"),
        record.get("counting"),
    )


def change_plan(
    drift: Network, method: str, penalty: float | None, solver: Solver, groups: tuple[Reading, Reading]
) -> ChangeSettings:
    """The plan for a perturbation of this drift."""
    # A difference of covariances needs several times the samples that one correlation does.
    reliability = np.minimum(*(side.profile.reliability for side in groups)) ** 3
    return ChangeSettings(method, penalty, drift.scaled, drift.record.get("may_regulate"), solver, reliability)


def reference_units(adata: AnnData, drift: Network) -> ResamplingBlocks:
    """The samples behind a stored drift."""
    reading = read(adata, drift.selection, load=True, quiet=True)
    samples = reading.samples
    check_reference(drift, reading.marginals)
    evidence = drift_plan(drift.record).evidence
    return ResamplingBlocks.of(samples, block_length(evidence.memory, evidence.lag, len(samples)))


def stored_comparison(adata: AnnData, drift: Network, change: Network, *, stratified: bool) -> Comparison:
    """The two groups behind a stored perturbation, if asked with the strata of its permutations."""
    params = change.params
    reference, group = (
        read(adata, change.selection, labels, load=True, quiet=True) for labels in (None, label_list(params["group"]))
    )
    check_reference(drift, reference.marginals)
    _check_digest(change, "group", group.marginals)
    plan = change_plan(drift, str(params["method"]), params.get("penalty"), Solver(), (reference, group))
    strata = params.get("strata") if stratified else None
    return comparison(adata, drift, (reference, group), plan, change.record["memory"], strata)


def comparison(
    adata: AnnData,
    drift: Network,
    groups: tuple[Reading, Reading],
    change: ChangeSettings,
    memories: Sequence[float],
    strata: str | None,
) -> Comparison:
    """Two loaded groups, ready to be resampled. Samples with no stratum form one of their own."""
    plan = drift_plan(drift.record) if drift.fitted else drift.native
    lag = plan.evidence.lag if isinstance(plan, Plan) and plan.uses_order else 1
    # Both groups get blocks of one length, or their labels could not be exchanged.
    length = block_length(max(memories), lag, min(len(side.samples) for side in groups))
    reference, group = (ResamplingBlocks.of(side.samples, length) for side in groups)
    codes = None if strata is None else levels(adata, strata)[0][np.concatenate([side.positions for side in groups])]
    return Comparison(
        reference, group, plan, change, (float(memories[0]), float(memories[1])), codes, groups[0].columns
    )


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


def require_fitted(network: Network, purpose: str) -> None:
    """Refuse to resample a matrix that no tool can fit again."""
    if not network.fitted:
        raise ValueError(
            f"varp[{network.key!r}] is your own matrix, so it cannot be fitted again for {purpose}. "
            "Fit it with tl.drift or tl.perturbation."
        )
