"""Remove donors' means and covariates from samples that come in chunks."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..arrays import Array, Matrix, dense
from .design import codes_of
from .leverage import variance_left
from .moments import is_constant
from .nuisance import NuisanceTerms, indicator_columns
from .profile import Profile
from .samples import indicators
from .sources import Chunks

_FEW_LEVELS = 32  # The means of more levels are quicker to look up than to multiply.
_MIN_FREEDOM = 5  # This many degrees of freedom must be left.
_SAMPLES_PER_TERM = 15  # This is the usual rule for a regression, here on the polynomial in depth.
_MOST_DEPTH_TERMS = 3  # A cubic follows the share of zeros as well as the mean.
_EXPLAINED = 1e-12  # What is left of a gene's variance is rounding error below this share.
_COLLINEAR = 1e-9  # A singular value below this is rounding error, for columns that had length 1.
_ROWS_PER_PIECE = 16  # This many rows stay in the cache.


def depth_terms(log_depth: Array) -> Array:
    """Powers of the standardised log depth, of shape (n_samples, n_terms). Few samples get fewer than three."""
    scores = (log_depth - log_depth.mean()) / (log_depth.std() or 1.0)
    n_terms = np.clip(len(scores) // _SAMPLES_PER_TERM, 1, _MOST_DEPTH_TERMS)
    return np.asarray(scores[:, None] ** np.arange(1, 1 + n_terms))


@dataclass(frozen=True)
class Adjustment:
    """``x ↦ centre + stretch ∘ (x - means[level]) - basis @ slopes``, a step for each chunk.

    Attributes
    ----------
    centre : array of shape (n_genes,)
        The mean of the levels' means, which every level has afterwards.
    level : int array of shape (n_samples,)
        Each sample's level, such as its donor, counted from zero.
    means : array of shape (n_levels, n_genes)
        Each level's mean.
    stretch : array of shape (n_samples,)
        Makes up for the degrees of freedom spent, so that a small group does not seem to vary less than a large one.
    basis : array of shape (n_samples, n_terms)
        Columns that span the covariates within the levels.
    slopes : array of shape (n_terms, n_genes)
        Each gene's coefficients on those columns.
    is_explained : bool array of shape (n_genes,)
        The genes that have no variance left. They are set to their centre.
    profile : Profile or None
        The profile of the result, where that is known without another pass.
    """

    centre: Array
    level: Array
    means: Array
    stretch: Array
    basis: Array
    slopes: Array
    is_explained: Array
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
        has_columns = design.shape[1] > 0
        if level is None and not has_columns:
            return None
        return cls.fitted(blocks, profile, level, design if has_columns else None)

    @classmethod
    def fitted(cls, blocks: Chunks, profile: Profile, level: Array | None, design: Array | None) -> "Adjustment":
        """Learn it in one pass. Each ``level`` loses its own mean, and then ``design`` is regressed out.

        ``level`` has shape (n_samples,), and ``design`` has shape (n_samples, n_columns).
        """
        n_samples = profile.count
        codes, level_stretch = _codes_and_stretch(level, n_samples)
        basis = np.zeros((n_samples, 0)) if design is None else basis_within_levels(design, codes, level_stretch**2)
        inflation = _inflation(n_samples, n_terms=basis.shape[1])

        sizes = np.bincount(codes)
        n_levels = len(sizes)
        sums = blocks(partial(_sums, codes, n_levels, basis * level_stretch[:, None]))
        means = sums[:n_levels] / sizes[:, None]
        slopes = sums[n_levels:]

        squares_between_levels = sizes @ (means - profile.mean) ** 2
        squares_of_covariates = np.einsum("ij,ij->j", slopes, slopes)
        squares_left = profile.squares - squares_between_levels - squares_of_covariates
        is_explained = profile.constant | (np.abs(squares_left) <= _EXPLAINED * profile.squares)
        adjusted_profile = None
        if level is None:
            adjusted_profile = replace(profile, squares=np.where(is_explained, 0.0, squares_left * inflation**2))
        return cls(
            centre=means.mean(axis=0),
            level=codes,
            means=means,
            stretch=level_stretch * inflation,
            basis=basis,
            slopes=slopes * inflation,
            is_explained=is_explained,
            profile=adjusted_profile,
        )

    def weighted(self, weights: Array) -> "Adjustment":
        """The same, with the rows stretched so that plain moments are weighted ones."""
        root = np.sqrt(weights)
        return replace(self, stretch=self.stretch * root, basis=self.basis * root[:, None], profile=None)

    def studentised(self) -> "Adjustment":
        """The same, with each row stretched by its own leverage, so that all residuals have the same variance."""
        return self.weighted(1 / (self.stretch**2 * variance_left(self.level, self.basis)))

    def on_rows(self, rows: Array, *, is_constant: Array) -> "Adjustment":
        """The step for the samples in the mask ``rows``. The genes that are constant among those stay so."""
        return replace(
            self,
            level=self.level[rows],
            stretch=self.stretch[rows],
            basis=self.basis[rows],
            is_explained=self.is_explained | is_constant,
            profile=None,
        )

    def __call__(self, values: Array, rows: Array) -> Array:
        """Adjust a chunk, of shape (n_rows, n_genes), which holds the samples with the numbers ``rows``."""
        stretch = self.stretch[rows, None]
        level = self.level[rows]
        levels_present = np.unique(level)
        has_few_levels = len(levels_present) <= _FEW_LEVELS

        # One product removes the covariates and a few levels' means, and adds the centre back.
        levels_in_product = levels_present if has_few_levels else levels_present[:0]
        in_level = level[:, None] == levels_in_product
        terms = np.hstack([-stretch * in_level, -self.basis[rows], np.ones_like(stretch)])
        coefficients = np.vstack([self.means[levels_in_product], self.slopes, self.centre])
        result: Array = terms @ coefficients

        for start in range(0, len(rows), _ROWS_PER_PIECE):
            piece = slice(start, start + _ROWS_PER_PIECE)
            if has_few_levels:
                result[piece] += stretch[piece] * values[piece]
            else:
                result[piece] += stretch[piece] * (values[piece] - self.means[level[piece]])
        result[:, self.is_explained] = self.centre[self.is_explained]
        return result


def _codes_and_stretch(level: Array | None, n_samples: int) -> tuple[Array, Array]:
    """Each sample's level from zero, and ``√(size / (size - 1))``, which makes up for removing that level's mean."""
    if level is None:
        return np.zeros(n_samples, np.intp), np.ones(n_samples)
    _, codes, sizes = np.unique(level, return_inverse=True, return_counts=True)
    return codes, np.sqrt(sizes / np.maximum(sizes - 1, 1))[codes]


def _inflation(n_samples: int, n_terms: int) -> float:
    """``√((n_samples - 1) / (n_samples - 1 - n_terms))``, which makes up for regressing out that many terms."""
    freedom_left = n_samples - 1 - n_terms
    if freedom_left < _MIN_FREEDOM:
        raise ValueError(
            f"The covariates have {n_terms} levels or terms, too many for a group of {n_samples} samples. "
            "Use fewer covariates, or merge their rare levels."
        )
    return float(((n_samples - 1) / freedom_left) ** 0.5)


def basis_within_levels(design: Array, codes: Array, weights: Array) -> Array:
    """Orthonormal columns that span what is left of the design within the levels, with each row times ``√weight``."""
    columns = design[:, ~is_constant(design.var(axis=0), design.mean(axis=0))]
    # Each column is given length 1, so that one threshold on the singular values suits any units.
    columns = (columns - columns.mean(axis=0)) / (columns.std(axis=0) * len(columns) ** 0.5)
    level_means = indicators(codes, weights / np.bincount(codes, weights)[codes]) @ columns
    columns = (columns - level_means[codes]) * np.sqrt(weights)[:, None]
    vectors, singular_values, _ = np.linalg.svd(columns, full_matrices=False)
    return np.asarray(vectors[:, singular_values > _COLLINEAR])


def _sums(codes: Array, n_levels: int, basis: Array, block: Matrix, rows: Array) -> Array:
    """A chunk's sum in each level, and then its products with the basis, of shape (n_levels + n_terms, n_genes)."""
    level_sums = dense(indicators(codes[rows], None, n_levels) @ block)
    return np.vstack([level_sums, basis[rows].T @ block])
