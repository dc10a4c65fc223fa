"""The q-values of tested changes, as matrices of targets by regulators."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Array, Matrix, in_form_of
from ..change.perturbation import ChangeFit, Evidence
from .permutations import Qvalues, qvalues


class ChangeQvalues(NamedTuple):
    """The q-values for a change in each pair, for one in the pair's target, and for each gene's noise.

    The matrices have the form of the fitted change. Only a fit for each target by itself has ``targets``.
    """

    pairs: Matrix
    targets: Matrix | None
    noise: Array


def change_qvalues(
    fits: Sequence[ChangeFit], tests: Sequence[Evidence], testable: Sequence[bool]
) -> list[ChangeQvalues]:
    """Allow for all the contrasts together. One that is not ``testable``, for want of donors, gets q-values of 1."""
    found = []
    for fit, test, rates, has_test in zip(fits, tests, qvalues(tests), testable, strict=True):
        if not has_test:
            rates = Qvalues(*(np.ones(len(values)) for values in rates))
        pairs = _as_matrix(rates.pairs, test, fit.change)
        if test.certainty is None:
            found.append(ChangeQvalues(_in_stronger_direction(pairs, fit.score), None, rates.noise))
        else:
            found.append(ChangeQvalues(pairs, _as_matrix(rates.targets, test, fit.change), rates.noise))
    return found


def _as_matrix(values: Array, test: Evidence, like: Matrix) -> Matrix:
    return in_form_of(sparse.csr_matrix((values, (test.targets, test.regulators)), like.shape), like)


def _in_stronger_direction(pairs: Array, score: Array) -> Array:
    """A joint fit tests a pair of genes. Its q-value goes to the direction that scores higher, and the other gets 1."""
    directed = (pairs + pairs.T) * (score >= score.T)
    return np.where(directed == 0, 1.0, directed)
