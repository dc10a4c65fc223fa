"""Bring groups of counted samples to the same level of every gene."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce
from operator import add

import numpy as np

from ..._core.arrays import Array
from ..._core.statistics.sources import Chunks
from ..._data.reading.chunks import sum_over_chunks
from ..samples.usable import Usable


def matched(groups: Sequence[Usable], side: Array, stratum: Array, gene_names: Array) -> list[Usable] | None:
    """The groups with their counts thinned, or None if the counts cannot be read back from the values.

    ``side`` and ``stratum`` have a code for each of the groups' rows, and the sides are matched within each stratum.
    ``gene_names`` are those of all the genes, modelled or not.
    """
    libraries = [group.libraries for group in groups]
    pooled = reduce(add, libraries)
    if not pooled.counted or pooled.n_genes != len(gene_names):
        return None
    from ..._core.statistics.matching import matching_thinnings  # numba is slow to import.

    every_gene = np.arange(len(gene_names))
    blocks: list[Chunks] = [
        partial(sum_over_chunks, group.expression.matrix, every_gene, group.positions) for group in groups
    ]
    thinnings = matching_thinnings(blocks, libraries, side, stratum, gene_names)
    thinned = []
    for group, read_blocks, thinning in zip(groups, blocks, thinnings, strict=True):
        expression = replace(group.expression, thinning=thinning, quiet=True)
        survey, _ = expression.survey(group.positions, keep=group.values is not None)
        thinned_group = replace(
            group,
            expression=expression,
            survey=survey,
            values=None if group.values is None else np.concatenate(survey.pieces),
            libraries=replace(group.libraries, unit=np.concatenate(read_blocks(thinning.units))),
        )
        thinned.append(thinned_group)
    return thinned
