"""What a knockout would do, how sure that is, and how well such predictions did on a screen."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Matrix
from ..estimators.base import Estimator
from ..network.selection import PENALTY_DEVIATIONS
from ..network.units import standardised
from ..screens.effects import Effects
from ..screens.prediction import Validation, stabilised, steady_state
from ..screens.pushes import typical_push
from ..screens.sharing import shared_response
from ..statistics.parallel import replicate
from ..statistics.resampling import ResamplingBlocks

_NORMAL = 1.96  # A 95% interval reaches this many standard errors to either side.
_ONE_SIDED = 1.645  # A normal value falls this far below its mean one time in twenty.
_CLEARLY = 0.95  # A prediction needs under this share of the baseline's squared error to be worth an experiment.
_HALVES = 10  # This many refits are behind an interval.
_CENTRED_PUSH = -2.0  # Where the values have no zero, a knockout lowers its gene by this many deviations.


class Response(NamedTuple):
    """Each gene's ``change`` and its standard ``error``, in the data's units. An error that is not known is NaN."""

    change: Array
    error: Array

    @property
    def interval(self) -> tuple[Array, Array]:
        """The lower and the upper end of a 95% interval."""
        return self.change - _NORMAL * self.error, self.change + _NORMAL * self.error


@dataclass(frozen=True)
class Knockout:
    """The genes at the indices ``held`` are moved by ``push`` deviations. ``deviation`` has that of every gene."""

    held: Array
    push: Array
    deviation: Array

    @classmethod
    def to_zero(cls, held: Array, mean: Array, deviation: Array) -> "Knockout":
        """Take the genes from their mean to zero."""
        has_zero = mean[held] > deviation[held] / 20
        return cls(held, np.where(has_zero, -mean[held] / deviation[held], _CENTRED_PUSH), deviation)

    def response(
        self, system: Matrix, estimator: Estimator, units: ResamplingBlocks | None, rng: np.random.Generator
    ) -> Response:
        """Where a stable, standardised drift comes to rest. Its error needs the resampling ``units``.

        Refits on halves show how the fitted edges vary. They cannot show an edge that is too weak to be found, which
        every refit misses alike, so the interval also allows for one such edge from each held gene.
        """
        change = steady_state(system, self.held, self.push)
        error = np.full(len(change), np.nan)
        if units is not None and len(units) > 1:
            in_halves = np.array(replicate(partial(self._in_half, estimator, units), _HALVES, rng, None, "resamples"))
            sampling_error = np.sqrt(np.mean((in_halves - change) ** 2, axis=0))
            n_independent = len(units.samples) / estimator.clock.memory
            error = np.hypot(sampling_error, _missable_edge(n_independent) * np.linalg.norm(self.push) / _NORMAL)
            error[self.held] = 0
        return Response(change * self.deviation, error * self.deviation)

    def _in_half(self, estimator: Estimator, units: ResamplingBlocks, rng: np.random.Generator) -> Array:
        fit = estimator.fit_resample(units.half(rng, ordered=estimator.uses_order))
        system, _ = stabilised(standardised(fit.drift, estimator.scale, self.deviation))
        return steady_state(system, self.held, self.push)


def _missable_edge(n_samples: float) -> float:
    """The size of an edge, over its target's self-decay, that a fit to this many samples misses one time in twenty.

    An edge gives its two genes a correlation of half that size, which has to pass the penalty.
    """
    return float(2 * (PENALTY_DEVIATIONS + _ONE_SIDED) / np.sqrt(n_samples))


def response_in_screen(
    effects: Effects, measured: list[int], held: Array, system: Matrix, deviation: Array, validation: Validation | None
) -> Response:
    """Add the effects of the experiments that were ``measured`` to the predicted effects of the genes ``held``.

    The response that all experiments share is counted once. The held genes are pushed as the screen's targets were.
    """
    change = effects.change[measured].sum(axis=0) + (1 - len(measured)) * shared_response(effects)
    variance = np.sum(effects.error[measured] ** 2, axis=0)
    if len(held):
        push = typical_push(effects, deviation) - change[held] / deviation[held]
        predicted = steady_state(system, held, push)
        change = change + predicted * deviation
        variance = variance + _prediction_variance(validation, predicted) * deviation**2
    return Response(change, np.sqrt(variance))


def _prediction_variance(validation: Validation | None, predicted: Array) -> Array:
    """Each gene's squared error on the targets that were left out, and more for a large response."""
    if validation is None:
        return np.full(len(predicted), np.nan)
    squared_errors = (validation.predicted - validation.measured) ** 2
    squared_sizes = validation.predicted**2
    slope = np.sum(squared_errors * squared_sizes) / (np.sum(squared_sizes**2) + 1e-30)
    return np.asarray(squared_errors.mean(axis=0) + min(float(slope), 1.0) * predicted**2)


class PredictionTest(NamedTuple):
    """The mean squared error for each left-out target, of the prediction and of the mean response, and the verdict."""

    errors: Array
    baseline_errors: Array
    correlation: float
    pvalue: float
    beats_baseline: bool

    @classmethod
    def of(cls, validation: Validation, level: float) -> "PredictionTest":
        """Test, at this significance level, whether the predictions are the closer ones."""
        from scipy.stats import wilcoxon  # This is slow to import.

        errors = np.mean((validation.predicted - validation.measured) ** 2, axis=1)
        baseline_errors = np.mean((validation.baseline - validation.measured) ** 2, axis=1)
        pvalue = 1.0
        if (errors != baseline_errors).any():
            pvalue = float(wilcoxon(errors, baseline_errors, alternative="less").pvalue)
        correlation = 0.0
        if validation.predicted.any():
            correlation = float(np.corrcoef(validation.predicted.ravel(), validation.measured.ravel())[0, 1])
        # A prediction of no change also beats a mean that is mostly noise, and has learnt nothing.
        errors_of_no_change = np.mean(validation.measured**2, axis=1)
        to_beat = min(baseline_errors.sum(), errors_of_no_change.sum())
        beats_baseline = bool(pvalue <= level and errors.sum() < _CLEARLY * to_beat)
        return cls(errors, baseline_errors, correlation, pvalue, beats_baseline)
