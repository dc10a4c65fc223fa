"""How each target's covariance with each regulator follows the labels, as a z-score under any labelling.

Each target is first regressed on its closest regulators over all the samples, without their labels. Otherwise a
change among the regulators would pass for one in all of their targets. The products of what is left with the
regulators are summed over each cell of the design, and a labelling is then only a weighted sum of those.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..arrays import Array, Matrix, from_rows
from ..network.data import GroupData
from ..network.targets import best_columns, blocks
from ..progress import progress
from ..statistics.design import Design
from ..statistics.parallel import distribute
from ..statistics.samples import indicators
from ..statistics.sources import Chunks, Tally, gathered, joined, mapped

T = TypeVar("T")

HELD_ENTRIES = 10**8  # 400 MB of rows; more are read again for each pass
_SUMMED_ENTRIES = 10**8  # of the cells' products in one such pass
_CACHED_ENTRIES = 10**6  # of products that are worked on at once
_TASK = 256  # targets
_CLOSEST = 12  # regulators on which a target is regressed
_RIDGE = 0.02  # of a gene's variance, for collinear regulators


class Scores(NamedTuple):
    """Some targets under each labelling: the pairs' ``z``, each one's largest and summed squared ``z``, and its noise.

    ``slopes`` are the changes in the covariances for a unit of the label, and ``ratio`` is the variance at high labels
    over that at low ones. Both are for the first labelling.
    """

    targets: Array
    z: Array
    peaks: Array
    squares: Array
    noise: Array
    slopes: Array
    ratio: Array


@dataclass(frozen=True)
class Contrast:
    """Rows that are centred in their groups and scaled by a common ``deviation``, in single precision.

    ``genes`` has each regulator's row, ``columns`` the place of its values, and ``trust`` each variable's weight.
    Fitting each group's own means and covariates makes the true labels' z-scores a little wider than permuted ones, and
    ``narrowing`` undoes that.
    """

    chunks: Chunks
    held: Array | None
    design: Design
    deviation: Array
    n_genes: int
    genes: Array
    columns: Array
    trust: Array
    gram: Array
    slopes: Matrix
    narrowing: float

    @classmethod
    def of(cls, groups: Sequence[GroupData], design: Design, regulators: Array, trust: Array | None) -> "Contrast":
        """From the groups, whose rows follow one another in the design."""
        profiles, columns, genes = [group.profile for group in groups], groups[0].regulators, np.flatnonzero(regulators)
        live, count = ~np.any([profile.constant for profile in profiles], axis=0), len(design.label)
        deviation = np.where(live, np.sqrt(sum(profile.squares for profile in profiles) / count), 1)
        chunks = joined(
            [mapped(group.chunks, partial(_scaled, group.profile.mean, live / deviation)) for group in groups],
            [profile.count for profile in profiles],
        )
        held = gathered(chunks)[np.argsort(design.cell, kind="stable")] if fits(count, len(live)) else None
        cross = (chunks(partial(_cross, columns)) if held is None else _cross(columns, held, None)) / count
        gram = cross[columns].astype(float) + np.diag(~live[columns])
        cross[genes, np.arange(len(genes))] = 0
        parts = [cross[rows] for rows in blocks(len(regulators))]
        values, closest = zip(*distribute(partial(_regress, gram), parts, None, None, threads=True), strict=True)
        slopes = from_rows(np.vstack(values), np.vstack(closest), len(genes)).astype(np.float32)
        sizes, spent = np.array([(group.profile.count, group.spent) for group in groups]).T
        narrowing = float(np.sqrt(np.sum(1 / sizes) / np.sum(1 / np.maximum(sizes - spent, 1))))
        trust = live * (1.0 if trust is None else trust)
        return cls(chunks, held, design, deviation, len(regulators), genes, columns, trust, gram, slopes, narrowing)

    def scan(
        self, weights: Array, targets: Array, reduce: Callable[[Scores], T], n_jobs: int | None, label: str | None
    ) -> list[T]:
        """Reduce the scores of a few targets at a time, under each row of the design's contrasts."""
        if self.held is not None:
            tasks = [targets[start : start + _TASK] for start in range(0, len(targets), _TASK)]
            work = partial(self._held_task, weights, self._columns(weights, self._regulators[1]), reduce)
            return [part for parts in distribute(work, tasks, n_jobs, label, threads=True) for part in parts]
        size = max(_SUMMED_ENTRIES // (weights.shape[1] * len(self.genes)), 1)
        found: list[T] = []
        for start in progress(range(0, len(targets), size), label):
            sums = self.chunks(partial(self._chunk_sums, part := targets[start : start + size]))
            products = partial(_stacked, [sums[cell] for cell in range(weights.shape[1])])
            found += map(
                reduce, self._scores(weights, self._columns(weights, sums["regulators"]), part, sums, products)
            )
        return found

    @cached_property
    def _regulators(self) -> tuple[Array, Array, Array]:
        """The held regulators' values, their summed squares in each cell, and their squares."""
        assert self.held is not None
        values = np.ascontiguousarray(self.held[:, self.columns])
        return values, indicators(np.sort(self.design.cell)) @ values**2, values**2

    def _held_task(self, weights: Array, columns: Array, reduce: Callable[[Scores], T], targets: Array) -> list[T]:
        from .kernels import cell_products

        assert self.held is not None
        (right, _, squares), cell = self._regulators, np.sort(self.design.cell)
        left = self.held[:, targets] - right @ self.slopes[targets].toarray().T
        starts = np.searchsorted(cell, np.arange(cell[-1] + 2))

        def products(some: slice) -> Array:
            return cell_products(np.ascontiguousarray(left[:, some]), right, starts)

        return list(map(reduce, self._scores(weights, columns, targets, self._sums(left, squares, cell), products)))

    def _chunk_sums(self, targets: Array, values: Array, rows: Array) -> Tally:
        right, cell = values[:, self.columns], self.design.cell[rows]
        left = values[:, targets] - (self.slopes[targets] @ right.T).T
        sums = self._sums(left, right**2, cell)
        sums["regulators"] = indicators(cell, None, len(self.design.masses)) @ right**2
        sums.update({own: left[cell == own].T @ right[cell == own] for own in np.unique(cell).tolist()})
        return sums

    def _sums(self, left: Array, right_squares: Array, cell: Array) -> Tally:
        squares = left * left
        by_cell = indicators(cell, None, len(self.design.masses)) @ squares
        return Tally(squares=by_cell, pairs=squares.T @ right_squares, fourth=np.einsum("ij,ij->j", squares, squares))

    def _spread(self, weights: Array) -> Array:
        """The weights with which the cells' summed squares make a contrast's variance."""
        return np.asarray(weights**2 * self.design.masses / np.bincount(self.design.cell))

    def _columns(self, weights: Array, squares: Array) -> Array:
        spread = self._spread(weights)
        variance = spread @ squares / np.maximum(spread @ self.design.masses, 1e-300)[:, None]
        return np.asarray(np.sqrt(self.trust[self.columns] / np.maximum(variance, 1e-3)), np.float32)

    def _scores(
        self, weights: Array, columns: Array, targets: Array, sums: Tally, products: Callable[[slice], Array]
    ) -> Iterator[Scores]:
        """A pair's variance is its target's times its regulator's under that labelling, times their joint kurtosis."""
        from .kernels import standardise

        squares, masses, spread = sums["squares"], self.design.masses, self._spread(weights)
        total, trust, mass = np.maximum(squares.sum(axis=0), 1e-12), self.trust[targets], (spread @ masses)[:, None]
        pairs = np.maximum(sums["pairs"] / total[:, None].astype(np.float32), 1) ** np.float32(-0.5)
        pairs[targets[:, None] == self.genes] = 0
        rows = np.sqrt(trust / np.maximum(spread @ squares, 1e-6 * mass + 1e-30)).astype(np.float32)
        rows[0] *= self.narrowing
        variance = total / masses.sum()
        kurtosis = np.maximum(sums["fourth"] / masses.sum() - variance**2, variance**2)
        noise = weights @ squares * np.sqrt(trust / np.maximum(kurtosis * mass, 1e-300))
        high, low = (np.maximum(sign * weights[0], 0) @ squares + 1e-12 for sign in (1, -1))
        step, single = max(_CACHED_ENTRIES // (len(masses) * len(self.genes)), 1), weights.astype(np.float32)
        for some in (slice(start, start + step) for start in range(0, len(targets), step)):
            z = (single @ products(some).reshape(len(masses), -1)).reshape(len(weights), -1, len(self.genes))
            slopes = z[0] / max(weights[0] ** 2 @ masses, 1e-30)
            peaks, summed = standardise(z, pairs[some], np.ascontiguousarray(rows[:, some]), columns)
            yield Scores(targets[some], z, peaks, summed, noise[:, some], slopes, (high / low)[some])


def fits(count: int, n_variables: int) -> bool:
    """Whether rows of this size are held."""
    return count * n_variables <= HELD_ENTRIES


def _scaled(mean: Array, factor: Array, values: Array, _: Array) -> Array:
    result = np.subtract(values, mean, out=np.empty(values.shape, np.float32), casting="same_kind")
    result *= factor.astype(np.float32)
    return result


def _cross(columns: Array, values: Array, _: Any) -> Array:
    return np.asarray(values.T @ values[:, columns])


def _regress(gram: Array, cross: Array) -> tuple[Array, Array]:
    closest = best_columns(np.abs(cross), _CLOSEST)
    response = np.take_along_axis(cross, closest, 1).astype(float)
    used = response != 0  # a regulator is not regressed on itself
    system = gram[closest[:, :, None], closest[:, None]] * (used[:, :, None] & used[:, None])
    return np.linalg.solve(system + _RIDGE * np.eye(closest.shape[1]), response[..., None])[..., 0], closest


def _stacked(cells: list[Array], some: slice) -> Array:
    return np.stack([cell[some] for cell in cells])
