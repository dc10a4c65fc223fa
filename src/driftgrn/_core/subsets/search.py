"""Local search for the best subsets of each size."""

from bisect import insort
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Array
from ..progress import progress
from .enumeration import best_subsets
from .kernel import lowered_tops, secular_shift
from .objective import Objective, Subset

_SWAP_CANDIDATES = 3  # This was checked against exact optima in benchmarks/subsets.py.
_FEWEST_KEPT = 3  # This many subsets of each size are kept. It is the default n_best, so fewer change nothing.
_SINGLE_STEPS_TO = 64  # Larger subsets gain or lose several genes for each decomposition.
_MAX_WORK = 2e10  # Restarts and swaps stop once the cubes of the sizes decomposed add up to this.
_IMPROVEMENT = 1e-9  # This is ten times the kernel's tolerance.

Genes = tuple[int, ...]
_Direction = Literal["add", "remove"]
_OPPOSITE: dict[_Direction, _Direction] = {"add": "remove", "remove": "add"}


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
    """Grow and shrink greedily from several starts, and improve the best of each size by swaps.

    The starts are the best single gene, all the genes, the ``known`` subsets, and then random ones.
    """
    n_genes = len(objective)
    search = _Search(objective, sizes, max(n_best, _FEWEST_KEPT))
    single_costs = objective.costs(np.arange(n_genes)[:, None])
    for gene in np.argsort(single_costs, kind="stable")[:n_best]:
        search.offer(Subset(float(single_costs[gene]), (int(gene),)))

    best_single = (int(single_costs.argmin()),)
    all_genes = tuple(range(n_genes))
    known_starts = [subset.genes for subset in known]
    for start in progress([best_single, all_genes, *known_starts], "search"):
        search.walk(start)
    search.settle()

    for _ in progress(range(n_restarts), "restarts"):
        if search.work > _MAX_WORK:
            break
        start_size = rng.choice(sizes)
        start = tuple(sorted(rng.choice(n_genes, start_size, replace=False).tolist()))
        search.walk(start)
        improved = search.swap(search.score(start))
        search.walk(improved.genes)
        search.settle()
    return {size: best[:n_best] for size, best in search.best.items()}


def quick_costs(objective: Objective, sizes: Sequence[int]) -> Array:
    """Each size's cost, in the matrices' units, along one greedy walk from the best pair."""
    best_single = best_subsets(objective, size=1, n_best=1, n_jobs=1)[0]
    best_pair = best_subsets(objective, size=2, n_best=1, n_jobs=1)[0]
    search = _Search(objective, sizes, n_best=1)
    search.offer(best_single)
    search.offer(best_pair)
    search.walk(best_pair.genes)
    return np.array([search.best[size][0].cost * objective.scale for size in sizes])


class _Search:
    """The best subsets that have been seen. Every method offers to ``best`` the good subsets that it comes across.

    Attributes
    ----------
    best
        For each size that is wanted, up to ``n_best`` subsets, best first.
    work
        The summed cubes of the sizes decomposed, which stand for the time spent.
    """

    def __init__(self, objective: Objective, sizes: Sequence[int], n_best: int) -> None:
        self.objective = objective
        self.n_best = n_best
        self.best: dict[int, list[Subset]] = {size: [] for size in sizes}
        self.work = 0.0
        self._known_moves: dict[Genes, dict[_Direction, _Moves]] = {}
        self._settled: set[Genes] = set()

    def offer(self, subset: Subset) -> None:
        """Keep a subset if it is new, and among the best of a size that is wanted."""
        best = self.best.get(len(subset.genes))
        if best is not None and all(subset.genes != other.genes for other in best):
            insort(best, subset)
            del best[self.n_best :]

    def score(self, genes: Genes) -> Subset:
        """Find a subset's cost, and offer it."""
        self.work += len(genes) ** 3 / 3  # This needs no eigenvectors, so it counts for less than finding moves.
        subset = Subset(self.objective.cost_of(genes), genes)
        self.offer(subset)
        return subset

    def walk(self, start: Genes) -> None:
        """Add the best genes up to the largest size wanted, and remove them down to the smallest."""
        if len(start) in self.best:
            self.score(start)
        largest = max(self.best)
        genes = start
        while len(genes) < largest:
            genes = self._stride(genes, "add", most_steps=largest - len(genes))
        smallest = min(self.best)
        genes = start
        while len(genes) > smallest:
            genes = self._stride(genes, "remove", most_steps=len(genes) - smallest)

    def _stride(self, genes: Genes, direction: _Direction, most_steps: int) -> Genes:
        """Add or remove the best gene or, for a large subset, the best few."""
        n_steps = min(_stride_length(genes), most_steps)
        for step, gene in enumerate(self._moves(genes)[direction].genes[:n_steps]):
            genes = _toggle(genes, gene)
            is_already_offered = step == 0  # Finding the moves gave the cost of each one alone.
            if not is_already_offered and len(genes) in self.best:
                self.score(genes)
        return genes

    def swap(self, subset: Subset) -> Subset:
        """Exchange one gene at a time for as long as that helps."""
        while self.work <= _MAX_WORK:
            swapped = self._best_swap(subset)
            if swapped.cost > subset.cost - _IMPROVEMENT:
                break
            subset = swapped
        return subset

    def _best_swap(self, subset: Subset) -> Subset:
        """Try the few best additions and removals, each followed by the best move back to the same size."""
        best = subset
        for direction, moves in self._moves(subset.genes).items():
            for gene in moves.genes[:_SWAP_CANDIDATES]:
                halfway = _toggle(subset.genes, gene)
                moves_back = self._moves(halfway)[_OPPOSITE[direction]]
                swapped = Subset(moves_back.costs[0], _toggle(halfway, moves_back.genes[0]))
                best = min(best, swapped)
        return best

    def settle(self) -> None:
        """Swap from the best subset of each size, the smallest first, until none of them is new."""
        while True:
            leaders = [best[0] for best in self.best.values() if best]
            unsettled = [leader for leader in leaders if leader.genes not in self._settled]
            if not unsettled:
                return
            subset = min(unsettled, key=lambda leader: len(leader.genes))
            self._settled.add(subset.genes)
            self.swap(subset)
            # Rounding must not pass for progress among the many ties of a sparse matrix.
            new_leader = self.best[len(subset.genes)][0]
            if new_leader.cost > subset.cost - _IMPROVEMENT:
                self._settled.add(new_leader.genes)

    def _moves(self, genes: Genes) -> dict[_Direction, _Moves]:
        """The best additions and removals, from one decomposition of each matrix."""
        if genes not in self._known_moves:
            self.work += len(genes) ** 3
            inside = np.array(genes)
            outside = np.delete(np.arange(len(self.objective)), inside)
            before, after = (_neighbour_tops(matrix, inside, outside) for matrix in self.objective.matrices)
            costs_of_adding = self.objective.combine(np.array([before.added, after.added]))
            costs_of_removing = self.objective.combine(np.array([before.removed, after.removed]))
            self._known_moves[genes] = {
                "add": self._best_moves(genes, outside, costs_of_adding),
                "remove": self._best_moves(genes, inside, costs_of_removing),
            }
        return self._known_moves[genes]

    def _best_moves(self, genes: Genes, candidates: Array, costs: Array) -> _Moves:
        """Keep as many moves as an offer, a swap or a stride can use, and offer the subsets that the best lead to."""
        n_kept = max(self.n_best, _SWAP_CANDIDATES, _stride_length(genes))
        order = np.argsort(costs, kind="stable")[:n_kept]
        moves = _Moves(genes=candidates[order].tolist(), costs=costs[order].tolist())
        for gene, cost in zip(moves.genes[: self.n_best], moves.costs, strict=False):
            self.offer(Subset(cost, _toggle(genes, gene)))
        return moves


def _stride_length(genes: Genes) -> int:
    """How many genes a walk adds to this subset, or removes from it, for one decomposition."""
    return 1 + len(genes) // _SINGLE_STEPS_TO


def _toggle(genes: Genes, gene: int) -> Genes:
    """Remove the gene if it is in the subset, and otherwise add it."""
    return tuple(sorted(set(genes) ^ {gene}))


class _NeighbourTops(NamedTuple):
    """A submatrix's top eigenvalue once each outside gene is ``added``, and once each inside gene is ``removed``."""

    added: Array
    removed: Array


def _neighbour_tops(matrix: Array, inside: Array, outside: Array) -> _NeighbourTops:
    """Decompose the submatrix of the genes ``inside``, and solve a secular equation for each neighbouring subset."""
    rows = matrix[inside]
    values, vectors = np.linalg.eigh(rows[:, inside])
    top = values[-1]

    # Each outside gene takes one lane of the kernel.
    n_lanes = len(outside)
    gaps = np.repeat((top - values)[:, None], n_lanes, axis=1)
    squares = (vectors.T @ rows[:, outside]) ** 2
    corner = matrix[outside, outside] - top
    shift = np.empty(n_lanes)
    secular_shift(gaps, squares, corner, n_lanes, scratch=np.empty((2, n_lanes)), shift=shift)

    removed = lowered_tops(values, vectors) if len(inside) > 1 else np.empty(0)
    return _NeighbourTops(added=top + shift, removed=removed)
