"""Half-samples of a ridge fit of many targets, each for a fraction of the whole fit's cost.

The large components are found once, and shrunk in the rows themselves. A half then needs only its own products, from
its rows or, if there are too many to hold, from the sums of fixed blocks. It scores no pair that it would not select.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.linalg import inv

from ..arrays import Array, Matrix, values_at
from ..change.contrast import fits
from ..estimators.penalised import PRIOR_SCORE
from ..estimators.per_target import PerTarget
from ..network.correlations import RegulatorCorrelations
from ..network.data import GroupData
from ..network.ridge import ridge_penalty, selection_cut
from ..network.selection import Candidates
from ..network.targets import CANDIDATES, blocks
from ..statistics.parallel import distribute
from ..statistics.profile import Profile
from ..statistics.sources import Tally, gathered, mapped
from .stability import spread

_TOL = 5e-3  # only the signs of the weights are used, and their sampling error is ten times this
_BLOCKS = (8, 24)  # the fewest give 70 halves
_SUMMED_ENTRIES = 15 * 10**7  # 600 MB of the blocks' products


def ridge_stability(
    data: GroupData, estimator: PerTarget, drift: Matrix, count: int, rng: np.random.Generator, n_jobs: int | None
) -> Matrix:
    """Share of half-samples that select each edge of ``drift`` with its sign. Donors are drawn whole."""
    whole = data.correlations(estimator.regulator_rows(drift.shape[0]))
    shrunk = estimator.prepared(whole.shrink_top_components())
    trust = np.ones(len(whole.cross)) if estimator.reliability is None else estimator.reliability
    chunks = mapped(data.chunks, partial(_shrunk_rows, data.profile, replace(whole, cross=whole.cross[:, :0]), trust))
    unit = np.arange(whole.count) if data.donor is None else pd.factorize(data.donor)[0]
    rows, sums = None, None
    if fits(whole.count, len(trust)):
        rows = gathered(chunks)
    else:
        most = np.clip(_SUMMED_ENTRIES // whole.cross.size, *_BLOCKS)
        unit = rng.permutation(unit.max() + 1)[unit] % most
        sums = chunks(partial(_block_products, unit, whole.columns))
    lost = estimator.prepared(whole).cross - shrunk.cross
    estimator = replace(estimator, solver=replace(estimator.solver, tol=estimator.solver.tol or _TOL))
    halves = _Halves(estimator, replace(shrunk, cross=lost), ridge_penalty(shrunk), trust, unit, rows, sums, drift)
    chosen = [rng.permutation(unit.max() + 1) <= unit.max() // 2 for _ in range(count)]
    return spread(np.mean(distribute(halves.agreement, chosen, n_jobs, "resamples", threads=True), axis=0), drift)


@dataclass(frozen=True)
class _Halves:
    """``whole`` holds what shrinking took from each correlation, which counts towards an edge being beyond chance."""

    estimator: PerTarget
    whole: RegulatorCorrelations
    penalty: float
    trust: Array
    unit: Array
    rows: Array | None
    sums: Tally | None
    drift: Matrix

    def agreement(self, chosen: Array) -> Array:
        """Which of the drift's entries the units in this mask select again."""
        columns, count, n = self.whole.columns, int(chosen[self.unit].sum()), self.drift.shape[0]
        genes, own = self.estimator.regulator_rows(n), np.arange(len(columns))
        if self.rows is not None:
            left = self.rows[chosen[self.unit]]
            right = (left[:, columns] - left[:, columns].mean(axis=0)) / np.float32(count)
            gram = left[:, columns].T @ right
        else:
            assert self.sums is not None
            cross: Any = sum(self.sums[block] for block in np.flatnonzero(chosen).tolist()) / np.float32(count)
            gram = cross[columns]
        gram[own, own] = np.maximum(gram[own, own] / np.maximum(self.trust[columns], 1e-6), 1e-3)
        inverse = inv(gram + np.float32(self.penalty) * np.eye(len(own), dtype=np.float32), check_finite=False)
        weights = self.estimator.weighed(np.ones((1, len(own))), columns)[0] / np.sqrt(self.trust[0])
        solve = (inverse * ((1 + self.penalty) * weights)).astype(np.float32)
        regulator, prior = np.full(n, -1), self.estimator.prior_edges
        regulator[genes] = own
        both = np.hstack([right @ solve, right]) if self.rows is not None else solve
        parts, sample = [], []
        for some in blocks(n):
            if self.rows is not None:
                size, shrunk = np.hsplit(left[:, some].T @ both, 2)
            else:
                size, shrunk = cross[some] @ solve, cross[some]
            among = np.flatnonzero(regulator[some] >= 0)
            size[among] = solve[at := regulator[some][among]] / np.diag(inverse)[at, None]
            size[among, at] = 0
            if prior is not None:
                size[sparse.csr_matrix(prior[some][:, genes]).nonzero()] *= PRIOR_SCORE
            root, best = np.sqrt(self.trust[some, None]), _largest(size)
            parts.append((best, np.abs(np.take_along_axis(size, best, 1)) * root, np.take_along_axis(shrunk, best, 1)))
            step = 1 + n * len(own) // 200_000
            sample.append(np.abs(size[::step]) * root[::step])
        best, size, shrunk = map(np.concatenate, zip(*parts, strict=True))
        plain = shrunk + np.take_along_axis(self.whole.cross[:n], best, 1)
        candidates = Candidates.of_ridge(best, size, selection_cut(np.vstack(sample), count), shrunk, plain)
        refit = self.estimator.select(replace(self.whole, count=count), gram.astype(float), candidates, 1).drift
        at = self.drift.nonzero()
        return np.asarray(values_at(refit, *at) * values_at(self.drift, *at) > 0)


def _largest(size: Array) -> Array:
    from ..network.kernels import largest

    return largest(size, min(CANDIDATES, size.shape[1]))


def _shrunk_rows(profile: Profile, whole: RegulatorCorrelations, trust: Array, values: Array, _: Array) -> Array:
    scores, vectors = profile.standardise(values, np.float32), whole.vectors[:, whole.kept < 1].astype(np.float32)
    scores -= (scores @ vectors * (1 - np.sqrt(whole.kept[whole.kept < 1]))).astype(np.float32) @ vectors.T
    scores *= (whole.rescaling * np.sqrt(trust)).astype(np.float32)
    return scores


def _block_products(unit: Array, columns: Array, values: Array, rows: Array) -> Tally:
    parts = ((block, values[unit[rows] == block]) for block in np.unique(unit[rows]).tolist())
    return Tally({block: own.T @ own[:, columns] for block, own in parts})
