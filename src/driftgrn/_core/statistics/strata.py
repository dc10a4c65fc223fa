"""Kinds of sample, such as cell types, within which labels are compared, and the stages of a trend."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..arrays import Array
from .design import FEW_VALUES, codes_of
from .nuisance import indicator_columns
from .samples import Samples

ENOUGH_TO_MATCH = 30  # This many samples tell a level well enough for others to be thinned to it.
_SHARED = 0.5  # This share of the samples must be in strata with several labels, or the strata are the labels.
_ROWS_PER_STRATUM = 10  # With fewer on average, too many degrees of freedom would go into the strata's means.
_STAGES = 4  # A trend is cut into this many stages, whose expression levels are matched.
_ROWS_PER_POWER = 30  # Each further power of a trend's polynomial needs this many samples.
_MOST_POWERS = 4
_CLEAR = 0.01  # Two mixtures are taken to differ only below this p-value.


def leaves_enough_to_compare(stratum: Array, label: Array) -> bool:
    """Whether these strata are few, and mostly hold more than one label. Both arrays have a row for each sample."""
    in_mixed_stratum = pd.Series(label).groupby(stratum).transform("nunique") > 1
    are_few = _ROWS_PER_STRATUM * len(np.unique(stratum)) <= len(label)
    return bool(in_mixed_stratum.mean() > _SHARED and are_few)


def information_left(stratum: Array, label: Array) -> float:
    """The share of the labels' variance that lies within the strata. A comparison there is worth that many samples."""
    within = label - pd.Series(label, dtype=float).groupby(stratum).transform("mean").to_numpy()
    return float(within.var() / label.var())


def without_small_parts(part: Array, level: Array, fewest: int) -> Array:
    """Within each level, merge the parts that have fewer rows than this into the largest. Both have a code a row."""
    combination = codes_of(level, part)
    size = np.bincount(combination)[combination]
    # The size decides, and then the code, so that the order of the rows does not.
    n_parts = part.max() + 1
    largest_part = pd.Series(size * n_parts + part).groupby(level).transform("max").to_numpy() % n_parts
    return np.where(size >= fewest, part, largest_part)


def sides(label: Array, part: Array) -> Array:
    """A code for each set of samples that may have levels of its own: a stage, or a label that was pooled with others.

    A part that is too small to tell its levels stays with the largest part of its stage.
    """
    stage = stages(label)
    return codes_of(stage, without_small_parts(part, stage, ENOUGH_TO_MATCH))


def stages(label: Array) -> Array:
    """A code for each label if there are two, and otherwise for a few ranges with about equally many samples."""
    if len(np.unique(label)) == 2:
        return codes_of(label)
    quantile = pd.Series(label).rank(pct=True).to_numpy()
    return codes_of(np.floor(quantile * _STAGES - 1e-9))


def trend_terms(label: Array, stratum: Array) -> Array:
    """Columns for what the genes' means may do along a trend, of shape (n_samples, n_terms).

    Each stratum has its own slope. Over a few values the means may do anything, and over many they follow a curve.
    """
    scores = (label - label.mean()) / label.std()
    slopes = scores[:, None] * indicator_columns(stratum)
    if len(np.unique(label)) <= FEW_VALUES:
        return np.hstack([indicator_columns(label), slopes])
    n_powers = min(len(label) // _ROWS_PER_POWER, _MOST_POWERS)
    powers = scores[:, None] ** np.arange(2, 2 + n_powers)
    steps = indicator_columns(stages(label))[:, :n_powers]
    return np.hstack([slopes, powers, steps])


def same_mixture(groups: Sequence[Samples], stratum: Array) -> list[Samples]:
    """Two groups' rows, stretched about their means so that each stratum weighs the same in both.

    ``stratum`` has a code for each row of the first group and then of the second. Only groups of donors need this,
    since single samples are permuted within their strata.
    """
    if not stratum.any() or groups[0].donor is None:
        return list(groups)
    strata = np.split(stratum, [len(groups[0])])
    sizes = np.array([np.bincount(codes, minlength=stratum.max() + 1) for codes in strata], float)
    common_size = sizes.prod(axis=0) / np.maximum(sizes.sum(axis=0), 1)
    if not common_size.any():
        return list(groups)
    stretched = []
    for group, codes, size in zip(groups, strata, sizes, strict=True):
        weights = common_size[codes] / size[codes]
        mean = group.values.mean(axis=0)
        values = mean + (group.values - mean) * np.sqrt(weights / weights.mean())[:, None]
        stretched.append(replace(group, values=values))
    return stretched


def mixture_gap(in_group: Array, kind: Array) -> float:
    """The share of samples that would have to change kind for two groups to have the same mixture.

    It is 0 if chance could explain the gap.
    """
    from scipy.stats import chi2_contingency  # This is slow to import.

    counts = pd.crosstab(in_group, kind).to_numpy()
    if len(counts) < 2 or chi2_contingency(counts, correction=False).pvalue >= _CLEAR:
        return 0.0
    mixtures = counts / counts.sum(axis=1, keepdims=True)
    return float(np.abs(mixtures[0] - mixtures[1]).sum() / 2)
