"""Local search for the best subsets of each size."""

from bisect import insort
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..progress import progress
from .enumeration import best_subsets
from .kernel import lowered_tops, secular_shift
from .objective import Objective, Subset

_SWAP_CANDIDATES = 3  # checked against exact optima in benchmarks/subsets.py
_POOL = 3  # subsets kept of each size: the default n_best, so that asking for fewer changes nothing
_SINGLE_STEPS_TO = 64  # larger subsets gain or lose several genes for each decomposition
_MAX_WORK = 2e10  # summed cubes of the sizes decomposed, after which restarts and swaps stop
_IMPROVEMENT = 1e-9  # ten times the kernel's tolerance

Genes = tuple[int, ...]


class _Moves(NamedTuple):
    """Genes to add or to remove, best first, with the cost that each leads to."""

    genes: list[int]
    costs: list[float]


def search_subsets(
    objective: Objective,
    sizes: Sequence[int],
    n_best: int,
    n_restarts: int,
    rng: np.random.Generator,
    known: Sequence[Subset] = (),
) -> dict[int, list[Subset]]:
    """Grow and shrink greedily from several starts, and improve the best of each size by swaps."""
    n = len(objective)
    search = _Search(objective, sizes, max(n_best, _POOL))
    singles = objective.costs(np.arange(n)[:, None])
    for gene in np.argsort(singles, kind="stable")[:n_best]:
        search.offer(Subset(float(singles[gene]), (int(gene),)))
    for genes in progress([(int(singles.argmin()),), tuple(range(n)), *(s.genes for s in known)], "search"):
        search.walk(genes)
    search.settle()
    for _ in progress(range(n_restarts), "restarts"):
        if search.work > _MAX_WORK:
            break
        start = tuple(sorted(rng.choice(n, rng.choice(sizes), replace=False).tolist()))
        search.walk(start)
        search.walk(search.swap(search.scored(start)).genes)
        search.settle()
    return {size: best[:n_best] for size, best in search.best.items()}


def quick_costs(objective: Objective, sizes: Sequence[int]) -> Array:
    """Each size's cost, in the matrices' units, along one greedy walk from the best pair."""
    search = _Search(objective, sizes, 1)
    for size in (1, 2):
        best = best_subsets(objective, size, 1, 1)[0]
        search.offer(best)
    search.walk(best.genes)
    return np.array([search.best[size][0].cost * objective.scale for size in sizes])


class _Search:
    def __init__(self, objective: Objective, sizes: Sequence[int], n_best: int) -> None:
        self.objective, self.n_best = objective, n_best
        self.best: dict[int, list[Subset]] = {size: [] for size in sizes}
        self.work = 0.0
        self._moves: dict[Genes, tuple[_Moves, _Moves]] = {}
        self._settled: set[Genes] = set()

    def offer(self, subset: Subset) -> None:
        best = self.best.get(len(subset.genes))
        if best is not None and all(subset.genes != other.genes for other in best):
            insort(best, subset)
            del best[self.n_best :]

    def scored(self, genes: Genes) -> Subset:
        self.work += len(genes) ** 3 / 3
        subset = Subset(float(self.objective.costs(np.array([genes]))[0]), genes)
        self.offer(subset)
        return subset

    def walk(self, start: Genes) -> None:
        """Add the best genes up to the largest size wanted, and remove them down to the smallest."""
        if len(start) in self.best:
            self.scored(start)
        for direction, end in enumerate((max(self.best), min(self.best))):
            genes = start
            while len(genes) > end if direction else len(genes) < end:
                stride = min(1 + len(genes) // _SINGLE_STEPS_TO, abs(end - len(genes)))
                for step, gene in enumerate(self.moves(genes)[direction].genes[:stride]):
                    genes = _toggle(genes, gene)
                    if step and len(genes) in self.best:
                        self.scored(genes)

    def swap(self, subset: Subset) -> Subset:
        """Exchange one gene at a time for as long as that helps."""
        while self.work <= _MAX_WORK:
            found = subset
            for direction, moves in enumerate(self.moves(subset.genes)):
                for gene in moves.genes[:_SWAP_CANDIDATES]:
                    between = _toggle(subset.genes, gene)
                    back = self.moves(between)[1 - direction]
                    found = min(found, Subset(back.costs[0], _toggle(between, back.genes[0])))
            if found.cost > subset.cost - _IMPROVEMENT:
                break
            subset = found
        return subset

    def settle(self) -> None:
        """Swap from the best subset of each size, until none of them is new."""
        while fresh := [best[0] for best in self.best.values() if best and best[0].genes not in self._settled]:
            subset = min(fresh, key=lambda subset: len(subset.genes))
            self._settled.add(subset.genes)
            before = subset.cost
            self.swap(subset)
            # Rounding must not pass for progress among the many ties of a sparse matrix.
            best = self.best[len(subset.genes)][0]
            if best.cost > before - _IMPROVEMENT:
                self._settled.add(best.genes)

    def moves(self, genes: Genes) -> tuple[_Moves, _Moves]:
        """The best additions and removals, from one decomposition of each matrix."""
        if genes not in self._moves:
            self.work += len(genes) ** 3
            inside = np.array(genes)
            outside = np.delete(np.arange(len(self.objective)), inside)
            tops = [_neighbour_tops(matrix, inside, outside) for matrix in self.objective.matrices]
            grown, shrunk = (self.objective.combine(np.array(pair)) for pair in zip(*tops, strict=True))
            self._moves[genes] = (self._ranked(genes, outside, grown), self._ranked(genes, inside, shrunk))
        return self._moves[genes]

    def _ranked(self, genes: Genes, candidates: Array, costs: Array) -> _Moves:
        count = max(self.n_best, _SWAP_CANDIDATES, 1 + len(genes) // _SINGLE_STEPS_TO)
        order = np.argsort(costs, kind="stable")[:count]
        moves = _Moves(candidates[order].tolist(), costs[order].tolist())
        for gene, cost in zip(moves.genes[: self.n_best], moves.costs, strict=False):
            self.offer(Subset(cost, _toggle(genes, gene)))
        return moves


def _toggle(genes: Genes, gene: int) -> Genes:
    return tuple(sorted(set(genes) ^ {gene}))


def _neighbour_tops(matrix: Array, inside: Array, outside: Array) -> tuple[Array, Array]:
    """Top eigenvalues after adding each outside gene, and after removing each inside one."""
    rows = matrix[inside]
    values, vectors = np.linalg.eigh(rows[:, inside])
    lanes = len(outside)
    gaps = np.repeat((values[-1] - values)[:, None], lanes, axis=1)
    squares, corner = (vectors.T @ rows[:, outside]) ** 2, matrix[outside, outside] - values[-1]
    shift = np.empty(lanes)
    secular_shift(gaps, squares, corner, lanes, np.empty((2, lanes)), shift)
    return values[-1] + shift, lowered_tops(values, vectors) if len(inside) > 1 else np.empty(0)
