"""Spliced and unspliced counts, simulated from the kinetics of splicing with a known time."""

import numpy as np
import pandas as pd
from anndata import AnnData

_DURATION = 20.0
_N_STEPS = 2_000


def splicing_counts(n_cells: int, n_genes: int, seed: int) -> AnnData:
    """Simulate cells that were caught at random times, ``obs["true_time"]``, of one process.

    Each gene is switched on for a while, and its unspliced and spliced RNA follow

        du/dt = transcription - splicing * u
        ds/dt = splicing * u - degradation * s

    The counts are Poisson draws around u and s.
    """
    rng = np.random.default_rng(seed)
    transcription = rng.uniform(20, 60, n_genes)
    splicing = rng.uniform(0.5, 1, n_genes)
    degradation = rng.uniform(0.2, 0.4, n_genes)
    switched_on = rng.uniform(-0.2, 0.6, n_genes) * _DURATION
    switched_off = switched_on + rng.uniform(0.3, 0.6, n_genes) * _DURATION

    step = _DURATION / _N_STEPS
    unspliced = np.zeros((_N_STEPS, n_genes))
    spliced = np.zeros((_N_STEPS, n_genes))
    for now in range(_N_STEPS - 1):
        is_on = (switched_on <= now * step) & (now * step < switched_off)
        newly_spliced = splicing * unspliced[now]
        unspliced[now + 1] = unspliced[now] + step * (transcription * is_on - newly_spliced)
        spliced[now + 1] = spliced[now] + step * (newly_spliced - degradation * spliced[now])

    caught_at = rng.integers(_N_STEPS // 10, _N_STEPS, n_cells)  # before that, a cell has hardly any RNA
    layers = {
        "unspliced": rng.poisson(unspliced[caught_at]),
        "spliced": rng.poisson(spliced[caught_at]),
    }
    obs = pd.DataFrame({"true_time": caught_at * step}).rename(index=str)
    return AnnData(layers["spliced"].copy(), obs, layers=layers)
