"""Which rows change labels together, and the contrast that each labelling asks for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..arrays import Array
from .resampling import labellings, n_labellings
from .samples import donor_weights, indicators

_UNITS = 128  # about as many as are formed; more cost time, and add next to no power
_PER_GROUP = 8  # units that even the smallest group is to have
_MOST = 256  # units of one label in a stratum; the rest of a far larger group keeps its label
FEW_VALUES = 12  # up to this many, a column's values are groups


def codes_of(*keys: Array) -> Array:
    """Number the combinations of some keys from zero, in sorted order."""
    codes = np.zeros(len(keys[0]), np.intp)
    for key in keys:
        own = np.unique(key, return_inverse=True)[1]
        codes = np.unique(codes * (own.max() + 1) + own, return_inverse=True)[1]
    return codes


def _varies(values: Array, by: Array) -> Array:
    return _distinct(values, by) > 1


def _firsts(codes: Array) -> Array:
    return np.unique(codes, return_index=True)[1]


@dataclass(frozen=True)
class Design:
    """Rows with a ``label``, which is 0 or 1 for two groups and any number for a trend.

    The rows of a ``unit`` change labels together, and only with units of the same ``stratum``. Labels are compared
    only between rows of one ``kind``, such as a cell type. ``mass`` is how much each row weighs.
    """

    label: Array
    unit: Array
    stratum: Array
    kind: Array
    mass: Array
    donors: bool

    @classmethod
    def of(cls, label: Array, donor: Array | None, kind: Array, mass: Array | None = None) -> "Design":
        """Rows are units or, with donors, a donor's rows of one label. A donor with several is a stratum alone."""
        mass = np.ones(len(label)) if mass is None else mass
        if donor is None:
            return cls(label, np.arange(len(label)), codes_of(kind), codes_of(kind), mass, False)
        paired = np.where(_varies(label, donor), pd.factorize(donor)[0], -1)
        whole = not _varies(kind, donor)[paired < 0].any()
        stratum = codes_of(paired, np.where((paired < 0) & whole, kind, 0))
        return cls(label, pd.factorize(codes_of(donor, label))[0], stratum, codes_of(paired, kind), mass, True)

    @classmethod
    def balanced(cls, label: Array, donor: Array | None, kind: Array, group: Array) -> "Design":
        """The same, with masses such that no donor weighs more than the median one of the same ``group``."""
        mass = np.ones(len(label))
        if donor is not None:
            for code in np.unique(group):
                mass[group == code] = donor_weights(donor[group == code])
        return cls.of(label, donor, kind, mass)

    def take(self, rows: Array) -> "Design":
        """The same rows in another order."""
        return Design(
            self.label[rows], self.unit[rows], self.stratum[rows], self.kind[rows], self.mass[rows], self.donors
        )

    def coarse(self, rng: np.random.Generator | None) -> "Design":
        """Merge many units into blocks of like labels: at random or, with no generator, as the rows come.

        Blocks of exchangeable rows are exchangeable, and a labelling of them costs only a sum of their moments.
        """
        rows = _firsts(self.unit)
        label, stratum = self.label[rows], self.stratum[rows]
        group = codes_of(label) if len(np.unique(label)) <= FEW_VALUES else np.zeros(len(rows), np.intp)
        size = max(min(len(rows) // _UNITS, np.bincount(group).min() // _PER_GROUP), 1)
        run = codes_of(stratum, group)
        order, lengths = np.lexsort((rows if rng is None else rng.random(len(rows)), label, run)), np.bincount(run)
        place = np.argsort(order) - (np.cumsum(lengths) - lengths)[run]
        block = np.minimum(place * np.maximum(np.round(lengths / size), 1)[run] // lengths[run], _MOST)
        unit, kept = codes_of(run, block)[self.unit], np.where(block == _MOST, run, -1)[self.unit]
        means = np.bincount(unit, self.label) / np.bincount(unit)
        labels = self.label if group.any() else means[unit]
        return Design(labels, unit, codes_of(self.stratum, kept), self.kind, self.mass, self.donors)

    @cached_property
    def cell(self) -> Array:
        """Each row's combination of unit and kind, over which moments are summed."""
        return codes_of(self.unit, self.kind)

    @cached_property
    def masses(self) -> Array:
        """The mass of each cell."""
        return np.bincount(self.cell, self.mass)

    @cached_property
    def units(self) -> tuple[Array, Array]:
        """The label and the stratum of each unit."""
        rows = _firsts(self.unit)
        return self.label[rows], self.stratum[rows]

    @property
    def smallest_pvalue(self) -> float:
        """The smallest p-value that any number of permutations could give."""
        labels, strata = self.units
        return 1 / n_labellings(labels, strata)

    def permuted(self, count: int, rng: np.random.Generator) -> Array:
        """The contrast of the true labels, and then those of permuted ones: a row each, with a weight for each cell."""
        labels, strata = self.units
        others = labellings(labels, strata, count, rng, donors=self.donors) if count else []
        return self._contrasts(np.array([labels, *others], float), np.ones((1 + len(others), len(labels))))

    def halves(self, count: int, rng: np.random.Generator) -> Array:
        """The contrasts of the true labels in random halves of the units. A paired donor is taken or left whole."""
        labels, strata = self.units
        paired = _varies(labels, strata) & self.donors & (np.bincount(strata)[strata] == _distinct(labels, strata))
        whole = codes_of(np.where(paired, strata, -1), np.where(paired, -1, np.arange(len(labels))))
        few = len(np.unique(labels)) <= FEW_VALUES
        pool = codes_of(paired, np.where(paired | (not few), 0, labels))[_firsts(whole)]
        ranks = pd.DataFrame(rng.random((len(pool), count))).groupby(pool).rank().to_numpy().T
        taken = (ranks <= (np.bincount(pool)[pool] + 1) // 2)[:, whole]
        return self._contrasts(np.tile(labels.astype(float), (count, 1)), taken)

    def _contrasts(self, labels: Array, taken: Array) -> Array:
        rows = _firsts(self.cell)
        labels, taken, kinds = labels[:, self.unit[rows]], taken[:, self.unit[rows]], indicators(self.kind[rows])
        masses = taken * self.masses
        means = (kinds @ (masses * labels).T) / np.maximum(kinds @ masses.T, 1e-300)
        return np.asarray((labels - means[self.kind[rows]].T) * taken)


def _distinct(values: Array, by: Array) -> Array:
    return np.asarray(pd.Series(values).groupby(by).transform("nunique"))
