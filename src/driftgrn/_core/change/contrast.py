"""How each target's covariance with each regulator follows the labels, as a z-score under any labelling.

Each target is first regressed on its closest regulators over all the samples, without their labels. Otherwise a
change among the regulators would pass for one in all of their targets. The products of the residual with the
regulators are summed over each cell of the design, which is a block of rows that always share a label. A labelling is
then only a weighted sum of those.

This file makes the sums, from rows that are either held in memory or read in chunks. ``zscores.py`` scores them.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain
from typing import NamedTuple, TypeVar

import numpy as np

from ..arrays import Array, Matrix
from ..network.data import GroupData
from ..progress import progress
from ..statistics.design import Design
from ..statistics.parallel import distribute
from ..statistics.samples import indicators
from ..statistics.sources import Chunks, Tally, gathered, joined, mapped
from .records import ChangeSettings
from .regression import slopes_on_closest
from .zscores import Labellings, RegulatorSums, ResidualSums, Scorer, Scores

Summary = TypeVar("Summary")

HELD_ENTRIES = 10**8  # Rows of up to 400 MB are held. Larger ones are read again for each pass.
_SUMMED_ENTRIES = 10**8  # One such pass sums at most this many of the cells' products.
_TARGETS_PER_TASK = 256  # Where the rows are held, a worker takes this many targets at a time.


def fits_in_memory(count: int, n_variables: int) -> bool:
    """Whether this many rows are held in memory."""
    return count * n_variables <= HELD_ENTRIES


class _Powers(NamedTuple):
    """The regulators' values, their squares and their cubes, each of shape (n_rows, n_regulators)."""

    values: Array
    squares: Array
    cubes: Array

    @classmethod
    def of(cls, values: Array) -> "_Powers":
        squares = values * values
        return cls(np.ascontiguousarray(values), squares, squares * values)


class _HeldRows(NamedTuple):
    """All rows, sorted by their ``cell``. The regulators' powers are formed once, since every task needs them."""

    values: Array
    cell: Array
    regulators: _Powers


@dataclass(frozen=True)
class Contrast:
    """The samples of the compared groups, standardised, with each target's regression on its closest regulators.

    The variables are the genes, and then the regulators' activities if there are any.

    Attributes
    ----------
    chunks : Chunks
        The rows in single precision, centred in their groups and divided by ``deviation``.
    held : array of shape (n_samples, n_variables), or None
        The same rows sorted by their cell, if they fit in memory.
    design : Design
        The labels and cells of the rows of ``chunks``.
    deviation : array of shape (n_variables,)
        The standard deviation within the groups, in the data's units.
    trust : array of shape (n_variables,)
        From 0 to 1, how far each variable is believed. It is 0 for one that is constant in a group.
    regulator_genes : int array of shape (n_regulators,)
        The index of each regulator among the genes.
    regulator_columns : int array of shape (n_regulators,)
        The variable that holds each regulator's values, which is its gene or its activity.
    gram : array of shape (n_regulators, n_regulators)
        The regulators' correlations.
    slopes : sparse matrix of shape (n_genes, n_regulators)
        Each target's regression on its closest regulators.
    regulator_changes : array of shape (n_regulators, n_regulators)
        The change in each regulator's slope on each other one alone, for one unit of the true label.
    narrowing : float
        What the true labels' z-scores are multiplied by, to be as wide as permuted ones.
    reference_label : float
        The centred label of the reference. Along a trend, the reference is the mean sample.
    """

    chunks: Chunks
    held: Array | None
    design: Design
    deviation: Array
    trust: Array
    regulator_genes: Array
    regulator_columns: Array
    gram: Array
    slopes: Matrix
    regulator_changes: Array
    narrowing: float
    reference_label: float

    @classmethod
    def of(
        cls, groups: Sequence[GroupData], design: Design, settings: ChangeSettings, design_effect: float = 1.0
    ) -> "Contrast":
        """From the groups, whose rows follow one another in the design."""
        is_regulator = np.ones(len(groups[0].raw.mean), bool) if settings.regulators is None else settings.regulators
        n_samples = len(design.label)
        regulator_genes = np.flatnonzero(is_regulator)
        regulator_columns = regulator_genes if groups[0].columns is None else groups[0].columns

        varies = ~np.any([group.profile.constant for group in groups], axis=0)
        variance = sum(group.profile.squares for group in groups) / n_samples
        deviation = np.where(varies, np.sqrt(variance), 1)
        chunks = _centred_and_scaled(groups, factor=np.where(varies, 1 / deviation, 0))

        if fits_in_memory(n_samples, len(deviation)):
            held = gathered(chunks)[np.argsort(design.cell, kind="stable")]
            correlations = _products_with(regulator_columns, held) / n_samples
        else:
            held = None
            correlations = chunks(partial(_products_with, regulator_columns)) / n_samples

        # A constant regulator has been scaled to zero, and still needs a 1 on the diagonal.
        constant_regulators = ~varies[regulator_columns]
        gram = correlations[regulator_columns].astype(float) + np.diag(constant_regulators)
        # A regulator is not regressed on itself.
        correlations[regulator_genes, np.arange(len(regulator_genes))] = 0

        return cls(
            chunks=chunks,
            held=held,
            design=design,
            deviation=deviation,
            trust=np.where(varies, 1.0 if settings.reliability is None else settings.reliability, 0),
            regulator_genes=regulator_genes,
            regulator_columns=regulator_columns,
            gram=gram,
            slopes=slopes_on_closest(gram, correlations[: len(is_regulator)]),
            regulator_changes=_changes_among(regulator_columns, gram, chunks, design),
            narrowing=_narrowing(groups, design_effect),
            reference_label=-float(np.average(design.label, weights=design.mass)) if len(groups) > 1 else 0.0,
        )

    @cached_property
    def single_gram(self) -> Array:
        """The regulators' correlations in single precision, in which products with them take half the time."""
        return self.gram.astype(np.float32)

    @property
    def n_genes(self) -> int:
        """The number of targets."""
        return int(self.slopes.shape[0])

    @property
    def n_regulators(self) -> int:
        """The number of genes that may regulate."""
        return len(self.regulator_genes)

    @property
    def n_pairs(self) -> int:
        """The number of pairs of a target and a regulator."""
        return self.n_regulators * (self.n_genes - 1)

    @property
    def n_cells(self) -> int:
        """The number of the design's cells."""
        return len(self.design.masses)

    def scan(
        self,
        weights: Array,
        targets: Array,
        summarise: Callable[[Scores], Summary],
        n_jobs: int | None,
        progress_label: str | None,
    ) -> list[Summary]:
        """Score the ``targets`` a batch at a time, and keep only a summary of each batch, in the targets' order.

        ``weights`` has shape (n_labellings, n_cells), and holds each cell's centred label.
        """
        labellings = Labellings.of(self.design, weights)
        if self.held is None:
            targets_per_pass = max(_SUMMED_ENTRIES // (self.n_cells * self.n_regulators), 1)
            summaries: list[Summary] = []
            for pass_targets in progress(_in_runs(targets, targets_per_pass), progress_label):
                summaries.extend(map(summarise, self._scores_from_chunks(labellings, pass_targets)))
            return summaries

        rows = _HeldRows(self.held, np.sort(self.design.cell), _Powers.of(self.held[:, self.regulator_columns]))
        scorer = self._scorer(labellings, self._regulator_sums(rows.regulators, rows.cell))
        task = partial(self._summaries_from_held, rows, scorer, summarise)
        by_task = distribute(task, _in_runs(targets, _TARGETS_PER_TASK), n_jobs, progress_label, threads=True)
        return list(chain.from_iterable(by_task))

    def _summaries_from_held(
        self, rows: _HeldRows, scorer: Scorer, summarise: Callable[[Scores], Summary], targets: Array
    ) -> list[Summary]:
        """One worker's task. A batch's products are formed only when it is scored."""
        from .kernels import cell_products

        residuals = rows.values[:, targets] - rows.regulators.values @ self.slopes[targets].toarray().T
        sums = self._residual_sums(residuals, rows.regulators, rows.cell)
        cell_bounds = np.searchsorted(rows.cell, np.arange(self.n_cells + 1))

        def products_of(batch: slice) -> Array:
            return cell_products(np.ascontiguousarray(residuals[:, batch]), rows.regulators.values, cell_bounds)

        return [summarise(scores) for scores in scorer.scores(targets, sums, products_of)]

    def _scores_from_chunks(self, labellings: Labellings, targets: Array) -> Iterator[Scores]:
        """Read all rows once, to sum all that these targets' scores need."""
        tally = self.chunks(partial(self._tally_chunk, targets))
        sums = ResidualSums(**{name: tally[name] for name in ResidualSums._fields})
        scorer = self._scorer(labellings, RegulatorSums(tally["regulator_squares"], tally["regulator_fourth_powers"]))

        def products_of(batch: slice) -> Array:
            return np.stack([tally["products of cell", cell][batch] for cell in range(self.n_cells)])

        return scorer.scores(targets, sums, products_of)

    def _tally_chunk(self, targets: Array, values: Array, row_numbers: Array) -> Tally:
        """One chunk's share of the sums. It has products only for the cells that it has rows of."""
        cell_of_row = self.design.cell[row_numbers]
        regulators = _Powers.of(values[:, self.regulator_columns])
        residuals = values[:, targets] - (self.slopes[targets] @ regulators.values.T).T

        tally = Tally(self._residual_sums(residuals, regulators, cell_of_row)._asdict())
        tally["regulator_squares"], tally["regulator_fourth_powers"] = self._regulator_sums(regulators, cell_of_row)
        for cell in np.unique(cell_of_row).tolist():
            in_cell = cell_of_row == cell
            tally["products of cell", cell] = residuals[in_cell].T @ regulators.values[in_cell]
        return tally

    def _residual_sums(self, residuals: Array, regulators: _Powers, cell_of_row: Array) -> ResidualSums:
        squares = residuals * residuals
        return ResidualSums(
            squares=self._sum_by_cell(squares, cell_of_row),
            products=residuals.T @ regulators.values,
            squared_products=squares.T @ regulators.squares,
            cubed_products=residuals.T @ regulators.cubes,
            fourth_powers=np.einsum("ij,ij->j", squares, squares),
        )

    def _regulator_sums(self, regulators: _Powers, cell_of_row: Array) -> RegulatorSums:
        fourth_powers = np.einsum("ij,ij->j", regulators.squares, regulators.squares, dtype=float)
        return RegulatorSums(self._sum_by_cell(regulators.squares, cell_of_row), fourth_powers)

    def _sum_by_cell(self, values: Array, cell_of_row: Array) -> Array:
        """From shape (n_rows, n_columns) to shape (n_cells, n_columns)."""
        return np.asarray(indicators(cell_of_row, None, self.n_cells) @ values)

    def _scorer(self, labellings: Labellings, regulators: RegulatorSums) -> Scorer:
        return Scorer(
            labellings=labellings,
            regulators=regulators,
            regulator_factors=labellings.regulator_factors(regulators.squares, self.trust[self.regulator_columns]),
            regulator_genes=self.regulator_genes,
            trust=self.trust,
            narrowing=self.narrowing,
        )


def _centred_and_scaled(groups: Sequence[GroupData], factor: Array) -> Chunks:
    """The groups' rows one after another, each less its group's mean and then times each variable's ``factor``."""
    by_group = [mapped(group.chunks, partial(_scale_chunk, group.profile.mean, factor)) for group in groups]
    return joined(by_group, [group.profile.count for group in groups])


def _scale_chunk(mean: Array, factor: Array, values: Array, _row_numbers: Array) -> Array:
    # Writing straight into single precision saves a copy of the chunk in double precision.
    scaled = np.subtract(values, mean, out=np.empty(values.shape, np.float32), casting="same_kind")
    scaled *= factor.astype(np.float32)
    return scaled


def _products_with(columns: Array, values: Array, _row_numbers: Array | None = None) -> Array:
    """Each variable's summed products with those in ``columns``, of shape (n_variables, n_columns)."""
    return np.asarray(values.T @ values[:, columns])


def _changes_among(columns: Array, gram: Array, chunks: Chunks, design: Design) -> Array:
    """How the slopes of the variables in ``columns`` on one another follow the label. Rows are responses."""
    label = design.permuted(0, np.random.default_rng(0))[0].astype(np.float32)[design.cell]

    def weighted_products(values: Array, rows: Array) -> Array:
        regulators = values[:, columns]
        return np.asarray(regulators.T @ (regulators * label[rows, None]))

    contrasts = chunks(weighted_products)
    return np.asarray((contrasts - gram * np.diag(contrasts)) / max(float(label**2 @ design.mass), 1e-30), np.float32)


def _narrowing(groups: Sequence[GroupData], design_effect: float) -> float:
    """The factor that makes the true labels' z-scores as wide as permuted ones.

    A group of ``N`` samples has lost its own mean, which raises the variance of its covariance from ``1 / N`` to
    ``1 / (N - 1)``. The design effect is that of whatever else was fitted.
    """
    sizes = np.array([group.profile.count for group in groups])
    effect_of_means = np.sum(1 / np.maximum(sizes - 1, 1)) / np.sum(1 / sizes)
    return float((effect_of_means * design_effect) ** -0.5)


def _in_runs(targets: Array, length: int) -> list[Array]:
    """The targets in successive runs of this length. The last may be shorter."""
    return [targets[start : start + length] for start in range(0, len(targets), length)]
