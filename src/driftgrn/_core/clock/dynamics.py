"""What a clock reveals about the dynamics."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..arrays import Array
from ..solver.losses import Spectrum
from ..statistics.samples import Samples, window_means
from .circularity import bends, follows_from_genes

BLOCKS = 12  # 2,048 sign patterns: cheap to enumerate, and enough for p below 0.001
SIGNIFICANCE = 0.01  # stricter than 0.05, since a false arrow changes the estimator
TRAJECTORY_REACH = 0.2  # share of a trajectory over which a cell's future is sought
_FAINT = 0.1  # the blend weighs an arrow by its noise, so a doubtful one costs little
_UNMISTAKABLE = 0.0005  # the smallest p-value that the blocks can give
_COMPONENTS = 60  # bounds the cost; a panel of 48 genes is used whole
_MAX_LAG = 256  # bounds the cost of trying lags
_MAX_BLOCK = 10_000  # rows a block; bounds the cost
_MIN_MEMORY = 1.2  # less than this comes as easily from a weak trend in a small cohort
_MIN_TREND = 0.2  # share of the variance that must follow the clock along a trajectory
_STATIONARY_SPANS = 10  # correlation times that a series must last to have settled
_SIGNS = np.array([(1, *signs) for signs in product((1, -1), repeat=BLOCKS - 1)], dtype=float)


@dataclass(frozen=True)
class ClockDiagnostics:
    """What the order of the samples shows.

    ``regime`` is ``"stationary"`` (long runs), ``"transient"`` (runs too short to settle) or
    ``"trajectory"`` (independent cells whose mean moves with the clock). ``pvalue`` tests for an arrow of
    time, and ``agreement`` is the ratio of signal plus noise to noise at the chosen lag. ``memory`` is the
    number of successive samples that count as one, and ``smoothness`` the correlation of neighbours.
    ``doubt`` is why an arrow is not to be followed: ``"circular"`` if sorting by the genes could have made it, or
    ``"reversed"`` if it points against the snapshots. ``"unoriented"`` means that they do not say which way it points.
    A ``derived`` clock could be computed from the genes, and may be a pseudotime.
    """

    regime: str = "stationary"
    lag: int = 1
    pvalue: float = 1.0
    agreement: float = 1.0
    smoothness: float = 0.0
    memory: float = 1.0
    doubt: str = ""
    derived: bool = False

    @property
    def has_arrow(self) -> bool:
        """Whether there is an arrow of time to follow."""
        if self.doubt in ("circular", "reversed"):
            return False
        if self.regime != "stationary":
            return self.pvalue <= SIGNIFICANCE
        # Where neighbours are plainly alike, the blend weighs a faint arrow by its own noise. Where they are
        # not, an arrow is most likely a fluke.
        return self.pvalue <= (_FAINT if self.memory > 1 else _UNMISTAKABLE)

    @property
    def in_real_time(self) -> bool:
        """Whether the samples follow one another in runs. A pseudotime is only an arrangement of snapshots."""
        return self.regime != "trajectory" and not self.derived and (self.has_arrow or self.memory > 1)


def assess(samples: Samples) -> ClockDiagnostics:
    """Look for an arrow of time: the antisymmetric part of the lagged covariance."""
    scores = _leading_components(samples)
    length = float(np.average(samples.lengths, weights=samples.lengths))
    lags = [1, *(2**power for power in range(1, 20) if 2**power <= length / 4)]
    correlations = np.array([_autocorrelation(samples, scores, lag) for lag in lags])
    smoothness = float(correlations[0])
    plateau = float(np.interp(max(length / 50, 8), lags, correlations))
    if length >= 100 and plateau >= _MIN_TREND and 1 - smoothness >= 0.7 * (1 - plateau):
        lag = round(TRAJECTORY_REACH * length)
        pvalue, agreements = _arrow_of_time([_interleaved_rotations(samples, scores)])
        doubt = "" if bends(samples.values) else "circular"
        return ClockDiagnostics("trajectory", lag, pvalue, float(agreements[0]), smoothness, doubt=doubt)

    # Correlations count up to the first that is lost in noise, each standing for the lags up to the next.
    # If they do not fall with the lag, they come from a trend, about which the samples are independent.
    noise = max(0.03, 3 / np.sqrt(scores.size))
    falling = length < 200 or correlations[:2].mean() - plateau > noise * (1 - plateau)
    real = np.cumprod(correlations > noise) * falling
    spans = np.gradient([0, *lags])[1:] if len(lags) > 1 else np.ones(1)
    correlation_time = 1 + 2 * float(np.sum(real * spans * correlations))
    memory = 1 + 2 * float(np.sum(real * spans * correlations**2))
    memory = memory if memory >= _MIN_MEMORY else 1.0
    settled = length >= _STATIONARY_SPANS * correlation_time or not real.any()
    regime = "stationary" if settled else "transient"
    usable = [lag for lag in lags if lag <= min(_MAX_LAG, len(samples.starts(lag)) / (2 * BLOCKS))]
    if not usable:
        return ClockDiagnostics(regime, smoothness=smoothness, memory=memory)
    pvalue, agreements = _arrow_of_time([np.array(block_rotations(samples, scores, lag)) for lag in usable])
    # Long lags blur direct and indirect effects, so take the shortest that is nearly the best. In short runs
    # they also use up the samples.
    chosen = int(np.argmax(agreements - 1 >= (0.8 if settled else 0.5) * (agreements.max() - 1)))
    evidence = ClockDiagnostics(regime, usable[chosen], pvalue, float(agreements[chosen]), smoothness, memory)
    if (not evidence.has_arrow and memory == 1) or not follows_from_genes(scores, samples.lengths):
        return evidence
    # Time can rightly be read from the genes in a run that has not settled, if the run turns or is repeated.
    if settled or (len(samples.lengths) == 1 and not bends(samples.values)):
        return replace(evidence, memory=1.0, doubt="circular")
    return replace(evidence, derived=True)


def block_rotations(samples: Samples, values: Array, lag: int) -> list[Array]:
    """``mean(y xᵀ - x yᵀ)`` in each of some contiguous blocks, where ``y`` is the mean of the next rows."""
    rotations = []
    for block in np.array_split(samples.starts(lag), BLOCKS):
        starts = block[:_MAX_BLOCK]
        first, last = (starts[0], starts[-1]) if len(starts) else (0, 0)
        future = window_means(values[first : last + lag + 1], starts - first, lag)
        rotations.append(_rotation(values[starts], future))
    return rotations


def _rotation(present: Array, future: Array) -> Array:
    covariance = future.T @ present / max(len(present), 1)
    return np.asarray(covariance - covariance.T)


def _interleaved_rotations(samples: Samples, values: Array) -> Array:
    """Rotations of interleaved subsamples, each of which is a replicate of the whole trajectory."""
    rotations = np.zeros((BLOCKS, values.shape[1], values.shape[1]))
    for series in np.split(values, np.cumsum(samples.lengths)[:-1]):
        for fold in range(BLOCKS):
            cells = series[fold::BLOCKS]
            lag = max(round(TRAJECTORY_REACH * len(cells)), 1)
            starts = np.arange(len(cells) - lag)
            rotations[fold] += len(starts) * _rotation(cells[starts], window_means(cells, starts, lag))
    return rotations


def _arrow_of_time(rotations: list[Array]) -> tuple[float, Array]:
    """Test whether blocks agree on the rotation at any lag, by flipping their signs in every way."""
    statistics, agreements = [], []
    for blocks in rotations:
        flat = blocks.reshape(BLOCKS, -1)
        gram = flat @ flat.T
        within = np.trace(gram) + 1e-300
        agreements.append((BLOCKS - 1) * gram.sum() / max(BLOCKS * within - gram.sum(), 1e-12 * within))
        np.fill_diagonal(gram, 0)
        statistics.append(np.sum(_SIGNS @ gram * _SIGNS, axis=1) / (np.linalg.norm(gram) + 1e-300))
    best = np.max(statistics, axis=0)
    return float(np.mean(best >= best[0] - 1e-12)), np.array(agreements)


def _leading_components(samples: Samples) -> Array:
    if samples.values.shape[1] <= _COMPONENTS:
        return samples.standardised
    return np.asarray(samples.standardised @ Spectrum.of(samples.moments.correlation).vectors[:, -_COMPONENTS:])


def _autocorrelation(samples: Samples, values: Array, lag: int) -> float:
    starts = samples.starts(lag)
    starts = starts[:: 1 + len(starts) // 20_000]
    present, future = values[starts], values[starts + lag]
    return float(2 * np.vdot(present, future) / (np.vdot(present, present) + np.vdot(future, future) + 1e-300))
