"""Remove donors' means and covariates from samples that come in chunks."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..arrays import Array, Matrix, dense
from .design import codes_of
from .moments import is_constant
from .nuisance import NuisanceTerms, indicator_columns
from .profile import Profile
from .samples import indicators
from .sources import Chunks

_FEW_LEVELS = 32  # more are quicker to look up than to multiply
_SPARE = 5  # degrees of freedom that must be left
_SAMPLES_PER_TERM = 15  # of the polynomial in depth; the usual rule for a regression
_EXPLAINED = 1e-12  # of a gene's variance; less is rounding error


def depth_terms(log_depth: Array) -> Array:
    """A cubic in log depth, which follows the share of zeros as well as the mean. Few samples get fewer terms."""
    scores = (log_depth - log_depth.mean()) / (log_depth.std() or 1.0)
    return np.asarray(scores[:, None] ** np.arange(1, 1 + np.clip(len(scores) // _SAMPLES_PER_TERM, 1, 3)))


@dataclass(frozen=True)
class Adjustment:
    """``x ↦ centre + stretch ∘ (x - means[level]) - basis @ slopes``, a step for each chunk.

    Residuals are stretched for the degrees of freedom spent, so that a small group does not seem to vary less
    than a large one. ``profile`` is of the result, where that is known without another pass.
    """

    centre: Array
    level: Array
    means: Array
    stretch: Array
    basis: Array
    slopes: Array
    gone: Array
    profile: Profile | None

    @classmethod
    def of_nuisance(
        cls,
        blocks: Chunks,
        profile: Profile,
        nuisance: NuisanceTerms,
        *,
        condition: Array | None = None,
        stratum: Array | None = None,
        more_columns: Array | None = None,
    ) -> "Adjustment | None":
        """The step that removes a nuisance design, or None if there is nothing to remove.

        The mean of each of a screen's conditions, and of each stratum, is removed too, and so are any further
        columns. All of these have a row for each sample.
        """
        columns = [nuisance.columns] if more_columns is None else [more_columns, nuisance.columns]
        level = nuisance.centred_donor
        if condition is not None:
            if level is not None:
                columns.append(indicator_columns(level))
            # A sample that is alone in its condition would lose everything, so all such samples share one mean.
            level = np.where(np.bincount(condition)[condition] > 1, condition, -1)
        if stratum is not None:
            level = stratum if level is None else codes_of(level, stratum)
        design = np.hstack(columns)
        if level is None and not design.shape[1]:
            return None
        return cls.fitted(blocks, profile, level, design if design.shape[1] else None)

    def freedom_spent(self, *, within_donors: bool) -> int:
        """The degrees of freedom that this takes. Where donors are the replicates, their own means cost none."""
        return int(self.basis.shape[1] + (1 if within_donors else len(self.means)))

    @classmethod
    def fitted(cls, blocks: Chunks, profile: Profile, level: Array | None, design: Array | None) -> "Adjustment":
        """Learn it in one pass. Each ``level`` loses its own mean, and then ``design`` is regressed out."""
        count = profile.count
        codes = np.zeros(count, np.intp) if level is None else np.unique(level, return_inverse=True)[1]
        sizes = np.bincount(codes)
        stretch = np.ones(count) if level is None else np.sqrt(sizes / np.maximum(sizes - 1, 1))[codes]
        basis = np.zeros((count, 0)) if design is None else _basis(design, codes, stretch)
        if (spare := count - 1 - basis.shape[1]) < _SPARE:
            raise ValueError(
                f"The covariates have {basis.shape[1]} levels or terms, too many for a group of {count} samples. "
                "Use fewer covariates, or merge their rare levels."
            )
        sums = blocks(partial(_sums, codes, len(sizes), basis * stretch[:, None]))
        means, slopes, inflation = sums[: len(sizes)] / sizes[:, None], sums[len(sizes) :], ((count - 1) / spare) ** 0.5
        left = profile.squares - sizes @ (means - profile.mean) ** 2 - np.einsum("ij,ij->j", slopes, slopes)
        gone = profile.constant | (np.abs(left) <= _EXPLAINED * profile.squares)
        known = replace(profile, squares=left * inflation**2 * ~gone) if level is None else None
        return cls(means.mean(axis=0), codes, means, stretch * inflation, basis, slopes * inflation, gone, known)

    def weighted(self, weights: Array) -> "Adjustment":
        """The same, with the rows stretched so that plain moments are weighted ones."""
        root = np.sqrt(weights)
        return replace(self, stretch=self.stretch * root, basis=self.basis * root[:, None], profile=None)

    def __call__(self, values: Array, rows: Array) -> Array:
        """Adjust a chunk."""
        stretch = self.stretch[rows, None]
        # One product removes the covariates and a few levels' means, and adds the centre back.
        present, codes = np.unique(self.level[rows], return_inverse=True)
        present = present if (few := len(present) <= _FEW_LEVELS) else present[:0]
        left = np.hstack([-stretch * (codes[:, None] == np.arange(len(present))), -self.basis[rows], 0 * stretch + 1])
        result: Array = left @ np.vstack([self.means[present], self.slopes, self.centre])
        for start in range(0, len(rows), 16):  # in pieces that stay in the cache
            some = slice(start, start + 16)
            result[some] += stretch[some] * (values[some] if few else values[some] - self.means[self.level[rows[some]]])
        result[:, self.gone] = self.centre[self.gone]
        return result


def _basis(design: Array, codes: Array, stretch: Array) -> Array:
    """Orthonormal columns that span what is left of the design within the levels."""
    design = design[:, ~is_constant(design.var(axis=0), design.mean(axis=0))]
    design = (design - design.mean(axis=0)) / (design.std(axis=0) * len(design) ** 0.5)
    design = (design - (indicators(codes, 1 / np.bincount(codes)[codes]) @ design)[codes]) * stretch[:, None]
    vectors, values, _ = np.linalg.svd(design, full_matrices=False)
    return np.asarray(vectors[:, values > 1e-9])


def _sums(codes: Array, n_levels: int, basis: Array, block: Matrix, rows: Array) -> Array:
    return np.vstack([dense(indicators(codes[rows], None, n_levels) @ block), basis[rows].T @ block])
