"""Which rows change labels together, and the contrast that each labelling asks for."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..arrays import Array
from .resampling import labellings, n_labellings
from .samples import donor_weights, indicators

_UNITS = 128  # About this many units are formed. More cost time, and add next to no power.
_UNITS_PER_GROUP = 8  # Even the smallest group is to have this many units.
_MOST_BLOCKS = 256  # A label has at most this many units in a stratum. The rest of a far larger group keeps its label.
FEW_VALUES = 12  # Up to this many, a column's values are groups.


def codes_of(*keys: Array) -> Array:
    """Number the combinations of some keys from zero, in sorted order. Each key has a value for each row."""
    codes = np.zeros(len(keys[0]), np.intp)
    for key in keys:
        _, key_codes = np.unique(key, return_inverse=True)
        _, codes = np.unique(codes * (key_codes.max() + 1) + key_codes, return_inverse=True)
    return codes


@dataclass(frozen=True)
class Design:
    """Labelled rows, and the ways in which their labels may be permuted. Each array has shape (n_samples,).

    A *cell* is a cell of the design, not a biological one: the rows of one unit that are of one kind. A *contrast* has
    a weight for each cell, which is its label less the mean label of its kind.

    Attributes
    ----------
    label
        0 or 1 for two groups, and any number for a trend.
    unit
        The rows of a unit change labels together.
    stratum
        Units exchange labels only within a stratum.
    kind
        Labels are compared only between rows of one kind, such as a cell type.
    mass
        How much each row weighs.
    donors
        Whether the units come from donors, and not from single rows.
    """

    label: Array
    unit: Array
    stratum: Array
    kind: Array
    mass: Array
    donors: bool

    @classmethod
    def of(cls, label: Array, donor: Array | None, kind: Array, mass: Array | None = None) -> "Design":
        """Each row is a unit or, with donors, a donor's rows of one label are.

        A donor with several labels is paired, and is both a stratum and a kind alone.
        """
        if mass is None:
            mass = np.ones(len(label))
        if donor is None:
            unit = np.arange(len(label))
            return cls(label=label, unit=unit, stratum=codes_of(kind), kind=codes_of(kind), mass=mass, donors=False)

        is_paired = _n_distinct(label, within=donor) > 1
        paired_donor = np.where(is_paired, pd.factorize(donor)[0], -1)
        # Unpaired donors are permuted whole, so the kinds can be their strata only if each donor is of one kind.
        kinds_are_strata = (_n_distinct(kind, within=donor)[~is_paired] <= 1).all()
        unpaired_stratum = np.where(~is_paired & kinds_are_strata, kind, 0)
        return cls(
            label=label,
            unit=pd.factorize(codes_of(donor, label))[0],
            stratum=codes_of(paired_donor, unpaired_stratum),
            kind=codes_of(paired_donor, kind),
            mass=mass,
            donors=True,
        )

    @classmethod
    def balanced(cls, label: Array, donor: Array | None, kind: Array, group: Array) -> "Design":
        """A design with masses such that no donor weighs more than the median one of the same ``group``."""
        mass = np.ones(len(label))
        if donor is not None:
            for code in np.unique(group):
                in_group = group == code
                mass[in_group] = donor_weights(donor[in_group])
        return cls.of(label, donor, kind, mass)

    def take(self, rows: Array) -> "Design":
        """The same rows in another order."""
        return Design(
            label=self.label[rows],
            unit=self.unit[rows],
            stratum=self.stratum[rows],
            kind=self.kind[rows],
            mass=self.mass[rows],
            donors=self.donors,
        )

    def renumbered(self) -> "Design":
        """The same design, with its units and strata numbered as their rows come."""
        return replace(self, unit=pd.factorize(self.unit)[0], stratum=pd.factorize(self.stratum)[0])

    def coarse(self, rng: np.random.Generator | None) -> "Design":
        """Merge many units into blocks of like labels: at random or, with no generator, as the rows come.

        Blocks of exchangeable rows are exchangeable, and a labelling of them costs only a sum of their moments.
        """
        labels, strata = self.units
        n_units = len(labels)
        group = codes_of(labels) if _are_groups(labels) else np.zeros(n_units, np.intp)
        smallest_group = np.bincount(group).min()
        block_size = max(min(n_units // _UNITS, smallest_group // _UNITS_PER_GROUP), 1)

        # A block never mixes strata or groups.
        pool = codes_of(strata, group)
        tie_break = _first_rows(self.unit) if rng is None else rng.random(n_units)
        block = np.minimum(_blocks_within(pool, labels, tie_break, block_size), _MOST_BLOCKS)
        merged_unit = codes_of(pool, block)[self.unit]

        # The surplus of a very large pool is one block. It gets a stratum of its own, and so keeps its label.
        surplus = np.where(block == _MOST_BLOCKS, pool, -1)[self.unit]

        label = self.label
        if not group.any():
            # Along a trend a block's labels differ, so its rows all take their mean.
            mean_labels = np.bincount(merged_unit, self.label) / np.bincount(merged_unit)
            label = mean_labels[merged_unit]
        return replace(self, label=label, unit=merged_unit, stratum=codes_of(self.stratum, surplus))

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
        rows = _first_rows(self.unit)
        return self.label[rows], self.stratum[rows]

    @property
    def smallest_pvalue(self) -> float:
        """The smallest p-value that any number of permutations could give."""
        labels, strata = self.units
        return 1 / n_labellings(labels, strata)

    def permuted(self, count: int, rng: np.random.Generator) -> Array:
        """The contrast of the true labels and then those of permuted ones, of shape (n_labellings, n_cells)."""
        labels, strata = self.units
        permuted_labels = labellings(labels, strata, count, rng, donors=self.donors) if count else []
        all_labels = np.array([labels, *permuted_labels], float)
        return self._contrasts(all_labels, is_taken=np.ones(all_labels.shape, bool))

    def halves(self, count: int, rng: np.random.Generator) -> Array:
        """The contrasts of the true labels in random halves of the units, of shape (count, n_cells).

        A paired donor is taken or left whole.
        """
        labels, strata = self.units
        is_paired = self._is_paired_unit()
        # A subject is what is taken or left: all of a paired donor's units, or any other unit alone.
        subject = codes_of(np.where(is_paired, strata, -1), np.where(is_paired, -1, np.arange(len(labels))))
        # Half is taken of the paired donors, and half of the other subjects of each group.
        group = np.where(is_paired, 0, labels) if _are_groups(labels) else np.zeros(len(labels))
        pool_of_subject = codes_of(is_paired, group)[_first_rows(subject)]
        is_taken = _random_halves(pool_of_subject, count, rng)[:, subject]
        return self._contrasts(np.tile(labels.astype(float), (count, 1)), is_taken)

    def _is_paired_unit(self) -> Array:
        """Mask of the units of paired donors. Such a donor is a stratum of several units, whose labels all differ."""
        labels, strata = self.units
        n_labels = _n_distinct(labels, within=strata)
        n_units = np.bincount(strata)[strata]
        return np.asarray(self.donors & (n_labels > 1) & (n_labels == n_units))

    def _contrasts(self, labels: Array, is_taken: Array) -> Array:
        """Each cell's label less the weighted mean label of its kind, or zero if the cell is not taken.

        Both arguments have shape (n_contrasts, n_units), and the result has shape (n_contrasts, n_cells).
        """
        rows = _first_rows(self.cell)
        unit_of_cell = self.unit[rows]
        kind_of_cell = self.kind[rows]
        cell_labels = labels[:, unit_of_cell]
        cell_is_taken = is_taken[:, unit_of_cell]
        taken_masses = cell_is_taken * self.masses
        by_kind = indicators(kind_of_cell)
        mean_labels = (by_kind @ (taken_masses * cell_labels).T) / np.maximum(by_kind @ taken_masses.T, 1e-300)
        return np.asarray((cell_labels - mean_labels[kind_of_cell].T) * cell_is_taken)


def _blocks_within(pool: Array, labels: Array, tie_break: Array, block_size: int) -> Array:
    """Sort each pool's units by label, cut them evenly into blocks of about this size, and number those from zero.

    All arrays have shape (n_units,).
    """
    pool_sizes = np.bincount(pool)
    pool_starts = np.cumsum(pool_sizes) - pool_sizes
    order = np.lexsort((tie_break, labels, pool))
    place_in_pool = np.argsort(order) - pool_starts[pool]
    n_blocks = np.maximum(np.round(pool_sizes / block_size), 1)
    return np.asarray(place_in_pool * n_blocks[pool] // pool_sizes[pool])


def _random_halves(pool: Array, count: int, rng: np.random.Generator) -> Array:
    """Masks of shape (count, n_subjects), each of which takes a random half of every pool, rounded up."""
    draws = pd.DataFrame(rng.random((len(pool), count)))
    ranks_in_pool = draws.groupby(pool).rank().to_numpy().T
    half_sizes = (np.bincount(pool) + 1) // 2
    return np.asarray(ranks_in_pool <= half_sizes[pool])


def _are_groups(labels: Array) -> bool:
    """Whether the labels have few enough values to be groups."""
    return len(np.unique(labels)) <= FEW_VALUES


def _first_rows(codes: Array) -> Array:
    """The first row that has each code."""
    return np.unique(codes, return_index=True)[1]


def _n_distinct(values: Array, *, within: Array) -> Array:
    """For each row, the number of different values among the rows that share its code in ``within``."""
    return np.asarray(pd.Series(values).groupby(within).transform("nunique"))
