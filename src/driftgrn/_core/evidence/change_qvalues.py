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
    by_contrast = []
    for fit, test, listed, has_test in zip(fits, tests, qvalues(tests), testable, strict=True):
        by_contrast.append(_as_matrices(listed if has_test else _all_ones(listed), fit, test))
    return by_contrast


def _all_ones(like: Qvalues) -> Qvalues:
    return Qvalues._make(np.ones(len(values)) for values in like)


def _as_matrices(listed: Qvalues, fit: ChangeFit, test: Evidence) -> ChangeQvalues:
    """Put the q-values of the pairs that the test lists at their places."""
    pairs = _as_matrix(listed.pairs, test, like=fit.change)
    is_joint_fit = test.certainty is None
    if is_joint_fit:
        return ChangeQvalues(pairs=_in_stronger_direction(pairs, fit.score), targets=None, noise=listed.noise)
    targets = _as_matrix(listed.targets, test, like=fit.change)
    return ChangeQvalues(pairs=pairs, targets=targets, noise=listed.noise)


def _as_matrix(values: Array, test: Evidence, like: Matrix) -> Matrix:
    matrix = sparse.csr_matrix((values, (test.targets, test.regulators)), like.shape)
    return in_form_of(matrix, like)


def _in_stronger_direction(pairs: Array, score: Array) -> Array:
    """A joint fit tests a pair of genes. Its q-value goes to the direction that scores higher, and the other gets 1."""
    in_both_directions = pairs + pairs.T
    is_listed = in_both_directions != 0
    is_stronger = score >= score.T
    return np.where(is_listed & is_stronger, in_both_directions, 1.0)
