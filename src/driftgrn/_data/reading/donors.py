"""Samples that come several from one donor."""

import re

import numpy as np
from anndata import AnnData

from ...exceptions import DesignWarning
from ..messages import option, warn
from .columns import levels

_LIKELY = re.compile(
    r"(.*[\W_])?(donor|patient|subject|individual|indiv|ind|participant|mouse|animal|replicate|sample|orig.ident)"
    r"[\W_]?(id|name|number|label)?",
    re.IGNORECASE,
)
_MANY = 10  # rows a donor, from which they are taken for cells and a donor's own mean is known well


def has_many_rows(adata: AnnData, name: str) -> bool:
    """Whether the typical level of a column holds many rows, as a donor of cells does."""
    codes = levels(adata, name)[0]
    return bool((codes >= 0).any() and np.median(np.unique(codes[codes >= 0], return_counts=True)[1]) >= _MANY)


def suggest_donor(adata: AnnData, groupby: str | None, *, counted: bool) -> None:
    """Warn if the rows look like cells of a few donors. A "sample" is a donor only if the values are counts."""
    names = [name for name in adata.obs if isinstance(name, str) and name != groupby and _LIKELY.fullmatch(name)]
    names = [name for name in names if counted or not re.search("sample|replicate", name, re.IGNORECASE)]
    counts = {name: len(levels(adata, name)[1]) for name in names if has_many_rows(adata, name)}
    if likely := [name for name in counts if counts[name] > 1]:
        name = min(likely, key=counts.__getitem__)
        warn(
            f"The rows look like cells of {counts[name]:,} donors in obs[{name!r}]. Cells of one donor are not "
            f"independent, so tests and stability would be too confident. Pass {option('donor', name)}.",
            DesignWarning,
        )
