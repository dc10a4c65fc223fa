"""The q-values of tested changes, as matrices of targets by regulators."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Array, Matrix, tidy
from ..change.records import ChangeFit, Evidence
from .permutations import Qvalues, qvalues


class ChangeQvalues(NamedTuple):
    """The q-values for a change in each pair, for one in the pair's target, and for each gene's noise.

    The matrices have the form of the fitted change.
    """

    pairs: Matrix
    targets: Matrix
    noise: Array


def change_qvalues(
    fits: Sequence[ChangeFit], tests: Sequence[Evidence], testable: Sequence[bool]
) -> list[ChangeQvalues]:
    """Allow for all the contrasts together. One that is not ``testable``, for want of donors, gets q-values of 1."""
    by_contrast = []
    tests = [_directed(test, fit.score) for fit, test in zip(fits, tests, strict=True)]
    for fit, test, listed, has_test in zip(fits, tests, qvalues(tests), testable, strict=True):
        listed = listed if has_test else _all_ones(listed)
        pairs = _as_matrix(listed.pairs, test, like=fit.change)
        targets = _as_matrix(listed.targets, test, like=fit.change)
        by_contrast.append(ChangeQvalues(pairs=pairs, targets=targets, noise=listed.noise))
    return by_contrast


def _all_ones(like: Qvalues) -> Qvalues:
    return Qvalues._make(np.ones(len(values)) for values in like)


def _as_matrix(values: Array, test: Evidence, like: Matrix) -> Matrix:
    """Put the listed pairs' q-values at their places. In a dense matrix, the other pairs get 1."""
    matrix = sparse.csr_matrix((values, (test.targets, test.regulators)), like.shape)
    if sparse.issparse(like):
        return tidy(matrix)
    listed = matrix.toarray()
    return np.where(listed == 0, 1.0, listed)


def _directed(test: Evidence, score: Matrix) -> Evidence:
    """A joint fit tests a pair of genes. Its evidence goes to the direction that scores higher."""
    if test.certainty is not None:
        return test
    is_turned = score[test.regulators, test.targets] > score[test.targets, test.regulators]
    targets = np.where(is_turned, test.regulators, test.targets)
    regulators = np.where(is_turned, test.targets, test.regulators)
    return test._replace(targets=targets, regulators=regulators)
