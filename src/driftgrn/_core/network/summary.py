"""A group with too many genes for a matrix of genes by genes, summarised against its regulators only."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..arrays import Array
from ..statistics.profile import Profile, Source
from .correlations import RegulatorCorrelations

_SINGLE_FROM = 2 * 10**6  # pairs; below this a fit takes about a second in either precision


@dataclass(frozen=True)
class RegulatorSummary:
    """Samples of the genes and then of any activities. ``columns`` says which of these are the regulators."""

    source: Source
    profile: Profile
    columns: Array

    @property
    def dtype(self) -> type[np.floating[Any]]:
        """The working precision."""
        return np.float32 if len(self.profile.mean) * len(self.columns) >= _SINGLE_FROM else np.float64

    @cached_property
    def cross(self) -> Array:
        """Each variable's correlation with each regulator."""
        cross: Array = self.source(partial(_products, self.profile, self.dtype, self.columns, 1))
        cross /= self.profile.count - 1
        cross[self.columns, np.arange(len(self.columns))] = 1
        return cross

    @cached_property
    def correlations(self) -> RegulatorCorrelations:
        """The correlations with their large components, which take one more pass over the samples."""
        count = self.profile.count
        return RegulatorCorrelations.sketched(
            count,
            self.cross,
            self.columns,
            lambda basis: self.source(partial(_image, self.profile, basis)) / (count - 1),
        )

    @cached_property
    def fourth(self) -> Array:
        """The mean squared product of each variable with each regulator, and in a last column with itself."""
        fourth: Array = self.source(partial(_products, self.profile, self.dtype, self.columns, 2))
        fourth /= self.profile.count
        return fourth


def _products(profile: Profile, dtype: type[np.floating[Any]], columns: Array, power: int, values: Array) -> Array:
    scores = profile.standardise(values, dtype)
    if power == 1:
        return np.asarray(scores.T @ scores[:, columns])
    scores *= scores
    return np.column_stack([scores.T @ scores[:, columns], np.einsum("ij,ij->j", scores, scores)])


def _image(profile: Profile, basis: Array, values: Array) -> Array:
    scores = profile.standardise(values)
    return np.asarray(scores.T @ (scores @ basis))
