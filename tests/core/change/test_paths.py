from itertools import pairwise, permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from driftgrn._core.change.paths import heaviest_paths


@given(st.integers(0, 10**6), st.floats(0, 1), st.integers(1, 3), st.integers(0, 2), st.booleans(), st.booleans())
def test_paths_match_brute_force(seed, threshold, shortest, extra, restricted, tied):
    rng = np.random.default_rng(seed)
    weights = np.round(rng.normal(0.3, 1, (7, 7)), 0 if tied else 12)
    through = rng.random(7) < 0.2 if restricted else None
    lengths, expected = range(shortest, shortest + extra + 1), {}
    for path in (path for length in lengths for path in permutations(range(7), length + 1)):
        steps = [weights[target, regulator] for regulator, target in pairwise(path)]
        if min(steps) >= threshold and min(steps) > 0 and (through is None or through[list(path)].any()):
            expected[path] = sum(steps)
    found = heaviest_paths(weights, threshold, lengths, 10, through)
    assert [weight for weight, _ in found] == pytest.approx(sorted(expected.values(), reverse=True)[:10])
    assert [expected[path] for _, path in found] == pytest.approx([weight for weight, _ in found])
    assert len({path for _, path in found}) == len(found)


@pytest.mark.parametrize("tied", [False, True])
def test_a_graph_with_too_many_paths_to_list(tied):
    weights = np.ones((400, 400)) if tied else np.random.default_rng(0).random((400, 400))
    weights[[1, 2, 3, 4], [0, 1, 2, 3]] = 5
    assert heaviest_paths(weights, 0, range(4, 5), 5)[0] == (20, (0, 1, 2, 3, 4))
