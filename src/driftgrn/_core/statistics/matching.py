"""Decide how far to thin each group's counts, so that the groups have the same level of every gene."""

from collections.abc import Sequence
from functools import partial, reduce
from operator import add

import numpy as np
import pandas as pd

from ..arrays import Array
from .design import codes_of
from .libraries import Libraries
from .sources import Chunks
from .strata import ENOUGH_TO_MATCH
from .thinning import Counts, Thinning

_FEWEST = 10  # With fewer samples on a side, even the pooled strata are left as they are.
_MOST_STRATA = 12  # This bounds the memory.


def matching_thinnings(
    blocks: Sequence[Chunks],
    libraries: Sequence[Libraries],
    side: Array,
    stratum: Array,
    gene_names: Array,
    *,
    by_gene: bool,
) -> list[Thinning]:
    """For each group, the step that thins its counts to the lowest level that any side has in the same stratum.

    Parameters
    ----------
    blocks, libraries
        For each group, its logged counts of all genes, and what one count is worth in each of its samples.
    side, stratum : int arrays of shape (n_samples,)
        The sides to be matched, which are two groups or the stages of a trend, and the kinds of sample within which
        that is done. The groups' rows follow one another.
    gene_names : array of shape (n_genes,)
        The names, from which the random draws follow.
    by_gene
        Whether each gene's level is matched. Otherwise only the depth is, and differences in expression stay.
    """
    pooled = reduce(add, libraries)
    n_sides = side.max() + 1
    stratum = _pool_small_strata(stratum, side)
    # A level is one side of one stratum.
    level = stratum * n_sides + side
    n_levels = (stratum.max() + 1) * n_sides

    counts = _counts_by_group(libraries, pooled, level)
    sums_by_group = (read(partial(group.sums, n_levels)) for read, group in zip(blocks, counts, strict=True))
    sums = reduce(add, sums_by_group)

    kept_share = np.ones((n_levels, len(gene_names)))
    unit_factor = np.ones(n_levels)
    sizes = np.bincount(level, minlength=n_levels)
    for stratum_levels in np.arange(n_levels).reshape(-1, n_sides):
        if sizes[stratum_levels].min() >= _FEWEST:
            reads = sums.reads[stratum_levels] if by_gene else sums.reads[stratum_levels].sum(axis=1, keepdims=True)
            mean_reads = reads / sizes[stratum_levels, None] + 1e-30
            kept_share[stratum_levels] = mean_reads.min(axis=0) / mean_reads
            typical_unit = np.array([np.median(pooled.units[level == code]) for code in stratum_levels])
            unit_factor[stratum_levels] = typical_unit.max() / typical_unit
    gene_keys = pd.util.hash_array(gene_names)
    return [
        Thinning(
            counts=group,
            kept_share=kept_share,
            gene_keys=gene_keys,
            unit_factor=unit_factor,
            renormalise=sums.have_same_total,
        )
        for group in counts
    ]


def _counts_by_group(libraries: Sequence[Libraries], pooled: Libraries, level: Array) -> list[Counts]:
    """How to read each group's counts back. ``pooled`` and ``level`` cover the rows of all the groups."""
    group_starts = np.cumsum([len(group.unit) for group in libraries])[:-1]
    base = float(np.nanmax(pooled.base))
    by_group = zip(np.split(pooled.units, group_starts), np.split(level, group_starts), strict=True)
    return [Counts(unit=units, base=base, level=levels) for units, levels in by_group]


def _pool_small_strata(stratum: Array, side: Array) -> Array:
    """New codes, in which the largest strata stay apart and all the others are one."""
    stratum = codes_of(stratum)
    smallest_side = pd.crosstab(stratum, side).min(axis=1)
    large = smallest_side[smallest_side >= ENOUGH_TO_MATCH].nlargest(_MOST_STRATA).index
    return codes_of(np.where(np.isin(stratum, large), stratum, -1))
