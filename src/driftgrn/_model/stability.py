"""Refit a drift or a perturbation on halves of its samples. Each function returns shares, and a record's details."""

from typing import Any

import numpy as np
from scipy import sparse

from .._core.arrays import Matrix, values_at
from .._core.estimators.experiments import association
from .._core.estimators.per_target import PerTarget
from .._core.evidence.ridge_stability import ridge_stability
from .._core.evidence.stability import at_entries_of, drift_stability, screen_stability
from .._data.messages import option
from .change.layout import clearest_entries
from .change.model import Change
from .drift.model import Model


def of_drift(drift: Model, count: int, rng: np.random.Generator, n_jobs: int | None) -> tuple[Matrix, dict[str, Any]]:
    """The share of ``count`` halves in which each edge comes back with its sign."""
    shares, block_length = _of_association(drift, count, rng, n_jobs)
    if drift.screen is not None and drift.screen.tested is not None:
        # Half of a target's samples would add as much noise again, and a target with one sample has no halves.
        prior = association(drift.estimator, drift.samples())
        with_more_noise = screen_stability(drift.screen.effects, prior, drift.weights, count, rng, n_jobs)
        targets, regulators = drift.weights.nonzero()
        rests_on_experiment = np.isin(regulators, drift.screen.tested)
        in_halves = values_at(shares, targets, regulators)
        shares = at_entries_of(np.where(rests_on_experiment, with_more_noise, in_halves), drift.weights)
    return shares, {"block_length": block_length}


def of_change(
    change: Change, count: int, rng: np.random.Generator, n_jobs: int | None
) -> tuple[Matrix, dict[str, Any]]:
    """The same for each changed edge. Of several groups, each pair gets the share of its clearest group."""
    weights = change.network.native
    if change.summary.edges is None:
        details = _of_contrast(change, 0, weights, count, rng, n_jobs)
        return at_entries_of(details["edges_kept"].mean(axis=0), weights), details
    table = change.summary.edges.reset_index(drop=True).assign(stability=0.0)
    for group, edges in table[table["weight"] != 0].groupby("group", observed=True):
        edges = edges.sort_values(["target", "regulator"])
        of_group = sparse.csr_matrix((edges["weight"], (edges["target"], edges["regulator"])), weights.shape)
        details = _of_contrast(change, change.recipe.groups.index(str(group)), of_group, count, rng, n_jobs)
        table.loc[edges.index, "stability"] = details["edges_kept"].mean(axis=0)
    return clearest_entries(table, "stability", weights), {"by_group": table["stability"].to_numpy()}


def _of_association(drift: Model, count: int, rng: np.random.Generator, n_jobs: int | None) -> tuple[Matrix, float]:
    """The shares of the fit that ignores any experiments, and the mean number of samples in a resampled unit."""
    estimator = drift.estimator
    if isinstance(estimator, PerTarget) and estimator.is_ridge:
        data = drift.samples()
        n_units = data.profile.count if data.donor is None else len(np.unique(data.donor))
        _check_units(n_units)
        return ridge_stability(data, estimator, drift.weights, count, rng, n_jobs), data.profile.count / n_units
    units = drift.resampling_units()
    _check_units(len(units))
    return drift_stability(units, estimator, drift.weights, count, rng, n_jobs), len(units.samples) / len(units)


def _of_contrast(
    change: Change, contrast: int, weights: Matrix, count: int, rng: np.random.Generator, n_jobs: int | None
) -> dict[str, Any]:
    """In each half, which of one contrast's ``weights`` recur, and which genes' shifts do."""
    compared = change.samples(contrast, load=not change.recipe.by_target)
    _check_units(min(compared.n_donors, default=2))
    design = compared.coarse_design(rng)
    halves = design.halves(count, rng)
    problem = compared.problem(change.drift, change.recipe)
    lengths = change.summary.autocorrelation_lengths
    edges_kept, block_length = problem.recurrence(weights, design, halves, lengths, rng, n_jobs)
    shifts_kept = compared.shifts_kept(design, halves)[:, : weights.shape[0]]
    return {"edges_kept": edges_kept, "correlations_kept": shifts_kept, "block_length": block_length}


def _check_units(count: int) -> None:
    if count < 2:
        raise ValueError(
            f"Stability halves the donors, and a group has only one. Add donors, or fit without {option('donor')}."
        )
