"""Rules that pick a group of samples."""

import operator
import re

import numpy as np
from anndata import AnnData

from .._core.arrays import Array
from .._data.columns import as_numbers, column, group_rows, levels
from .._data.messages import listing

_OPERATORS = {
    ">=": operator.ge,
    "<=": operator.le,
    ">": operator.gt,
    "<": operator.lt,
    "==": operator.eq,
    "!=": operator.ne,
}
_COMPARISON = re.compile(rf"\s*({'|'.join(_OPERATORS)})\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*")


def matching(adata: AnnData, name: str, rule: str) -> Array:
    """Mask of the samples that a rule picks. A rule that is itself a label is taken as that label."""
    labels = levels(adata, name)[1]
    if rule in labels:
        return group_rows(adata, name, [rule], "rule")
    if not (comparison := _COMPARISON.fullmatch(rule)):
        parts = [part.strip() for part in rule.split(",")]
        return group_rows(
            adata, name, [part if part in labels else re.sub(r"(?<=\d)\.0*$", "", part) for part in parts], "rule"
        )
    try:
        # Labels are compared by their own value, never by a category's code.
        values = as_numbers(column(adata, name).astype(object))
    except ValueError:
        raise ValueError(
            f"{name} holds text, so {rule!r} cannot be applied. Use its labels: {listing(labels)}."
        ) from None
    rows: Array = _OPERATORS[comparison[1]](values, float(comparison[2])) & np.isfinite(values)
    if not rows.any():
        raise ValueError(f"No sample has {name} {rule}. Its values are {listing(labels)}.")
    return rows
