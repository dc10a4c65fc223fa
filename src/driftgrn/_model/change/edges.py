"""A perturbation's edges as a table, in which genes are given by their indices."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import sparse

from ..._core.arrays import Array, Matrix, tidy, values_at
from ..._data.cutoffs import SIGNIFICANT_Q

_LEAST_LIKELY = 0.05  # A regulator is listed if it is at least this share as likely as the best.
_MOST_LISTED = 5


def edge_table(matrices: Mapping[str, Matrix], *, selected: bool) -> pd.DataFrame:
    """A row for each pair that has a weight or is significant, with its entry in each of the named matrices.

    Unless ``selected``, every pair with a score or a z-score is listed.
    """
    # A pair with no entry was not tested, so a q-value of 0 is not significant.
    # SciPy's sparse masks have no logical operators: + is "or", and a > b is "a and not b".
    is_listed = tidy(matrices["weight"]) != 0
    for name in {"qvalue", "target_qvalue"} & set(matrices):
        qvalues = tidy(matrices[name])
        is_listed += (qvalues != 0) > (qvalues > SIGNIFICANT_Q)
    if not selected:
        for name in {"score", "z"} & set(matrices):
            is_listed += tidy(matrices[name]) != 0
    rows, columns = tidy(is_listed).nonzero()
    targets = rows[rows != columns]
    regulators = columns[rows != columns]
    values = {name: values_at(matrix, targets, regulators) for name, matrix in matrices.items()}
    return pd.DataFrame({"regulator": regulators, "target": targets, **values})


def unexplained_targets(matrices: Mapping[str, Matrix], symbols: Array) -> pd.DataFrame:
    """The targets whose regulation changes though none of their edges is significant, with their likely regulators."""
    by_target = edge_table(matrices, selected=True).groupby("target")[["qvalue", "target_qvalue"]]
    best = by_target.agg(lambda qvalues: qvalues[qvalues > 0].min())
    targets = best.index[(best["target_qvalue"] <= SIGNIFICANT_Q) & (best["qvalue"] > SIGNIFICANT_Q)].to_numpy(int)
    z = tidy(matrices["z"])
    likely = [", ".join(symbols[_likely_regulators(z[target])]) for target in targets]
    return pd.DataFrame({"target": targets, "likely_regulators": np.array(likely, object)})


def _likely_regulators(z: sparse.csr_matrix) -> Array:
    """From one target's row of z-scores. A regulator's likelihood of being the changed one is ``exp(z² / 2)``."""
    order = np.argsort(-np.abs(z.data), kind="stable")[:_MOST_LISTED]
    log_likelihood = z.data[order] ** 2 / 2
    return np.asarray(z.indices[order[log_likelihood >= log_likelihood.max(initial=0) + np.log(_LEAST_LIKELY)]])
