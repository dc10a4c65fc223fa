"""A screen's experiments as linear equations for the rows of the drift.

When one gene is pushed, every other comes to rest: ``(BΔμ)ᵢ = 0``. With the edges of target ``i`` divided by its
self-decay, that reads ``Δμᵢ = Σⱼ bᵢⱼ Δμⱼ``. So each experiment is one observation in a regression of each gene's change
on the regulators' changes, except for the gene that it was aimed at.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..statistics.outliers import MAD_TO_DEVIATION
from .effects import Effects
from .pushes import MOVED, pushes

_SCALED_FROM = 15  # From this many genes, the spread of an experiment's effects is known well enough.


@dataclass(frozen=True)
class Equations:
    """The regression, with each experiment divided by its noise.

    Attributes
    ----------
    regulator_changes : array of shape (n_experiments, n_regulators)
        The predictors, in the regulators' deviations over the experiment's noise.
    responses : array of shape (n_experiments, n_genes)
        Each gene's change, as a z-score.
    gene_noise : array of shape (n_genes,)
        The noise of one sample of each gene, in its deviations. A response times this is on the predictors' scale.
    total_z : array of shape (n_genes, n_regulators)
        The size of each gene's z-score in the regulator's own experiment, or 0 if there was none.
    total_sign : int array of shape (n_genes, n_regulators)
        The sign of the edge that would give that effect, or 0 if the regulator was not tested.
    was_hit, was_tested : bool arrays of shape (n_regulators,)
        Whether an experiment was aimed at the regulator, and whether that also pushed it.
    """

    regulator_changes: Array
    responses: Array
    gene_noise: Array
    total_z: Array
    total_sign: Array
    was_hit: Array
    was_tested: Array

    @classmethod
    def of(cls, effects: Effects, regulators: Array, deviation: Array) -> "Equations":
        """From the total effects, the regulators' indices among the genes, and every gene's deviation."""
        z = effects.z_of_others
        is_usable = np.isfinite(effects.precision)
        push = pushes(effects, deviation) * is_usable
        gene_noise = effects.noise / deviation
        is_aimed_at = effects.is_own[:, regulators]
        spread = experiment_spread(z)

        # A regulator's change counts only where it is clear, since noise in a predictor shrinks its coefficient.
        standard_errors = np.outer(np.where(is_usable, effects.precision, 0), gene_noise[regulators])
        clear_changes = z[:, regulators] * (np.abs(z[:, regulators]) > MOVED) * standard_errors
        changes = np.where(is_aimed_at, push[:, None], clear_changes)
        experiment_noise = np.where(is_usable, effects.precision * spread, np.inf)
        responses = z / spread[:, None]

        own_experiment = np.argmax(is_aimed_at, axis=0)
        was_hit = np.asarray(is_aimed_at.any(axis=0))
        was_tested = np.asarray((is_aimed_at & (push != 0)[:, None]).any(axis=0))
        if effects.of_many_cells:
            total_z = np.abs(z[own_experiment].T) * was_hit
        else:
            total_z = np.abs(responses[own_experiment].T) * was_hit / responsiveness(responses)[:, None]
        return cls(
            regulator_changes=changes / experiment_noise[:, None],
            responses=responses,
            gene_noise=gene_noise,
            total_z=total_z,
            total_sign=np.sign(z * push[:, None]).astype(np.int8)[own_experiment].T * was_tested,
            was_hit=was_hit,
            was_tested=was_tested,
        )


def experiment_spread(z: Array) -> Array:
    """The robust spread of each experiment's z-scores, and at least 1.

    An experiment whose effects are spread over all genes has a noise that its replicates do not show.
    """
    if z.shape[1] < _SCALED_FROM:
        return np.ones(len(z))
    return np.asarray(np.maximum(MAD_TO_DEVIATION * np.median(np.abs(z), axis=1), 1))


def responsiveness(responses: Array) -> Array:
    """How much more than the median gene each gene responds to all experiments, and at least 1.

    With few samples an experiment, a gene that always responds is weak evidence for any one regulator.
    """
    size = np.sqrt(np.mean(responses**2, axis=0))
    return np.asarray(np.maximum(size / (np.median(size) or 1.0), 1))
