"""Bring groups of counted samples to the same level of every gene."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce
from operator import add

import numpy as np
import pandas as pd

from ..._core.arrays import Array
from ..._core.statistics.design import codes_of
from ..._data.reading.chunks import sum_over_chunks
from ..samples.usable import Usable

_ENOUGH = 30  # samples of each group that a kind needs, to have its own levels matched
_MOST_KINDS = 12  # bounds the memory


def matched(groups: Sequence[Usable], side: Array, kind: Array, names: Array) -> list[Usable] | None:
    """Thin the groups, unless their counts cannot be read back.

    ``side`` and ``kind`` have a code for each of their rows: the sides are matched within each kind. ``names`` are
    those of all the genes.
    """
    libraries = reduce(add, (group.libraries for group in groups))
    if not libraries.counted or libraries.n_genes != len(names):
        return None
    from ..._core.statistics.thinning import Counts, Thinning

    sizes, kind, n_sides = pd.crosstab(codes_of(kind), side).min(axis=1), codes_of(kind), side.max() + 1
    kind = np.where(np.isin(kind, sizes[sizes >= _ENOUGH].nlargest(_MOST_KINDS).index), kind, -1)
    level, every = codes_of(kind) * n_sides + side, np.arange(len(names))
    n_levels, starts = (
        (level.max() // n_sides + 1) * n_sides,
        np.cumsum([len(group.positions) for group in groups])[:-1],
    )
    units, base = libraries.units, float(np.nanmax(libraries.base))
    counts = [
        Counts(unit, base, own) for unit, own in zip(np.split(units, starts), np.split(level, starts), strict=True)
    ]
    blocks = [partial(sum_over_chunks, group.expression.matrix, every, group.positions) for group in groups]
    seen = reduce(add, (block(partial(own.sums, n_levels)) for block, own in zip(blocks, counts, strict=True)))
    share, factor = np.ones((n_levels, len(names))), np.ones(n_levels)
    for levels in np.arange(n_levels).reshape(-1, n_sides):
        if (counted := np.bincount(level, minlength=n_levels)[levels]).min() >= _ENOUGH // 3:
            means = seen.reads[levels] / counted[:, None] + 1e-30
            share[levels] = means.min(axis=0) / means
            typical = np.array([np.median(units[level == own]) for own in levels])
            factor[levels] = typical.max() / typical
    keys, result = pd.util.hash_array(names), []
    for group, block, own in zip(groups, blocks, counts, strict=True):
        thinning = Thinning(own, share, keys, factor, seen.whole)
        expression = replace(group.expression, thinning=thinning, quiet=True)
        survey = expression.survey(group.positions, keep=group.values is not None)[0]
        values = None if group.values is None else np.concatenate(survey.pieces)
        thinned = replace(group.libraries, unit=np.concatenate(block(thinning.units)))
        result.append(replace(group, expression=expression, survey=survey, values=values, libraries=thinned))
    return result
