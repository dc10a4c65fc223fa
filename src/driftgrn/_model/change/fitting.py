"""Fit and test each contrast of a perturbation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._core.arrays import Array, dense
from ..._core.change.power import detectable_change
from ..._core.evidence.change_problem import TestedChange
from ..._core.statistics.design import Design
from ..._core.statistics.pvalues import monte_carlo_interval
from ..._data.cutoffs import SIGNIFICANT_P
from ..._data.messages import once_each
from ..drift.model import Model
from ..samples.digest import Digest, profile_digest
from ..samples.weak_genes import WeakData
from ..solving import diagnostics
from .compared import Compared
from .confounding import question_design, testable
from .recipe import ChangeRecipe
from .sources import Sources
from .wording import TIMES_THE_SAMPLES


@dataclass(frozen=True)
class FittedContrast:
    """One contrast's change, whether its donors allow a test, its samples' digest, and what a record keeps of it."""

    change: TestedChange
    testable: bool
    digest: Digest
    details: dict[str, Any]


def fit_contrasts(
    drift: Model, recipe: ChangeRecipe, rng: np.random.Generator, n_jobs: int | None
) -> list[FittedContrast]:
    """Fit the recipe's contrasts in turn. Each kind of warning is given once."""
    with once_each():
        return [_fit_contrast(drift, recipe, labels, rng, n_jobs) for labels in recipe.contrasts]


def _fit_contrast(
    drift: Model, recipe: ChangeRecipe, labels: Sequence[str], rng: np.random.Generator, n_jobs: int | None
) -> FittedContrast:
    sources = Sources.read(drift, recipe, labels, load=recipe.needs_rows, quiet=False)
    compared = Compared.of(drift.adata, sources, guarded=recipe.guarded)
    details: dict[str, Any] = {}
    if not compared.is_trend:
        details |= WeakData.of(compared.plain[1], drift.genes, "the group", damped=recipe.guarded).record()
    details["uneven"] = question_design(drift.adata, recipe, compared)
    has_donors_enough = testable(compared.design)
    if recipe.n_permutations and not compared.design.donors and compared.design.smallest_pvalue > SIGNIFICANT_P:
        raise ValueError(
            "Too few samples can change groups, which leaves nothing to permute. Use coarser strata or none."
        )
    change = fit_compared(drift, recipe, compared, rng, n_jobs)
    details |= (
        _of_samples(compared, len(drift.genes))
        | _of_fit(change)
        | _of_power(change, compared.design)
        | _of_test(change, compared.design)
    )
    return FittedContrast(change, has_donors_enough, sources.digest, details)


def fit_compared(
    drift: Model, recipe: ChangeRecipe, compared: Compared, rng: np.random.Generator, n_jobs: int | None
) -> TestedChange:
    """Fit the change between prepared groups, and test it if the recipe has permutations."""
    reference_drift = _reference_drift(drift, compared) if recipe.has_reference and not recipe.by_target else None
    return compared.problem(drift, recipe).fit(reference_drift, recipe.n_permutations, rng, n_jobs)


def _reference_drift(drift: Model, compared: Compared) -> Array:
    """The equation is of covariances, which edges from experiments need not meet. So a screen's drift is refitted."""
    return drift.matrix if drift.screen is None else dense(drift.estimator.fit(compared.groups[0]).drift)


def _of_samples(compared: Compared, n_genes: int) -> dict[str, Any]:
    reference = compared.plain[0]
    group = compared.plain[-1]
    details = {
        "n_reference": reference.raw.count,
        "n_group": group.raw.count,
        "correlation": compared.correlation_with_label()[:n_genes],
        "depth_removed": reference.depth or group.depth,
        "levels_matched": compared.thinned,
        "strata": compared.strata,
        "group_digest": profile_digest(group.profile),
    }
    if compared.design.donors:
        details["n_donors"] = compared.n_donors
        details["n_pairs"] = compared.n_paired_donors
        details["smallest_pvalue"] = compared.design.smallest_pvalue
    return details


def _of_fit(change: TestedChange) -> dict[str, Any]:
    fit = change.fit
    details = diagnostics(fit.problem, fit.solution, "perturbation")
    if details.get("objective") is None:  # A regression for each target has no one objective.
        details["objective"] = np.nan
    details["memory"] = change.autocorrelation_lengths
    if fit.noise is None:
        details["eta"] = fit.eta
    else:
        details["penalty"] = fit.penalty
        details["expected_by_chance"] = fit.by_chance
        details["diffusion"] = pd.DataFrame(fit.noise, columns=["ratio", "zscore"]).rename(index=str)
    return details


def _of_power(change: TestedChange, design: Design) -> dict[str, Any]:
    """The smallest change that would be found, now and with more samples. Too few donors would find none."""
    sizes = change.fit.sizes
    if sizes is None:
        return {}
    # The two sides of a trend lie about two deviations of its column apart.
    label_range = np.ptp(design.label) if len(np.unique(design.label)) == 2 else 2 * design.label.std()
    can_find_any = design.smallest_pvalue <= SIGNIFICANT_P
    return {
        "detectable": detectable_change(sizes, label_range) if can_find_any else np.inf,
        "detectable_with_more": detectable_change(sizes, label_range, TIMES_THE_SAMPLES),
        "label_range": label_range,
    }


def _of_test(change: TestedChange, design: Design) -> dict[str, Any]:
    if change.evidence is None:
        return {}
    pvalue = change.evidence.pvalue
    n_permutations = len(change.evidence.null)
    tried_all = design.donors and round(1 / design.smallest_pvalue) == n_permutations + 1
    interval = (pvalue, pvalue) if tried_all else monte_carlo_interval(pvalue, n_permutations)
    return {"pvalue": pvalue, "pvalue_interval": np.array(interval), "n_labellings": n_permutations + 1}
