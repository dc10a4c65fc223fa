"""Regulators' activities, from the expression of their known targets."""

from functools import partial

import numpy as np

from ..arrays import Array, Matrix
from ..statistics.profile import Profile
from ..statistics.sources import Source

_RIDGE = 3.0  # in targets; 1 to 3 score alike on the measured sets, and more is safer for overlapping regulons


def activities(source: Source, profile: Profile, prior: Matrix) -> Array:
    """``Z P (PᵀP + 3I)⁻¹``, standardised, for standardised genes ``Z`` and a sparse prior ``P`` of genes by regulators.

    The inverse shares a target's expression out among its regulators.
    """
    prior = prior / np.abs(prior.data).mean()
    sums = np.concatenate(source(partial(_sums, profile, prior.multiply(profile.reliability[:, None]).tocsr())))
    solved = np.linalg.solve((prior.T @ prior).toarray() + _RIDGE * np.eye(prior.shape[1]), sums.T).T
    return Profile.of(solved).standardise(solved)


def _sums(profile: Profile, prior: Matrix, values: Array) -> list[Array]:
    return [profile.standardise(values) @ prior]
