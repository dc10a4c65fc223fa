"""Rules that pick a group of samples."""

import re

from anndata import AnnData

from .._data.reading.columns import COMPARISON, levels

_ZERO_DECIMALS = re.compile(r"(?<=\d)\.0*$")  # A whole number's label has none, so "1.0" must become "1".


def labels_of(adata: AnnData, name: str, rule: str) -> list[str]:
    """A rule as the labels that Python would be given. A rule that is itself a label is taken as that label."""
    _, labels = levels(adata, name)
    if rule in labels or COMPARISON.fullmatch(rule):
        return [rule]
    items = [item.strip() for item in rule.split(",")]
    return [item if item in labels else _ZERO_DECIMALS.sub("", item) for item in items]
