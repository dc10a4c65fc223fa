"""What a clock reveals about the dynamics.

The autocorrelation tells the regime, and how many successive samples count as one. The *rotation*, which is the
antisymmetric part of the lagged covariance, tells whether there is an arrow of time.
"""

from dataclasses import dataclass, replace
from itertools import product
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ..arrays import Array, off_diagonal
from ..solver.losses import Spectrum
from ..statistics.samples import Samples, window_means
from .circularity import bends, follows_from_genes

Regime: TypeAlias = Literal["stationary", "transient", "trajectory"]
Doubt: TypeAlias = Literal["", "circular", "reversed", "unoriented"]

BLOCKS = 12  # These give 2,048 sign patterns, which are cheap to enumerate and enough for p below 0.001.
SIGNIFICANCE = 0.01  # This is stricter than 0.05, since a false arrow changes the estimator.
_FAINT = 0.1  # The blend weighs an arrow by its noise, so a doubtful one costs little.
_UNMISTAKABLE = 0.0005  # This is the smallest p-value that the blocks can give.

TRAJECTORY_REACH = 0.2  # A cell's future is sought over this share of a trajectory.
_MIN_TRAJECTORY = 100  # A shorter series is never taken for a trajectory.
_MIN_TREND = 0.2  # Along a trajectory, this share of the variance must follow the clock.
_MIN_INDEPENDENT = 0.7  # And this share of the remaining variance must be new in each cell.
_TREND_LAG_DIVISOR = 50  # The trend is read at a lag of the series' length over this.
_MIN_TREND_LAG = 8  # In a short series it is read at this lag.

_MIN_CORRELATION = 0.03  # A smaller autocorrelation counts as noise, however many samples there are.
_MIN_LENGTH_TO_FALL = 200  # In a shorter series, the autocorrelation need not be seen to fall with the lag.
_MIN_MEMORY = 1.2  # Less than this comes as easily from a weak trend in a small cohort.
_STATIONARY_SPANS = 10  # A series has settled if it lasts this many correlation times.

# Long lags blur direct and indirect effects, so the shortest is taken that has this share of the best one's signal.
_NEARLY_BEST = 0.8
_NEARLY_BEST_IF_TRANSIENT = 0.5  # In short runs, long lags also use up the samples.

# These bound the cost.
_COMPONENTS = 60  # More genes are reduced to this many principal components. A panel of 48 genes is used whole.
_MAX_LAG = 256  # No arrow of time is sought at a longer lag.
_MAX_BLOCK = 10_000  # A block's rotation is taken from at most this many of its rows.
_MAX_PAIRS = 20_000  # An autocorrelation is taken from at most this many pairs of rows.

# Each row gives every block a sign, and the first row flips none. Flipping all changes nothing, so one block is fixed.
_SIGNS = np.array([(1, *signs) for signs in product((1, -1), repeat=BLOCKS - 1)], dtype=float)


@dataclass(frozen=True)
class ClockDiagnostics:
    """What the order of the samples shows.

    Attributes
    ----------
    regime
        ``"stationary"`` for long runs, ``"transient"`` for runs too short to settle, or ``"trajectory"`` for
        independent cells whose mean moves with the clock.
    lag
        The number of later samples over which a sample's future is taken.
    pvalue
        Of the test for an arrow of time.
    agreement
        The ratio of signal plus noise to noise at the chosen lag.
    smoothness
        The correlation of neighbours.
    memory
        The number of successive samples that count as one.
    doubt
        Why an arrow is not to be followed: ``"circular"`` if sorting by the genes could have made it, or ``"reversed"``
        if it points against the snapshots. ``"unoriented"`` means that they do not say which way it points.
    derived
        Whether the clock could be computed from the genes, and so may be a pseudotime.
    """

    regime: Regime = "stationary"
    lag: int = 1
    pvalue: float = 1.0
    agreement: float = 1.0
    smoothness: float = 0.0
    memory: float = 1.0
    doubt: Doubt = ""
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
        level = _FAINT if self.memory > 1 else _UNMISTAKABLE
        return self.pvalue <= level

    @property
    def in_real_time(self) -> bool:
        """Whether the samples follow one another in runs. A pseudotime is only an arrangement of snapshots."""
        may_be_pseudotime = self.regime == "trajectory" or self.derived
        order_matters = self.has_arrow or self.memory > 1
        return order_matters and not may_be_pseudotime


def assess(samples: Samples) -> ClockDiagnostics:
    """Tell the regime of samples in clock order, and look for an arrow of time."""
    scores = _leading_components(samples)
    correlogram = _Correlogram.of(samples, scores)
    if correlogram.is_trajectory:
        return _assess_trajectory(samples, scores, correlogram)
    return _assess_runs(samples, scores, correlogram)


def _leading_components(samples: Samples) -> Array:
    """The standardised genes or, if they are many, their first principal components. Rows are samples."""
    if samples.values.shape[1] <= _COMPONENTS:
        return samples.standardised
    components = Spectrum.of(samples.moments.correlation).vectors[:, -_COMPONENTS:]
    return np.asarray(samples.standardised @ components)


@dataclass(frozen=True)
class _Correlogram:
    """The autocorrelation of all genes together, at lags that double up to a quarter of a series.

    Attributes
    ----------
    lags, correlations : of length n_lags
    series_length : float
        The length of the series that a sample is in, averaged over the samples.
    noise : float
        The largest correlation that counts as none.
    """

    lags: list[int]
    correlations: Array
    series_length: float
    noise: float

    @classmethod
    def of(cls, samples: Samples, scores: Array) -> "_Correlogram":
        series_length = float(np.average(samples.lengths, weights=samples.lengths))
        longer_lags = [2**power for power in range(1, 20) if 2**power <= series_length / 4]
        lags = [1, *longer_lags]
        three_standard_errors = 3 / np.sqrt(scores.size)
        return cls(
            lags=lags,
            correlations=np.array([_autocorrelation(samples, scores, lag) for lag in lags]),
            series_length=series_length,
            noise=max(_MIN_CORRELATION, three_standard_errors),
        )

    @property
    def smoothness(self) -> float:
        """The correlation of neighbours."""
        return float(self.correlations[0])

    @property
    def trend(self) -> float:
        """The correlation that remains at a longer lag, which is the share of the variance that follows the clock."""
        lag = max(self.series_length / _TREND_LAG_DIVISOR, _MIN_TREND_LAG)
        return float(np.interp(lag, self.lags, self.correlations))

    @property
    def is_trajectory(self) -> bool:
        """Whether the samples scatter independently about a mean that moves with the clock."""
        independent_about_trend = 1 - self.smoothness >= _MIN_INDEPENDENT * (1 - self.trend)
        return self.series_length >= _MIN_TRAJECTORY and self.trend >= _MIN_TREND and independent_about_trend

    @property
    def is_real(self) -> Array:
        """Mask of the correlations that come from dynamics. They count up to the first that is lost in noise.

        If they do not fall with the lag, they come from a trend, about which the samples are independent.
        """
        falls = self.correlations[:2].mean() - self.trend > self.noise * (1 - self.trend)
        if self.series_length >= _MIN_LENGTH_TO_FALL and not falls:
            return np.zeros(len(self.lags), bool)
        return np.logical_and.accumulate(self.correlations > self.noise)

    @property
    def has_settled(self) -> bool:
        """Whether a series lasts many correlation times."""
        correlation_time = self._sum_over_lags(self.correlations)
        return self.series_length >= _STATIONARY_SPANS * correlation_time or not self.is_real.any()

    @property
    def memory(self) -> float:
        """The number of successive samples that count as one in a covariance."""
        memory = self._sum_over_lags(self.correlations**2)
        return memory if memory >= _MIN_MEMORY else 1.0

    def _sum_over_lags(self, values: Array) -> float:
        """``1 + 2 Σ value`` over all lags with a real correlation. A measured lag stands for those around it."""
        spans = np.gradient([0, *self.lags])[1:]
        return 1 + 2 * float(np.sum(np.where(self.is_real, spans * values, 0)))


def _autocorrelation(samples: Samples, values: Array, lag: int) -> float:
    """``2 Σ x·y / Σ (x·x + y·y)``, where ``y`` is the row that comes ``lag`` after ``x``."""
    starts = samples.starts(lag)
    starts = starts[:: 1 + len(starts) // _MAX_PAIRS]
    present = values[starts]
    future = values[starts + lag]
    squares = np.vdot(present, present) + np.vdot(future, future)
    return float(2 * np.vdot(present, future) / (squares + 1e-300))


def _assess_trajectory(samples: Samples, scores: Array, correlogram: _Correlogram) -> ClockDiagnostics:
    arrow = _arrow_of_time([_interleaved_rotations(samples, scores)])
    return ClockDiagnostics(
        regime="trajectory",
        lag=round(TRAJECTORY_REACH * correlogram.series_length),
        pvalue=arrow.pvalue,
        agreement=float(arrow.agreements[0]),
        smoothness=correlogram.smoothness,
        doubt="" if bends(samples.values, samples.lengths) else "circular",
    )


def _assess_runs(samples: Samples, scores: Array, correlogram: _Correlogram) -> ClockDiagnostics:
    settled = correlogram.has_settled
    diagnostics = ClockDiagnostics(
        regime="stationary" if settled else "transient", smoothness=correlogram.smoothness, memory=correlogram.memory
    )
    lags = [lag for lag in correlogram.lags if _can_test_at(samples, lag)]
    if not lags:
        return diagnostics

    arrow = _arrow_of_time([np.array(block_rotations(samples, scores, lag)) for lag in lags])
    signal = arrow.agreements - 1
    share_of_best = _NEARLY_BEST if settled else _NEARLY_BEST_IF_TRANSIENT
    shortest = int(np.argmax(signal >= share_of_best * signal.max()))
    diagnostics = replace(
        diagnostics, lag=lags[shortest], pvalue=arrow.pvalue, agreement=float(arrow.agreements[shortest])
    )
    return _checked_for_circularity(diagnostics, samples, scores)


def _can_test_at(samples: Samples, lag: int) -> bool:
    """Whether the lag is affordable, and each block would span it twice."""
    return lag <= _MAX_LAG and lag <= len(samples.starts(lag)) / (2 * BLOCKS)


def _checked_for_circularity(diagnostics: ClockDiagnostics, samples: Samples, scores: Array) -> ClockDiagnostics:
    """The diagnostics of runs, amended if their clock could have been computed from the genes."""
    order_shows_nothing = not diagnostics.has_arrow and diagnostics.memory == 1
    if order_shows_nothing or not follows_from_genes(scores, samples.lengths):
        return diagnostics
    # Time can rightly be read from the genes in a run that has not settled, if the run turns or is repeated.
    is_repeated = len(samples.lengths) > 1
    if diagnostics.regime == "transient" and (is_repeated or bends(samples.values, samples.lengths)):
        return replace(diagnostics, derived=True)
    return replace(diagnostics, memory=1.0, doubt="circular")


def block_rotations(samples: Samples, values: Array, lag: int) -> list[Array]:
    """The rotation in each of some contiguous blocks, where a row's future is the mean of the next ``lag`` rows.

    ``values`` has a row for each sample, and each rotation has shape (n_columns, n_columns).
    """
    rotations = []
    for block in np.array_split(samples.starts(lag), BLOCKS):
        starts = block[:_MAX_BLOCK]
        first = starts[0] if len(starts) else 0
        last = starts[-1] if len(starts) else 0
        future = window_means(values[first : last + lag + 1], starts - first, lag)
        rotations.append(_rotation(values[starts], future))
    return rotations


def _rotation(present: Array, future: Array) -> Array:
    """``mean(y xᵀ - x yᵀ)``, over the rows ``x`` of the present and ``y`` of the future."""
    covariance = future.T @ present / max(len(present), 1)
    return np.asarray(covariance - covariance.T)


def _interleaved_rotations(samples: Samples, values: Array) -> Array:
    """The rotations of interleaved subsamples, each of which is a replicate of the whole trajectory."""
    rotations = np.zeros((BLOCKS, values.shape[1], values.shape[1]))
    for series in np.split(values, np.cumsum(samples.lengths)[:-1]):
        for subsample in range(BLOCKS):
            cells = series[subsample::BLOCKS]
            lag = max(round(TRAJECTORY_REACH * len(cells)), 1)
            starts = np.arange(len(cells) - lag)
            future = window_means(cells, starts, lag)
            rotations[subsample] += len(starts) * _rotation(cells[starts], future)
    return rotations


class _Arrow(NamedTuple):
    """The p-value for an arrow of time at any lag, and the blocks' agreement at each lag."""

    pvalue: float
    agreements: Array


def _arrow_of_time(rotations_by_lag: list[Array]) -> _Arrow:
    """Test whether blocks agree on the rotation at any lag, by flipping their signs in every way.

    Each lag's rotations have shape (BLOCKS, n_columns, n_columns).
    """
    statistics = []
    agreements = []
    for rotations in rotations_by_lag:
        flat = rotations.reshape(BLOCKS, -1)
        products = flat @ flat.T
        agreements.append(_agreement(products))
        statistics.append(_sign_flip_statistics(products))
    at_best_lag = np.max(statistics, axis=0)
    observed = at_best_lag[0]
    at_least_observed = at_best_lag >= observed - 1e-12
    return _Arrow(pvalue=float(np.mean(at_least_observed)), agreements=np.array(agreements))


def _agreement(products: Array) -> float:
    """The F ratio of the blocks' mean rotation to their scatter about it, from the inner products of all pairs."""
    summed_squares = np.trace(products) + 1e-300
    square_of_sum = products.sum()
    scatter = max(BLOCKS * summed_squares - square_of_sum, 1e-12 * summed_squares)
    return float((BLOCKS - 1) * square_of_sum / scatter)


def _sign_flip_statistics(products: Array) -> Array:
    """``sᵀ P s / ‖P‖`` for each pattern of signs ``s``, where ``P`` has the inner products of different blocks."""
    between_blocks = off_diagonal(products)
    totals = np.sum(_SIGNS @ between_blocks * _SIGNS, axis=1)
    return np.asarray(totals / (np.linalg.norm(between_blocks) + 1e-300))
