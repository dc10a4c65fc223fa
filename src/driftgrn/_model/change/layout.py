"""Lay one fitted change, or those of several groups, out as a result."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._core.arrays import Matrix, tidy, values_at
from ..._core.evidence.permutations import qvalues
from ..._core.statistics.pvalues import adjusted
from ..._data import keys
from ..._data.cutoffs import SIGNIFICANT_Q
from ..._data.results.load import as_qvalues
from ...tl._change import Change

_BY_GROUP = ("n_reference", "n_group", "expected_by_chance", "pvalue", "smallest_pvalue")


def one_result(changes: Mapping[str, Change], key: str, *, several: bool) -> tuple[dict[str, Matrix], dict[str, Any]]:
    """The ``varp`` entries and the details. With ``several`` groups, each pair's entries are its clearest group's."""
    matrices = _with_qvalues(list(changes.values()))
    names = {
        "weight": key,
        "score": keys.score(key),
        "qvalue": keys.qvalue(key),
        "target_qvalue": keys.target_qvalue(key),
    }
    if not several:
        return {names[name]: matrix for name, matrix in matrices[0].items()}, next(iter(changes.values())).details
    table = pd.concat([_listed(own).assign(group=name) for name, own in zip(changes, matrices, strict=True)])
    table = table.sort_values("score", ascending=False, kind="stable", ignore_index=True)
    best, like = table.drop_duplicates(["target", "regulator"]), matrices[0]["weight"]
    at = best["target"], best["regulator"]
    varp = {names[name]: _like(sparse.csr_matrix((best[name], at), like.shape), like) for name in matrices[0]}
    return varp, _overview(changes) | {"edges": table.rename(index=str)}


def _like(matrix: Matrix, like: Matrix) -> Matrix:
    return tidy(matrix) if sparse.issparse(like) else matrix.toarray()


def _with_qvalues(changes: list[Change]) -> list[dict[str, Matrix]]:
    """Each change's matrices. Without enough donors, every q-value is 1."""
    found = [{"weight": change.fit.change, "score": change.fit.score} for change in changes]
    tests = [change.evidence for change in changes if change.evidence is not None]
    for change, matrices, test, own in zip(changes, found, tests, qvalues(tests) if tests else [], strict=False):
        like, columns = change.fit.change, {"qvalue": own.pairs}
        if test.certainty is not None:
            columns["target_qvalue"] = own.targets
        for name, values in columns.items():
            values = values if change.enough else np.ones(len(values))
            matrix = _like(sparse.csr_matrix((values, (test.targets, test.regulators)), like.shape), like)
            if test.certainty is None:  # the test is of the pair, and goes to the direction that scores higher
                matrix = as_qvalues((matrix + matrix.T) * (change.fit.score >= change.fit.score.T))
            matrices[name] = matrix
        if "diffusion" in change.details:
            change.details["diffusion"]["qvalue"] = own.noise if change.enough else 1.0
    return found


def _listed(matrices: dict[str, Matrix]) -> pd.DataFrame:
    listed = tidy(matrices["weight"]) != 0
    if "qvalue" in matrices:
        listed += (tidy(matrices["qvalue"]) != 0) > (tidy(matrices["qvalue"]) > SIGNIFICANT_Q)
    rows, columns = tidy(listed).nonzero()
    at = rows[rows != columns], columns[rows != columns]
    return pd.DataFrame(
        {"regulator": at[1], "target": at[0]} | {name: values_at(own, *at) for name, own in matrices.items()}
    )


def _overview(changes: Mapping[str, Change]) -> dict[str, Any]:
    """A row for each group, and what holds for them all."""
    every = [change.details for change in changes.values()]
    groups = pd.DataFrame([{name: own[name] for name in _BY_GROUP if name in own} for own in every])
    details: dict[str, Any] = {
        name: every[0][name] for name in ("n_reference", "penalty", "strata", "memory") if name in every[0]
    }
    details |= {name: any(own[name] for own in every) for name in ("depth_removed", "levels_matched")}
    details |= {"converged": all(own["converged"] for own in every), "n_group": int(groups["n_group"].sum())}
    if "pvalue" in groups:
        groups["qvalue"] = adjusted(groups["pvalue"].to_numpy())
        details["pvalue"] = float(groups["qvalue"].min())  # Simes' test
    if "smallest_pvalue" in groups:
        details["smallest_pvalue"] = float(groups["smallest_pvalue"].min())
    if "expected_by_chance" in groups:
        details["expected_by_chance"] = float(groups["expected_by_chance"].sum())
        noise = [own["diffusion"].assign(group=name) for name, own in zip(changes, every, strict=True)]
        details["diffusion"] = pd.concat(noise, ignore_index=True).rename(index=str)
    correlations = np.array([own["correlation"] for own in every])
    details["correlation"] = correlations[np.abs(correlations).argmax(axis=0), np.arange(correlations.shape[1])]
    return details | {"groups": groups.assign(group=list(changes)).rename(index=str)}
