"""The direct edges behind a screen's total effects.

The drift that the covariance and the clock gave, called the association, is the prior. Each experiment adds one
equation for each target. For a block of targets at a time, there are four steps:

1. Choose each target's likeliest regulators, its candidates.
2. Find the posterior of their edges.
3. Select the likely edges that the association or the regulator's own experiment backs.
4. Score every pair, selected or not.

Unless a docstring says otherwise, a matrix is of targets by regulators, and genes are standardised.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import logit

from ..arrays import Array, Matrix, dense, from_rows, tidy
from ..network.targets import best_columns, blocks
from .effects import Effects
from .equations import Equations
from .pushes import ACTED, MOVED
from .spike_and_slab import CoefficientPosterior, CoefficientPrior, coordinate_ascent

_CANDIDATES = 16
_CLEAR = 2.0  # An effect of fewer standard errors is taken for none.
_LEAST_DECAY = 0.5  # Edges are divided by their target's self-decay, which is typically 1.

# A candidate ranks by its z-score. The association adds these amounts, for a typical score and for a selected edge.
_BONUS_FOR_SCORE = 3.0
_BONUS_FOR_EDGE = 9.0

# The prior of an edge.
_DEGREE = 2.0  # A gene has this many regulators, before any evidence.
_HIGHEST_RATE = 0.2
_LOG_ODDS_IF_SELECTED = 2.0  # This is for an edge of the association that no experiment can judge.
_LOG_ODDS_A_STANDARD_ERROR = 1.5  # A regulator's own experiment adds this much. Values of 1 and 2 score alike.
_COUNTED_STANDARD_ERRORS = 4.0
_NEW_EDGE_DEVIATION = 0.25  # This is against a self-decay of 1.
_KNOWN_EDGE_DEVIATION = (0.05, 0.5)  # The first is constant, and the second is a share of the edge's weight.

# The scores.
_UNTESTED_SCORE = 2.0  # An edge with no experiment behind it stays below this z-score.
_MOST_SUPPORT = 3.0  # The association's score counts up to this many times that of its typical edge.


@dataclass(frozen=True)
class Association:
    """The fit that ignores the experiments.

    Attributes
    ----------
    drift : sparse matrix of shape (n_genes, n_genes)
    score : array of shape (n_genes, n_regulators)
    regulators : int array of shape (n_regulators,)
        Their indices among the genes.
    deviation : array of shape (n_genes,)
        Each gene's standard deviation, in the data's units.
    has_exact_levels
        Whether genes are measured well enough for one regulator's change to explain another's effect. Counts in single
        cells are not.
    """

    drift: Matrix
    score: Array
    regulators: Array
    deviation: Array
    has_exact_levels: bool


class DirectEdges(NamedTuple):
    """A drift of shape (n_genes, n_genes), its scores, and a mask of the regulators whose experiment worked."""

    drift: sparse.csr_matrix
    score: Array
    tested: Array


def direct_edges(effects: Effects, association: Association) -> DirectEdges:
    """Update the association's drift with the experiments."""
    n_genes = len(association.deviation)
    evidence = _Evidence.of(effects, association)
    score = np.zeros((n_genes, len(association.regulators)), np.float32)
    weights = []
    regulators = []
    for targets in blocks(n_genes):
        block = _Block.of(evidence, targets)
        posterior = block.posterior()
        weights.append(posterior.weight * block.is_selected(posterior) * evidence.decay[targets, None])
        regulators.append(association.regulators[block.candidates])
        score[targets] = block.scores(posterior)
    edges = from_rows(np.vstack(weights), np.vstack(regulators), n_genes)
    return DirectEdges(tidy(edges - sparse.diags(evidence.decay)), score, evidence.equations.was_tested)


@dataclass(frozen=True)
class _Evidence:
    """What all blocks of targets share.

    Attributes
    ----------
    decay : array of shape (n_genes,)
        Each gene's self-decay.
    known_weights : sparse matrix
        The association's edges, each divided by its target's self-decay.
    support : array
        The association's scores, over that of its typical edge.
    reach : array of shape (n_regulators,)
        How widely each regulator's experiment acts, relative to the others.
    gram : array of shape (n_regulators, n_regulators)
        ``XᵀX`` of the regulators' changes over all experiments.
    """

    effects: Effects
    association: Association
    equations: Equations
    decay: Array
    known_weights: Matrix
    support: Array
    reach: Array
    gram: Array

    @classmethod
    def of(cls, effects: Effects, association: Association) -> "_Evidence":
        equations = Equations.of(effects, association.regulators, association.deviation)
        decay = np.maximum(-association.drift.diagonal(), _LEAST_DECAY)
        edges = association.drift - sparse.diags(association.drift.diagonal())
        known_weights = tidy(sparse.diags(1 / decay) @ edges)[:, association.regulators]
        scores_of_edges = association.score[known_weights.nonzero()]
        typical_score = float(np.median(scores_of_edges) if len(scores_of_edges) else association.score.max())
        return cls(
            effects=effects,
            association=association,
            equations=equations,
            decay=decay,
            known_weights=known_weights,
            support=association.score / (typical_score or 1.0),
            reach=reach_of_experiments(equations),
            gram=equations.regulator_changes.T @ equations.regulator_changes,
        )


@dataclass(frozen=True)
class _Block:
    """Some targets, with their candidates.

    Attributes
    ----------
    allowed, known_weights
        Mask of the pairs that may be edges, and the association's weights.
    cross
        ``Xᵀy``: the products of each regulator's changes with each target's, over all experiments.
    own_changes
        The regulators' changes in each target's own experiment. That one is no equation for the target.
    candidates : int array of shape (n_targets, n_candidates)
        The columns of each target's likeliest regulators.
    """

    evidence: _Evidence
    targets: slice
    allowed: Array
    known_weights: Array
    cross: Array
    own_changes: Array
    candidates: Array

    @classmethod
    def of(cls, evidence: _Evidence, targets: slice) -> "_Block":
        """Choose the candidates by their total effect or their z-score alone, and by the association."""
        equations = evidence.equations
        is_other_gene = np.arange(targets.start, targets.stop)[:, None] != evidence.association.regulators
        allowed = is_other_gene & ((evidence.association.score[targets] > 0) | equations.was_tested)
        known_weights = dense(evidence.known_weights[targets])
        cross = equations.responses[:, targets].T @ equations.regulator_changes
        own_experiment = sparse.csr_matrix(evidence.effects.is_own[:, targets].T, dtype=float)
        own_changes = own_experiment @ equations.regulator_changes

        z_alone = np.abs(cross) / np.sqrt(np.maximum(np.diag(evidence.gram) - own_changes**2, 1e-9))
        promise = np.maximum(z_alone, equations.total_z[targets])
        promise = promise + _BONUS_FOR_SCORE * evidence.support[targets] + _BONUS_FOR_EDGE * (known_weights != 0)
        candidates = best_columns(promise * allowed, _CANDIDATES)
        return cls(evidence, targets, allowed, known_weights, cross, own_changes, candidates)

    def of_candidates(self, matrix: Array) -> Array:
        """The candidates' entries of a matrix over this block's targets."""
        return np.take_along_axis(matrix, self.candidates, axis=1)

    @property
    def total_z(self) -> Array:
        """The size of each target's z-score in each regulator's own experiment."""
        return self.evidence.equations.total_z[self.targets]

    @property
    def is_known(self) -> Array:
        """Mask of the candidates that the association selected."""
        return np.asarray(self.of_candidates(self.known_weights) != 0)

    @property
    def is_tested(self) -> Array:
        """Mask of the candidates whose own experiment worked."""
        return np.asarray(self.evidence.equations.was_tested[self.candidates])

    def posterior(self) -> CoefficientPosterior:
        """Regress each target on its candidates, without the target's own experiment."""
        own_changes = self.of_candidates(self.own_changes)
        gram = self.evidence.gram[self.candidates[:, :, None], self.candidates[:, None, :]]
        gram = gram - own_changes[:, :, None] * own_changes[:, None, :]
        noise = self.evidence.equations.gene_noise[self.targets, None]
        return coordinate_ascent(gram / noise[..., None] ** 2, self.of_candidates(self.cross) / noise, self._prior())

    def _prior(self) -> CoefficientPrior:
        reach = self.evidence.reach
        rate = np.minimum(_DEGREE / len(reach) * reach, _HIGHEST_RATE)
        log_odds_if_known = np.where(self.is_tested, 0, _LOG_ODDS_IF_SELECTED)
        log_odds = np.where(self.is_known, log_odds_if_known, logit(rate[self.candidates]))
        # Only a regulator's own experiment moves it for certain, so that one counts for more than its equation.
        excess_z = np.clip(self.of_candidates(self.total_z) - _CLEAR, 0, _COUNTED_STANDARD_ERRORS)
        log_odds = log_odds + _LOG_ODDS_A_STANDARD_ERROR * excess_z
        mean = self.of_candidates(self.known_weights)
        least, share = _KNOWN_EDGE_DEVIATION
        return CoefficientPrior(
            log_odds=np.where(self.of_candidates(self.allowed), log_odds, -np.inf),
            mean=mean,
            deviation=np.where(self.is_known, least + share * np.abs(mean), _NEW_EDGE_DEVIATION),
        )

    def is_selected(self, posterior: CoefficientPosterior) -> Array:
        """Mask of the candidates that become edges."""
        return np.asarray(posterior.is_likely & self.is_backed(posterior) & self.has_possible_sign(posterior))

    def is_backed(self, posterior: CoefficientPosterior) -> Array:
        """Other experiments only correlate two genes, so an edge needs its own one or the association behind it."""
        others_explain_it = (np.abs(posterior.z) < _CLEAR) & self.evidence.association.has_exact_levels
        kept_its_weight = np.abs(posterior.weight) > np.abs(self.of_candidates(self.known_weights)) / 2
        by_association = self.is_known & (kept_its_weight | ~others_explain_it)
        by_experiment = (self.of_candidates(self.total_z) > _CLEAR) & ~others_explain_it
        return np.asarray(by_association | by_experiment)

    def has_possible_sign(self, posterior: CoefficientPosterior) -> Array:
        """With noisy levels, other regulators can explain more than a whole effect. The rest is no opposite edge."""
        sign_of_effect = self.of_candidates(self.evidence.equations.total_sign[self.targets])
        is_contradicted = (self.of_candidates(self.total_z) > MOVED) & (posterior.weight * sign_of_effect < 0)
        return np.asarray(self.evidence.association.has_exact_levels | ~is_contradicted)

    def scores(self, posterior: CoefficientPosterior) -> Array:
        """Score a tested regulator by its experiment, one that was never hit by the association, and others by both."""
        equations = self.evidence.equations
        by_experiment = self._experiment_scores(posterior)
        belief = np.ones(self.cross.shape)
        np.put_along_axis(belief, self.candidates, np.where(self.is_known, (1 + posterior.probability) / 2, 1), axis=1)
        support = self.evidence.support[self.targets]
        by_association = _UNTESTED_SCORE * belief * support / (1 + support)
        if_untested = np.where(equations.was_hit, (by_association + by_experiment) / 2, by_association)
        return np.asarray(np.where(equations.was_tested, by_experiment, if_untested) * self.allowed)

    def _experiment_scores(self, posterior: CoefficientPosterior) -> Array:
        """About the geometric mean of the total effect and the direct one, both as z-scores.

        The association and the experiment's reach raise it, and a detour lowers it.
        """
        support = np.minimum(self.evidence.support[self.targets], _MOST_SUPPORT)
        # The direct effect is far noisier than the total, so an edge that lacks one keeps part of its score.
        direct_z = self.direct_z(posterior) + self.total_z / 2
        score = np.sqrt(self.total_z * direct_z * (1 + support))
        # A detour starts to cost once its weaker step is half as clear as the effect. The 1 is a z-score's own noise.
        directness = np.minimum((self.total_z + 1) / (self.detour_z(posterior) + 1) / 2, 1)
        # Both of these are weak evidence, so only their fourth root counts.
        return np.asarray(score * (directness * self.evidence.reach) ** 0.25)

    def direct_z(self, posterior: CoefficientPosterior) -> Array:
        """The size of each edge's z-score given the other regulators, or 0 if it is no candidate."""
        z = np.zeros(self.cross.shape)
        np.put_along_axis(z, self.candidates, np.abs(posterior.z), axis=1)
        return z

    def detour_z(self, posterior: CoefficientPosterior) -> Array:
        """For each pair, the z-score of the weaker step of the best detour through one of the target's candidates."""
        # A candidate that was never tested passes on what the posterior says that it does.
        inferred_z = np.abs(posterior.z) * posterior.is_likely
        second_step = np.where(self.is_tested, self.of_candidates(self.total_z), inferred_z)
        best = np.zeros(self.cross.shape)
        for candidate, onward in zip(self.candidates.T, second_step.T, strict=True):
            # Here the candidate is the target: its row holds what each regulator's experiment did to it.
            first_step = self.evidence.equations.total_z[self.evidence.association.regulators[candidate]]
            np.maximum(best, np.minimum(first_step, onward[:, None]), out=best)
        return best


def reach_of_experiments(equations: Equations) -> Array:
    """Each tested regulator's mean squared effect, over the mean of them all. The other regulators get 1."""
    tested = equations.was_tested
    if not tested.any():
        return np.ones(len(tested))
    least_reach = 0.2  # An experiment with no effect at all keeps some chance of an edge.
    reach = np.mean(np.minimum(equations.total_z, ACTED) ** 2, axis=0) + least_reach
    return np.where(tested, reach / reach[tested].mean(), 1)
