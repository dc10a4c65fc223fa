"""Rules that pick a group of samples."""

import re

from anndata import AnnData

from .._data.reading.columns import COMPARISON, levels


def labels_of(adata: AnnData, name: str, rule: str) -> list[str]:
    """A rule as the labels that Python would be given. A rule that is itself a label is taken as that label."""
    labels = levels(adata, name)[1]
    if rule in labels or COMPARISON.fullmatch(rule):
        return [rule]
    parts = [part.strip() for part in rule.split(",")]
    return [part if part in labels else re.sub(r"(?<=\d)\.0*$", "", part) for part in parts]
