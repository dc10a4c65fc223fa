from itertools import combinations

import numpy as np
import pytest

from driftgrn._core.subsets.enumeration import basket_scores, best_subsets
from driftgrn._core.subsets.objective import Objective
from driftgrn._core.subsets.search import search_subsets


def matrices(kind, n=12, seed=0):
    rng = np.random.default_rng(seed)
    dense = rng.normal(size=(2, n, n))
    return {
        "dense": dense,
        "tiny": dense * 1e-9,
        "zero borders": dense * (rng.random((2, n, n)) < 0.08),
        "repeated eigenvalues": np.eye(n) + (rng.random((2, n, n)) < 0.1) * (1 - np.eye(n)),
        "nearly repeated": np.eye(n) + 1e-9 * dense,
        "rank one": np.ones((2, n, n)) * [[[1]], [[-1]]] + [[[0]], [[3]]] * np.eye(n),
        "zero": np.zeros((2, n, n)),
    }[kind]


KINDS = ["dense", "tiny", "zero borders", "repeated eigenvalues", "nearly repeated", "rank one", "zero"]


def tops(pair, genes):
    return [np.linalg.eigvalsh((matrix + matrix.T)[np.ix_(genes, genes)] / 2)[-1] for matrix in pair]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("alpha", "clip", "sign"), [(1, False, 1), (0.5, True, 1), (2, False, -1)])
def test_best_subsets_match_brute_force(kind, alpha, clip, sign):
    pair = matrices(kind)
    objective = Objective(*pair, alpha, clip, sign)

    def value(genes):
        before, after = np.maximum(tops(pair, genes), 0 if clip else -np.inf)
        return after - alpha * before

    for size in (1, 2, 3, 5, 10, 11, 12):
        expected = sorted(map(value, combinations(range(12), size)), reverse=sign < 0)[:3]
        found = best_subsets(objective, size, 3, 2)
        assert len({subset.genes for subset in found}) == len(expected)
        for values in (
            [objective.value(subset) for subset in found],
            [value(subset.genes) for subset in found],
        ):
            np.testing.assert_allclose(values, expected, atol=1e-9 * objective.scale)


@pytest.mark.parametrize("kind", KINDS)
def test_basket_scores_match_brute_force(kind):
    pair, expected = matrices(kind, 13), np.zeros((13, 13))
    objective = Objective(*pair)
    for genes in (genes for size in range(2, 6) for genes in combinations(range(13), size)):
        before, after = tops(pair, genes)
        if before > 0 and after >= 0.013 * objective.scale:
            expected[np.ix_(genes, genes)] += before / after
    np.fill_diagonal(expected, 0)
    np.testing.assert_allclose(basket_scores(objective, 5, 0.013, 2), expected, rtol=1e-8, atol=1e-7)


def test_parts_cover_every_subset_once_whatever_the_threads():
    identity = Objective(np.eye(36), np.eye(36))
    assert np.allclose(basket_scores(identity, 5, 0.01, 2)[np.triu_indices(36, 1)], 1 + 34 + 561 + 5984)
    objective = Objective(*matrices("dense", 36))
    assert np.array_equal(basket_scores(objective, 5, 0.01, 1), basket_scores(objective, 5, 0.01, 3))


@pytest.mark.parametrize("kind", ["dense", "zero borders"])
def test_search_finds_the_optimum(kind):
    hits = []
    for seed in range(4):
        objective = Objective(*matrices(kind, 14, seed))
        found = search_subsets(objective, range(1, 15), 2, 30, np.random.default_rng(0))
        hits += [best[0].cost <= best_subsets(objective, size, 1, 1)[0].cost + 1e-8 for size, best in found.items()]
    assert np.mean(hits) >= 0.98


@pytest.mark.parametrize("kind", KINDS)
def test_search_reports_true_values_at_every_size(kind):
    pair = matrices(kind, 70)
    objective = Objective(*pair)
    for size, best in search_subsets(objective, range(1, 71), 2, 1, np.random.default_rng(0)).items():
        before, after = tops(pair, best[0].genes)
        assert len(set(best[0].genes)) == size
        assert objective.value(best[0]) == pytest.approx(after - before, abs=1e-8 * objective.scale)
