"""Samples that come several from one donor."""

import re

import numpy as np
from anndata import AnnData

from ...exceptions import DesignWarning
from ..messages import option, warn
from .columns import levels

_NAME_OF_DONORS = re.compile(
    r"(.*[\W_])?(donor|patient|subject|individual|indiv|ind|participant|mouse|animal|replicate|sample|orig.ident)"
    r"[\W_]?(id|name|number|label)?",
    re.IGNORECASE,
)
_NAME_OF_SAMPLES = re.compile("sample|replicate", re.IGNORECASE)
_MANY_ROWS = 10  # From this many rows a donor, they are taken for cells, and each donor's mean is known well.


def has_many_rows(adata: AnnData, name: str) -> bool:
    """Whether the typical level of a column holds many rows, as a donor of cells does."""
    codes, _ = levels(adata, name)
    _, rows_per_level = np.unique(codes[codes >= 0], return_counts=True)
    return bool(len(rows_per_level) and np.median(rows_per_level) >= _MANY_ROWS)


def suggest_donor(adata: AnnData, groupby: str | None, *, counted: bool) -> None:
    """Warn if the rows look like cells of a few donors. A "sample" is a donor only if the values are counts."""
    n_donors_by_column = {}
    for name in adata.obs:
        if name != groupby and _may_name_donors(name, counted=counted) and has_many_rows(adata, name):
            _, donors = levels(adata, name)
            if len(donors) > 1:
                n_donors_by_column[name] = len(donors)
    if not n_donors_by_column:
        return
    coarsest = min(n_donors_by_column, key=lambda name: n_donors_by_column[name])
    n_donors = n_donors_by_column[coarsest]
    warn(
        f"The rows look like cells of {n_donors:,} donors in obs[{coarsest!r}]. Cells of one donor are not "
        f"independent, so tests and stability would be too confident. Pass {option('donor', coarsest)}.",
        DesignWarning,
    )


def _may_name_donors(heading: object, *, counted: bool) -> bool:
    if not isinstance(heading, str) or not _NAME_OF_DONORS.fullmatch(heading):
        return False
    return counted or not _NAME_OF_SAMPLES.search(heading)
