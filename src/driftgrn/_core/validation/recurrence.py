"""Whether the strongest edges of one fit come back in another. Matrices are targets by regulators."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..statistics.expression_bins import shuffled_within
from .edges import Agreement, Truth, overlap, strongest

_FEWEST_FOLLOWED = 50  # This many edges are followed, however few were selected.


class Recurrence(NamedTuple):
    """The share of the strongest edges that both fits have, and the first fit's agreement with the second's edges.

    The agreement's p-value is that of the overlap.
    """

    overlap: float
    agreement: Agreement
    truth: Truth


def n_followed(n_selected: int, scored: Array) -> int:
    """How many of the strongest edges to follow: as many as were selected, and at most a tenth of the pairs."""
    wanted = max(n_selected, _FEWEST_FOLLOWED)
    tenth_of_pairs = int(scored.sum()) // 10
    return max(min(wanted, tenth_of_pairs), 1)


def recurrence(
    first: Array, second: Array, scored: Array, bins: Array, count: int, null_seed: int, rng: np.random.Generator
) -> Recurrence | None:
    """Let the ``count`` strongest edges of the second scores stand for known ones. None means that there is none.

    ``scored`` masks the pairs that count, and ``bins`` group the genes by expression for the null. That null is drawn
    from ``null_seed``, so that several methods can meet the same one.
    """
    known = strongest(second, scored, count, rng)
    if not known.any():
        return None
    truth = Truth.of(known, scored)
    strongest_of_first = strongest(first, scored, count, rng)
    n_shared, pvalue = overlap(strongest_of_first, known, bins, np.random.default_rng(null_seed))
    agreement = truth.agreement(first, bins, np.random.default_rng(null_seed))
    return Recurrence(overlap=n_shared / count, agreement=agreement._replace(pvalue=pvalue), truth=truth)


def random_half(unit: Array, stratum: Array, rng: np.random.Generator) -> Array:
    """Mask of the samples in a random half of the units, which takes about half of each stratum.

    Both arrays have a code for each sample, counted from zero. A unit lies in one stratum.
    """
    stratum_of_unit = np.zeros(unit.max() + 1, np.intp)
    stratum_of_unit[unit] = stratum
    # Taking every second unit, in the order of the strata, makes the strata of odd size round up and down in turn.
    place = np.argsort(np.argsort(stratum_of_unit, kind="stable"))
    unit_is_taken = shuffled_within(place % 2 == 0, stratum_of_unit, rng)
    return np.asarray(unit_is_taken[unit])
