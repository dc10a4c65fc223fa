"""The test statistics of one labelling, where the change is fitted for all genes together."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, off_diagonal
from ..network.data import GroupData
from ..solver.problem import Solver
from .equation import Equation, PooledDrift
from .lasso import NOISE_PENALTY, Lasso
from .paper import fit_paper
from .records import ChangeSettings

_TEST_PENALTY = 1.0  # This is light, so that real changes are fitted nearly whole and do not spill into neighbours.
_TEST_TOL = 2e-2  # This is small beside a z-score's own noise of 1.
_NEGLIGIBLE = 1.5  # Smaller z-scores are mostly noise, and need not be kept for each permutation.
_LEAK = 0.2  # This brings false alarms from a doubled diffusion to about 5% in benchmarks/nulls.py.


class Statistics(NamedTuple):
    """The test statistics of one labelling.

    Attributes
    ----------
    pairs : array of shape (n_pairs,)
        For a change in each pair of genes, in the order of ``np.triu_indices(n_genes, 1)``.
    few_clear, many_faint : float
        For any change at all. One finds a few clear changes, and the other many faint ones.
    noise : array of shape (n_genes,)
        The ``|z|`` of a change in each gene's diffusion.
    variance : float
        The mean squared z-score of the pairs.
    """

    pairs: Array
    few_clear: float
    many_faint: float
    noise: Array
    variance: float = 1.0


def pair_statistics(
    drift: Array | PooledDrift, reference: GroupData, group: GroupData, settings: ChangeSettings
) -> Statistics:
    """The test statistics for a change from the reference to the group, from a quick fit."""
    equation = Equation.of(drift, reference, group, scaled=settings.scale, common_units=not settings.exact, wary=True)
    solver = Solver(tol=_TEST_TOL)
    if settings.exact:
        return _paper_statistics(equation, solver)
    return _lasso_statistics(equation, settings, solver)


def _lasso_statistics(equation: Equation, settings: ChangeSettings, solver: Solver) -> Statistics:
    """A pair's statistic is the excess over 1.5 of its de-biased z-score."""
    lasso = Lasso(equation, settings)
    fit = lasso.first_fit(_TEST_PENALTY, solver)
    fit = lasso.refit(fit, _TEST_PENALTY, solver, reweigh=False)
    z = np.abs(lasso.debiased_z(fit))
    diffusion_z = np.abs(lasso.diffusion_z(fit))

    # A noisier gene leaks a little into each of its pairs, which adds up where all pairs are summed.
    leak = _LEAK * np.maximum(diffusion_z - NOISE_PENALTY, 0) ** 2
    z_without_leak = z / np.sqrt(1 + leak[:, None] + leak)

    def excess_by_pair(z_scores: Array) -> Array:
        excess = np.maximum(z_scores - _NEGLIGIBLE, 0)
        return _stronger_direction(np.where(lasso.allowed, excess, 0))

    squared_studentised = equation.constant**2 * lasso.trust / equation.variance_without_spill
    return Statistics(
        pairs=excess_by_pair(z),
        few_clear=float(np.sum(excess_by_pair(z_without_leak) ** 3)),
        many_faint=float(off_diagonal(squared_studentised).sum()),
        noise=diffusion_z,
        variance=float(np.mean(z[lasso.allowed] ** 2)),
    )


def _paper_statistics(equation: Equation, solver: Solver) -> Statistics:
    """A pair's statistic is the size of its change. The paper has no change of diffusion."""
    pairs = _stronger_direction(fit_paper(equation, solver).score)
    difference = equation.group_covariance - equation.reference_covariance
    squared_studentised = difference**2 / equation.difference_variance
    return Statistics(
        pairs=pairs,
        few_clear=float(np.sum(pairs**3)),
        many_faint=float(off_diagonal(squared_studentised).sum()),
        noise=np.zeros(len(difference)),
    )


def _stronger_direction(scores: Array) -> Array:
    """The larger of each pair's two scores, as a flattened upper triangle."""
    above_diagonal = ~np.tri(len(scores), dtype=bool)
    return np.asarray(np.maximum(scores, scores.T)[above_diagonal])
