"""Lay one fitted contrast, or those of several groups, out as a stored perturbation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._core.arrays import Matrix, in_form_of
from ..._core.change.records import ChangeFit
from ..._core.evidence.change_qvalues import change_qvalues
from ..._core.statistics.pvalues import adjusted, simes_pvalue
from ..._data import keys
from ..._data.results.store import store
from ..drift.model import Model
from ..samples.digest import SAMPLES_DIGEST
from .edges import edge_table, unexplained_targets
from .fitting import FittedContrast
from .recipe import ChangeRecipe
from .wording import outcome, sensitivity

_BY_GROUP = ("n_reference", "n_group", "expected_by_chance", "pvalue", "smallest_pvalue", "detectable")
_OF_THE_FIRST_GROUP = ("n_reference", "penalty", "strata", "memory")


def save_change(
    drift: Model, recipe: ChangeRecipe, contrasts: Sequence[FittedContrast], seed: int | None, key: str
) -> None:
    """Store the contrasts under a key. Of several groups, each pair's entries in ``varp`` are its clearest group's."""
    by_contrast = _matrices(contrasts)
    if recipe.groups:
        edges = _edge_table(recipe.groups, by_contrast)
        matrices = {name: clearest_entries(edges, name, by_contrast[0]["weight"]) for name in by_contrast[0]}
        details = _overview(recipe.groups, [contrast.details for contrast in contrasts])
        details["edges"] = edges.rename(index=str)
    else:
        matrices = by_contrast[0]
        details = dict(contrasts[0].details)
    details["method"] = recipe.method
    details["sensitivity"] = sensitivity(details, recipe)
    details["summary"] = f"{outcome(details.get('pvalue'), recipe.along)} {details['sensitivity']}".strip()
    if {"qvalue", "z"} <= set(matrices):
        tables = [unexplained_targets(of_contrast, drift.genes.symbols) for of_contrast in by_contrast]
        with_groups = [table.assign(group=name) for name, table in zip(recipe.contrast_names, tables, strict=True)]
        details["unexplained_targets"] = pd.concat(with_groups, ignore_index=True).rename(index=str)
    details[SAMPLES_DIGEST] = {str(number): contrast.digest.record() for number, contrast in enumerate(contrasts)}
    slots = {"weight": key} | keys.of_edges(key)
    store(
        drift.adata,
        key,
        keys.PERTURBATION,
        recipe.params | {"rng": seed, "drift_key": drift.key},
        details,
        genes=drift.genes,
        varp={slots[name]: matrix for name, matrix in matrices.items()},
        inputs=drift.stamp,
    )


def estimates(fit: ChangeFit) -> dict[str, Matrix]:
    """A fit's matrices, by the names of their columns in a table of edges."""
    matrices = {"weight": fit.change, "score": fit.score}
    if fit.sizes is not None:
        matrices |= {"z": fit.sizes.z, "error": fit.sizes.error, "reference_weight": fit.sizes.reference}
    return matrices


def clearest_entries(edges: pd.DataFrame, column: str, like: Matrix) -> Matrix:
    """A matrix of one column of a table of several groups' edges, in which each pair's clearest group comes first."""
    clearest = edges.drop_duplicates(["target", "regulator"])
    return in_form_of(
        sparse.csr_matrix((clearest[column], (clearest["target"], clearest["regulator"])), like.shape), like
    )


def _matrices(contrasts: Sequence[FittedContrast]) -> list[dict[str, Matrix]]:
    """Each contrast's matrices by name. The q-values of the genes' noise are added to its details."""
    fits = [contrast.change.fit for contrast in contrasts]
    found = [estimates(fit) for fit in fits]
    tests = [contrast.change.evidence for contrast in contrasts if contrast.change.evidence is not None]
    if not tests:
        return found
    rates = change_qvalues(fits, tests, [contrast.testable for contrast in contrasts])
    for contrast, matrices, qvalues in zip(contrasts, found, rates, strict=True):
        matrices["qvalue"] = qvalues.pairs
        matrices["target_qvalue"] = qvalues.targets
        if "diffusion" in contrast.details:
            contrast.details["diffusion"]["qvalue"] = qvalues.noise
    return found


def _edge_table(groups: Sequence[str], by_contrast: list[dict[str, Matrix]]) -> pd.DataFrame:
    """Every group's selected or significant edges, highest score first."""
    tables = [
        edge_table(matrices, selected=True).assign(group=group)
        for group, matrices in zip(groups, by_contrast, strict=True)
    ]
    return pd.concat(tables).sort_values("score", ascending=False, kind="stable", ignore_index=True)


def _overview(groups: Sequence[str], by_group: list[dict[str, Any]]) -> dict[str, Any]:
    """A row for each group, and what holds for them all."""
    table = pd.DataFrame([{name: group[name] for name in _BY_GROUP if name in group} for group in by_group])
    details = {name: by_group[0][name] for name in _OF_THE_FIRST_GROUP if name in by_group[0]}
    details["depth_removed"] = any(group["depth_removed"] for group in by_group)
    details["levels_matched"] = any(group["levels_matched"] for group in by_group)
    details["converged"] = all(group["converged"] for group in by_group)
    details["n_group"] = int(table["n_group"].sum())
    if "pvalue" in table:
        table["qvalue"] = adjusted(table["pvalue"].to_numpy())
        details["pvalue"] = simes_pvalue(table["pvalue"].to_numpy())
        ends = np.transpose([group["pvalue_interval"] for group in by_group])
        details["pvalue_interval"] = np.array([simes_pvalue(end) for end in ends])
    if "smallest_pvalue" in table:
        details["smallest_pvalue"] = float(table["smallest_pvalue"].min())
    if "expected_by_chance" in table:
        details["expected_by_chance"] = float(table["expected_by_chance"].sum())
        noise = [group["diffusion"].assign(group=name) for name, group in zip(groups, by_group, strict=True)]
        details["diffusion"] = pd.concat(noise, ignore_index=True).rename(index=str)
    correlations = np.array([group["correlation"] for group in by_group])
    strongest_group = np.abs(correlations).argmax(axis=0)
    details["correlation"] = correlations[strongest_group, np.arange(correlations.shape[1])]
    details["correlation_by_group"] = correlations
    if "detectable" in table:
        least_telling = by_group[int(table["detectable"].argmax())]
        details |= {name: least_telling[name] for name in ("detectable", "detectable_with_more", "label_range")}
    details["groups"] = table.assign(group=list(groups)).rename(index=str)
    return details
