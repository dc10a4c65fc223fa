"""What a fit of a change is asked, and what it and its test return."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ..arrays import Array, Matrix
from ..solver.problem import Problem, Solution, Solver


@dataclass(frozen=True)
class ChangeSettings:
    """Every choice behind a perturbation fit.

    Attributes
    ----------
    exact : bool
        Whether to use the paper's algorithm, and not the lasso.
    by_target : bool
        Whether each target is fitted by itself, as a regression on the regulators.
    penalty : float or None
        In sampling deviations. By default it grows with the number of regulators.
    scale : bool
        Whether the drift is in standardised units.
    regulators : bool array of shape (n_genes,), or None
        The genes that may regulate, which by default are all.
    solver : Solver
    reliability : array of shape (n_variables,), or None
        From 0 to 1, how far each gene or activity is believed.
    """

    exact: bool = False
    by_target: bool = False
    penalty: float | None = None
    scale: bool = True
    regulators: Array | None = None
    solver: Solver = field(default_factory=Solver)
    reliability: Array | None = None


class ChangeSizes(NamedTuple):
    """How large each pair's change may be, whether or not it was selected. Matrices have targets in their rows.

    Attributes
    ----------
    z, error : matrices of shape (n_genes, n_genes)
        The signed z-score of the change, and its standard error in the drift's units. Their product is an estimate that
        no penalty has shrunk.
    reference : matrix of shape (n_genes, n_genes)
        The edge's weight before the change.
    typical_error : float
        The standard error of a typical pair of standardised genes, in the time in which self-decay is about 1.
    n_pairs : int
        The number of pairs among which a change has to stand out.
    """

    z: Matrix
    error: Matrix
    reference: Matrix
    typical_error: float
    n_pairs: int

    def widened(self, factor: float) -> "ChangeSizes":
        """The same estimates, with errors that are larger by this factor."""
        return self._replace(z=self.z / factor, error=self.error * factor, typical_error=self.typical_error * factor)


@dataclass(frozen=True)
class ChangeFit:
    """A perturbation with its edge scores.

    Attributes
    ----------
    change, score : matrices of shape (n_genes, n_genes)
        ``ΔB`` in the drift's units, and the score that ranks its edges. Rows are targets.
    problem, solution
        What was solved, unless each target was fitted by itself, and how the solver fared.
    eta : float
        The paper's bound on the residual.
    penalty : float
        The lasso's, in sampling deviations.
    noise : array of shape (n_genes, 2), or None
        Each gene's diffusion in the group over that in the reference, and the z-score of their difference.
    by_chance : float
        The number of changes that noise alone would select.
    sizes : ChangeSizes or None
        The paper's algorithm has none, and nor has a quick refit.
    """

    change: Matrix
    score: Matrix
    problem: Problem | None
    solution: Solution
    eta: float = 0.0
    penalty: float = 0.0
    noise: Array | None = None
    by_chance: float = 0.0
    sizes: ChangeSizes | None = None


class Evidence(NamedTuple):
    """The scores under the true labels, beside those under each permutation.

    Attributes
    ----------
    pvalue : float
        For any change at all.
    targets, regulators, scores : arrays of shape (n_listed,)
        The two genes of each pair that has a score, and that score.
    null : list of arrays
        Each permutation's scores, of pairs or, where the test is of targets, of each target's best pair.
    noise : array of shape (n_genes,)
        The ``|z|`` of a change in each gene's diffusion.
    null_noise : list of arrays of shape (n_genes,)
        The same under each permutation.
    certainty : array of shape (n_listed,), or None
        Where the test is of targets, the chance that a pair names the right regulator.
    null_variance : float
        Where the test is of pairs, their mean squared z-score under the permutations.
    """

    pvalue: float
    targets: Array
    regulators: Array
    scores: Array
    null: list[Array]
    noise: Array
    null_noise: list[Array]
    certainty: Array | None = None
    null_variance: float = 1.0
