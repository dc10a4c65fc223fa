"""Pairs of a present state and its future, for the lagged regression."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..statistics.samples import Samples, window_means

_MAX_CELLS = 5_000  # The future of this many cells of a trajectory is sought.
_MAX_CANDIDATES = 200  # Each is compared with this many later cells, which bounds the cost.
_NEAREST = 0.2  # This share of them is taken for the cell's own branch.
_LONGEST_STEP = 4  # Beyond this many typical steps the change saturates, so a longer gap says no more.
_SHORTEST_STEP = 0.1


@dataclass(frozen=True)
class Transitions:
    """Standardised states and their changes, both of shape (n_steps, n_genes), and the clock time of each change."""

    present: Array
    change: Array
    elapsed: Array

    def relative_steps(self) -> Array:
        """Step lengths with mean 1, trusting the clock's spacing only as far as the changes follow it.

        Diffusion makes a squared change grow with the time taken. A clock that is mostly noise shows no
        such growth and gets even steps, and a zero step between tied samples is never divided by.
        """
        sizes = np.sum(self.change**2, axis=1)
        elapsed = np.minimum(self.elapsed, _LONGEST_STEP * np.mean(self.elapsed))
        centred = elapsed - elapsed.mean()
        if np.std(centred) <= 1e-9 * elapsed.mean() or not sizes.any():
            return np.ones(len(sizes))
        slope = max(float(centred @ sizes / (centred @ centred)), 0.0)
        steps = np.maximum(1 + slope * centred / sizes.mean(), _SHORTEST_STEP)
        return np.asarray(steps / steps.mean())


def along_path(samples: Samples, clock: Array, lag: int) -> Transitions:
    """Pair each sample with the mean of the next ``lag`` in its series."""
    values = samples.standardised
    starts = samples.starts(lag)
    elapsed = window_means(clock - clock.min(), starts, lag) - (clock[starts] - clock.min())
    return Transitions(values[starts], window_means(values, starts, lag) - values[starts], elapsed)


def along_branches(samples: Samples, clock: Array, lag: int) -> Transitions:
    """Pair each cell with the mean of the cells most like it among those ``lag / 2`` to ``lag`` later.

    Where a trajectory forks, the clock interleaves the branches; likeness keeps a cell on its own.
    """
    values = samples.standardised
    starts = samples.starts(lag)
    starts = starts[:: 1 + len(starts) // _MAX_CELLS]
    offsets = np.unique(np.linspace((lag + 1) // 2, lag, _MAX_CANDIDATES).round().astype(np.intp))
    n_nearest = max(round(_NEAREST * len(offsets)), 1)
    future = np.empty((len(starts), values.shape[1]))
    squared_lengths = np.einsum("ij,ij->i", values, values)
    for row, start in enumerate(starts):
        candidates = values[start + offsets]
        # These are the squared distances, less the cell's own squared length, which is the same for all.
        distances = squared_lengths[start + offsets] - 2 * candidates @ values[start]
        future[row] = candidates[np.argpartition(distances, n_nearest - 1)[:n_nearest]].mean(axis=0)
    elapsed = np.mean(clock[starts + offsets[len(offsets) // 2]] - clock[starts])
    return Transitions(values[starts], future - values[starts], np.full(len(starts), elapsed))
