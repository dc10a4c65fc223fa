"""The ``rng`` argument."""

from typing import TypeAlias

import numpy as np

Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None


def recorded(rng: Seed) -> int | None:
    """A seed in the form that ``uns`` keeps, which is a 64-bit integer. Generators are not stored."""
    if isinstance(rng, int | np.integer) and rng < 2**63:
        return int(rng)
    return None
