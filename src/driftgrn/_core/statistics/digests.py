"""A few numbers that stand for many samples, so that a change in their data can be noticed.

Each sample is reduced to two random combinations of its genes, called its projections, which together have shape
(n_samples, 2). Their means and spreads follow the values and the correlations between genes. How they go with a column
follows that column. None of this depends on the order of the samples or of the genes, on sparse storage, or on single
precision.
"""

import numpy as np
import pandas as pd

from ..arrays import Array

N_PROJECTIONS = 2
_TOLERANCE = 1e-5  # This is above the rounding of single precision, and below one changed sample in a cohort.
_COLLINEAR = 1e-6  # A direction this much weaker than a design's strongest is rounding error.
_CONSTANT = 1e-12  # A deviation this small beside the largest value is rounding error.


def name_weights(names: Array) -> Array:
    """Pseudo-random weights from -1 to 1, of shape (n_names, 2), that depend on nothing but each name's text."""
    hashes = pd.util.hash_array(np.array([str(name) for name in names], dtype=object))
    # Each 64-bit hash is cut into two whole numbers below 2³².
    halves = np.column_stack(np.divmod(hashes, np.uint64(2**32)))
    return np.asarray(halves / 2**31 - 1)


def of_values(projections: Array) -> Array:
    """The number of samples, and then each projection's mean and spread, on scales that suit one tolerance."""
    spread = _spread(projections)
    return np.concatenate([[len(projections)], projections.mean(axis=0) / spread, np.log(spread)])


def of_measurement(projections: Array, measurement: Array) -> Array:
    """Each projection's correlation with a measurement."""
    return np.asarray(_standardised(measurement) @ _standardised(projections) / len(measurement))


def of_unit(measurement: Array) -> Array:
    """The logarithm of a measurement's spread, once for each projection."""
    return np.full(N_PROJECTIONS, np.log(_spread(measurement)))


def of_covariate(projections: Array, columns: Array) -> Array:
    """Each projection's multiple correlation with some columns. Their units, signs and order do not matter."""
    design = _standardised(columns)
    slopes = np.linalg.lstsq(design, _standardised(projections), rcond=_COLLINEAR)[0]
    explained = design @ slopes
    return np.asarray(explained.std(axis=0))


def of_grouping(projections: Array, codes: Array) -> Array:
    """The share of each projection's variance that lies between groups. The groups' names do not matter."""
    means = pd.DataFrame(_standardised(projections)).groupby(codes).transform("mean")
    return np.asarray((means**2).mean())


def agree(first: Array, second: Array) -> bool:
    """Whether two digests differ by no more than rounding."""
    return bool(np.allclose(first, second, rtol=_TOLERANCE, atol=_TOLERANCE))


def _spread(values: Array) -> Array:
    """Each column's deviation, or 1 if it is constant."""
    deviation = values.std(axis=0)
    varies = deviation > _CONSTANT * np.abs(values).max(axis=0, initial=0)
    return np.where(varies, deviation, 1.0)


def _standardised(values: Array) -> Array:
    return np.asarray((values - values.mean(axis=0)) / _spread(values))
