"""Bring groups of counted samples to the same depth, or to the same level of every gene."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce
from operator import add

import numpy as np
from anndata import AnnData

from ..._core.arrays import Array
from ..._core.statistics.sources import Chunks
from ..._data.genes.lookup import text_array
from ..._data.reading.chunks import sum_over_chunks
from ..._data.reading.expression import raw_view
from .selection import Selection
from .usable import Usable

_KEPT_ENTRIES = 5 * 10**6  # Thinning is slow, so up to 40 MB of its result is kept for the later passes.


def matched(
    adata: AnnData, selection: Selection, groups: Sequence[Usable], side: Array, stratum: Array, *, by_gene: bool
) -> list[Usable] | None:
    """The groups with their counts thinned, or None if depth is not allowed for or the counts cannot be read back.

    ``side`` and ``stratum`` have a code for each of the groups' rows, and the sides are matched within each stratum.
    Unless ``by_gene``, only their depth is matched.
    """
    if not selection.nuisance.depth:
        return None
    gene_names = text_array(raw_view(adata, selection.use_raw, selection.layer).var_names)
    libraries = [group.libraries for group in groups]
    pooled = reduce(add, libraries)
    if not pooled.counted or pooled.n_genes != len(gene_names):
        return None
    from ..._core.statistics.matching import matching_thinnings  # numba is slow to import.

    every_gene = np.arange(len(gene_names))
    blocks: list[Chunks] = [
        partial(sum_over_chunks, group.expression.matrix, every_gene, group.positions) for group in groups
    ]
    thinnings = matching_thinnings(blocks, libraries, side, stratum, gene_names, by_gene=by_gene)
    thinned = []
    for group, read_blocks, thinning in zip(groups, blocks, thinnings, strict=True):
        expression = replace(group.expression, thinning=thinning, quiet=True)
        is_small = len(group.positions) * len(group.survey.profile.mean) <= _KEPT_ENTRIES
        survey, _ = expression.survey(group.positions, keep=group.values is not None or is_small)
        values = np.concatenate(survey.pieces) if survey.pieces else None
        thinned_group = replace(
            group,
            expression=expression,
            survey=replace(survey, pieces=[]),
            values=None if group.values is None else values,
            kept_values=values,
            libraries=replace(group.libraries, unit=np.concatenate(read_blocks(thinning.units))),
        )
        thinned.append(thinned_group)
    return thinned
