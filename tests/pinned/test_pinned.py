"""Results stay as they were pinned. If a change is meant, rewrite the pins and say so in the changelog."""

import pytest
from pinned.analyses import ANALYSES
from pinned.released import FILES, stored_by, tables_of
from pinned.slots import TESTED, differences, flattened, read_pins, slots_of

TOLERANCE = 1e-3  # Solvers stop at slightly different points on different processors.


@pytest.mark.filterwarnings("ignore::driftgrn.exceptions.DriftgrnWarning")
@pytest.mark.parametrize("name", TESTED)
def test_results_are_as_pinned(name):
    assert differences(read_pins(name), slots_of(ANALYSES[name]()), TOLERANCE) == []


def test_a_moved_or_lost_slot_would_be_noticed():
    pinned = read_pins("default")
    found = pinned | {"varp.drift": pinned["varp.drift"] * 1.01}
    del found["uns.perturbation.pvalue"]
    assert differences(pinned, found, TOLERANCE) == ["varp.drift has changed", "uns.perturbation.pvalue is lost"]


@pytest.mark.parametrize("release", FILES)
def test_an_object_from_an_earlier_release_gives_the_same_values(release):
    pinned = {path: values for path, values in read_pins("released").items() if path.startswith(f"{release}.")}
    assert f"{release}.drift.weight" in pinned
    assert differences(pinned, flattened({release: tables_of(stored_by(release))}), tolerance=0) == []
