"""A prepared group of samples, and the summaries of it that estimators ask for."""

from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from ..arrays import Array
from ..statistics.moments import Moments, squared_products
from ..statistics.profile import Profile, Source, held
from ..statistics.samples import Samples
from .correlations import RegulatorCorrelations
from .summary import RegulatorSummary


@dataclass(frozen=True)
class GroupData:
    """Samples that are read from ``source`` in chunks, and are also in ``rows`` where they had to be held.

    ``measured`` profiles the values before their preparation, and ``counting`` is the share of each gene's variance
    to put down to counting. If each target is fitted by itself, ``columns`` says where the regulators' values are.
    ``positions`` are the rows' places in the user's table, and ``outliers`` names those that were left out.
    """

    source: Source
    rows: Samples | None = None
    columns: Array | None = None
    measured: Profile | None = None
    accumulated: Moments | None = None
    counting: Array | None = None
    autocorrelation_length: float = 1.0
    positions: Array = field(default_factory=lambda: np.zeros(0, int))
    outliers: Array = field(default_factory=lambda: np.zeros(0, object))
    _correlations: dict[bytes, RegulatorCorrelations] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, samples: Samples, columns: Array | None = None, autocorrelation_length: float = 1.0) -> "GroupData":
        """From rows that are in memory."""
        return cls(held(samples.balanced), samples, columns, autocorrelation_length=autocorrelation_length)

    @property
    def samples(self) -> Samples:
        """The rows, of a group that holds them."""
        assert self.rows is not None
        return self.rows

    @property
    def moments(self) -> Moments:
        """The moments of all genes."""
        return self.accumulated or self.samples.moments

    @property
    def fourth(self) -> Array:
        """The summed squared products of all pairs of genes."""
        return np.asarray(self.source(partial(squared_products, mean=self.moments.mean)))

    @cached_property
    def profile(self) -> Profile:
        """The profile of the prepared values."""
        return self.measured if self.rows is None and self.measured else self.source(Profile.of)

    @property
    def raw(self) -> Profile:
        """The profile of the values as they were measured."""
        return self.measured or self.profile

    @cached_property
    def summary(self) -> RegulatorSummary:
        """The genes against the regulators only."""
        assert self.columns is not None
        return RegulatorSummary(self.source, self.profile, self.columns)

    def correlations(self, genes: Array) -> RegulatorCorrelations:
        """Every gene's correlations with these regulators, found once."""
        if self.columns is not None:
            return self.summary.correlations
        if genes.tobytes() not in self._correlations:
            self._correlations[genes.tobytes()] = RegulatorCorrelations.of(self.moments, genes)
        return self._correlations[genes.tobytes()]
