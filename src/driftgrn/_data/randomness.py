"""The ``rng`` argument."""

from typing import TypeAlias

import numpy as np

Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None


def recorded(rng: Seed) -> int | None:
    """A seed in the form that ``uns`` keeps: generators are not stored."""
    return int(rng) if isinstance(rng, int | np.integer) and rng < 2**63 else None
