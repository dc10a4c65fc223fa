"""A prepared group of samples, and the summaries of it that estimators ask for."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial, reduce
from operator import add
from typing import Any

import numpy as np

from ..arrays import Array
from ..statistics.moments import Moments, squared_products
from ..statistics.nuisance import NuisanceTerms
from ..statistics.profile import Profile
from ..statistics.samples import Samples
from ..statistics.sources import Chunks, Source, held, joined, mapped, unnumbered
from .correlations import RegulatorCorrelations

_SINGLE_FROM = 2 * 10**6  # With fewer pairs, a fit takes about a second in either precision.


@dataclass(frozen=True)
class GroupData:
    """Prepared samples. The variables are the genes, followed by any activities.

    Attributes
    ----------
    chunks, rows
        The samples in chunks, and also in memory where they had to be held.
    known_profile, known_moments
        Their summaries, where those came with the reading and need no other pass.
    columns : int array of shape (n_regulators,), or None
        If each target is fitted by itself, where the regulators' values are among the variables.
    measured
        The profile of the values before their preparation.
    counting : array with a value for each regulator, or None
        The share of each one's variance to put down to counting reads.
    nuisance
        What was regressed out, with its rows in the order of the user's table.
    donor, positions : int arrays of shape (n_samples,)
        Each row's donor, if there are any, and its place in the user's table.
    autocorrelation_length
        The number of successive samples that count as one.
    left_out
        The names of the other samples, by their fault.
    """

    chunks: Chunks
    rows: Samples | None = None
    known_profile: Profile | None = None
    known_moments: Moments | None = None
    columns: Array | None = None
    measured: Profile | None = None
    counting: Array | None = None
    nuisance: NuisanceTerms | None = None
    donor: Array | None = None
    autocorrelation_length: float = 1.0
    positions: Array = field(default_factory=lambda: np.zeros(0, int))
    left_out: dict[str, Array] = field(default_factory=dict)
    _correlations: dict[bytes, RegulatorCorrelations] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, samples: Samples, columns: Array | None = None, autocorrelation_length: float = 1.0) -> "GroupData":
        """From rows that are in memory."""
        return cls(held(samples.balanced), samples, columns=columns, autocorrelation_length=autocorrelation_length)

    @classmethod
    def pooled(cls, groups: Sequence["GroupData"]) -> "GroupData":
        """The samples of all the groups, each of which is moved to the mean of them all."""
        mean = reduce(add, (group.profile for group in groups)).mean
        counts = [group.profile.count for group in groups]
        moved = [mapped(group.chunks, partial(_moved, mean - group.profile.mean)) for group in groups]
        moments = Moments(sum(counts), mean, reduce(add, (group.moments.scatter for group in groups)))
        return cls(joined(moved, counts), known_moments=moments, nuisance=groups[0].nuisance)

    @property
    def depth(self) -> bool:
        """Whether sequencing depth was regressed out."""
        return self.nuisance is not None and self.nuisance.has_depth

    @property
    def source(self) -> Source:
        """The chunks without their rows' numbers."""
        return unnumbered(self.chunks)

    @property
    def samples(self) -> Samples:
        """The rows, of a group that holds them."""
        assert self.rows is not None
        return self.rows

    @cached_property
    def moments(self) -> Moments:
        """The moments of all genes."""
        return self.known_moments or (self.source(Moments.of) if self.rows is None else self.rows.moments)

    @property
    def fourth(self) -> Array:
        """The summed squared products of all pairs of genes."""
        return np.asarray(self.source(partial(squared_products, mean=self.moments.mean)))

    @cached_property
    def profile(self) -> Profile:
        """The profile of the prepared values."""
        return self.known_profile or self.source(Profile.of)

    @property
    def raw(self) -> Profile:
        """The profile of the values as they were measured."""
        return self.measured or self.profile

    @property
    def regulators(self) -> Array:
        """The variables against which the genes are summarised: by default all."""
        return np.arange(len(self.profile.mean)) if self.columns is None else self.columns

    def correlations(self, regulators: Array) -> RegulatorCorrelations:
        """Every variable's correlations with the regulators at these indices among the genes, found once.

        Where each target is fitted by itself, the regulators were fixed when the samples were read.
        """
        columns = regulators if self.columns is None else self.columns
        key = columns.tobytes()
        if key not in self._correlations:
            cross = self.cross[:, columns] if self.columns is None else self.cross
            self._correlations[key] = RegulatorCorrelations.sketched(cross, columns, self.source, self.profile)
        return self._correlations[key]

    @property
    def dtype(self) -> type[np.floating[Any]]:
        """The working precision."""
        return np.float32 if len(self.profile.mean) * len(self.regulators) >= _SINGLE_FROM else np.float64

    @cached_property
    def cross(self) -> Array:
        """Each variable's correlation with each regulator."""
        if self.columns is None:
            return self.moments.correlation
        cross: Array = self.source(partial(_products, self.profile, self.dtype, self.regulators))
        cross /= self.profile.count - 1
        cross[self.regulators, np.arange(len(self.regulators))] = 1
        return cross


def _moved(shift: Array, values: Array, _rows: Array) -> Array:
    return np.asarray(values + shift)


def _products(profile: Profile, dtype: type[np.floating[Any]], columns: Array, values: Array) -> Array:
    scores = profile.standardise(values, dtype)
    return np.asarray(scores.T @ scores[:, columns])
