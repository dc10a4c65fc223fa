"""Fit and test one contrast, by the road that its drift took."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import Array, dense
from .._core.change.contrast import Contrast, fits
from .._core.change.per_target import fit_targets
from .._core.change.perturbation import ChangeFit, ChangeSettings, Evidence, fit_change
from .._core.clock.dynamics import assess
from .._core.evidence.permutations import permute
from .._core.network.data import GroupData
from .._core.statistics.design import Design
from .._core.statistics.profile import label_correlation
from .._data.results.load import Network
from .._model.change.compared import Compared
from .._model.change.confounding import testable
from .._model.refitting import comparison, estimator_of
from .._model.solving import diagnostics

_COUNTED = 9  # permutations that count the changes which chance selects, where no test was asked for


@dataclass(frozen=True)
class Change:
    """A fit, its evidence if it was tested, whether there were donors ``enough``, and what a record keeps of it."""

    fit: ChangeFit
    evidence: Evidence | None
    enough: bool
    details: dict[str, Any]


def coarse_design(compared: Compared, rng: np.random.Generator) -> Design:
    """The design in blocks. Rows that are read in chunks form blocks as they come, which keeps the sums few."""
    held = fits(len(compared.design.label), len(compared.groups[0].raw.mean))
    return compared.design.coarse(rng if held else None)


def fit_contrast(
    drift: Network, compared: Compared, settings: ChangeSettings, count: int, rng: np.random.Generator,
    n_jobs: int | None, *, own_reference: bool,
) -> Change:  # fmt: skip
    """``own_reference`` says that the first group is the one that the drift was fitted on."""
    enough, design, evidence = testable(compared.design), compared.design, None
    lengths = [_autocorrelation_length(group) for group in compared.groups]
    if count and not design.donors and design.smallest_pvalue > 0.05:
        raise ValueError(
            "Too few samples can change groups, which leaves nothing to permute. Use coarser strata or none."
        )
    if compared.groups[0].columns is not None:
        assert settings.regulators is not None
        design = coarse_design(compared, rng)
        contrast = Contrast.of(compared.groups, design, settings.regulators, settings.reliability)
        weights = design.permuted(count or _COUNTED, rng)
        fit, evidence = fit_targets(contrast, weights, compared.groups[0].profile.deviation, settings, n_jobs)
    elif own_reference and not count:
        fit = _joint(drift, compared, settings, lengths)
    else:
        groups = comparison(drift, compared, settings, lengths)
        pool = groups.pool()
        if own_reference:
            fit = _joint(drift, compared, settings, lengths)
        else:
            low, high = map(GroupData.of, pool.split(pool.in_group, ordered=groups.ordered))
            fit = fit_change(groups.estimator.fit(low).drift, low, high, settings)
            fit = replace(fit, change=fit.change / _distance(design))
        if count:
            evidence, by_chance = permute(groups, pool, count, rng, n_jobs)
            fit = replace(fit, by_chance=by_chance)
    details = _details(fit, compared) | {"memory": lengths}
    if count and evidence is not None:
        details |= {"pvalue": evidence.pvalue, "n_labellings": len(evidence.null) + 1}
    return Change(fit, evidence if count else None, enough, details)


def _joint(drift: Network, compared: Compared, settings: ChangeSettings, lengths: list[float]) -> ChangeFit:
    first, second = (
        replace(side, autocorrelation_length=own) for side, own in zip(compared.groups, lengths, strict=True)
    )
    # The equation is of covariances, which edges from experiments need not meet. The permutations refit likewise.
    matrix = dense(estimator_of(drift).fit(first).drift) if drift.fitted and "targets" in drift.record else drift.matrix
    return fit_change(matrix, first, second, settings)


def _distance(design: Design) -> float:
    """How far apart the weighted means of the labels on either side are: 1 for two groups."""
    away = design.permuted(0, np.random.default_rng(0))[0]
    return float(2 * (away**2 @ design.masses) / (np.abs(away) @ design.masses))


def _autocorrelation_length(data: GroupData) -> float:
    timed = data.rows is not None and data.rows.clock is not None and data.columns is None
    return assess(data.samples).memory if timed else 1.0


def _details(fit: ChangeFit, compared: Compared) -> dict[str, Any]:
    first, last, n = compared.plain[0], compared.plain[-1], fit.change.shape[0]
    details = diagnostics(fit.problem, fit.solution, "perturbation") | {
        "n_reference": first.raw.count,
        "n_group": last.raw.count,
        "correlation": (_trend(compared) if first is last else label_correlation(first.profile, last.profile))[:n],
        "depth_removed": first.depth or last.depth,
        "levels_matched": compared.thinned,
        "strata": compared.strata,
    }
    if first.donor is not None and last.donor is not None:
        details["n_donors"] = [len(np.unique(side.donor)) for side in (first, last)]  # type: ignore[arg-type]
        donors = np.concatenate([side.donor for side in compared.groups])
        details["n_pairs"] = int((pd.Series(compared.design.label).groupby(donors).nunique() > 1).sum())
        details["smallest_pvalue"] = compared.design.smallest_pvalue
    if fit.noise is None:
        return details | {"eta": fit.eta}
    noise = pd.DataFrame(fit.noise, columns=["ratio", "zscore"]).rename(index=str)
    return details | {"penalty": fit.penalty, "expected_by_chance": fit.by_chance, "diffusion": noise}


def _trend(compared: Compared) -> Array:
    """Each gene's correlation with the label."""
    data = compared.plain[0]
    label = compared.design.label[pd.Index(compared.positions).get_indexer(data.positions)]
    scores = (label - label.mean()) / label.std()
    return np.asarray(data.chunks(lambda values, rows: scores[rows] @ data.profile.standardise(values)) / len(label))
