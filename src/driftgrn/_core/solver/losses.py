"""Losses and constraints on a drift matrix that decouple in the eigenbasis of a covariance.

With ``Σ = U diag(l) Uᵀ`` and ``B̃ = Uᵀ B U``, each of them ties ``B̃[i, j]`` to ``B̃[j, i]`` and to nothing
else. A proximal step is therefore four matrix products and some entrywise arithmetic.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from ..arrays import Array, working_dtype

Proximal: TypeAlias = Callable[[Array], Array]

_NULL_EIGENVALUE = 1e-10  # An eigenvalue under this share of the largest is rounding error.
_WEIGHT_OFFSET = 0.05  # A twentieth of the mean eigenvalue keeps the weights of null directions finite.
_MAX_NEWTON_STEPS = 50  # This bounds the search for a projection's multiplier.
_NEWTON_TOLERANCE = 1e-9  # A projected residual may exceed the slack by this share of it.


@dataclass(frozen=True)
class Spectrum:
    """A covariance's ascending eigenvalues ``l``, of shape (n_genes,), and its eigenvectors, the columns of ``U``."""

    values: Array
    vectors: Array

    @classmethod
    def of(cls, covariance: Array) -> "Spectrum":
        """Decompose, setting eigenvalues that are rounding error to zero."""
        values, vectors = np.linalg.eigh(covariance)
        return cls(np.where(values > _NULL_EIGENVALUE * values[-1], values, 0.0), vectors)

    @property
    def null(self) -> int:
        """The number of zero eigenvalues, which come first."""
        return int(np.sum(self.values == 0))

    def rotate(self, matrix: Array) -> Array:
        """Return ``Uᵀ matrix U``."""
        return np.asarray(self.vectors.T @ matrix @ self.vectors)


@dataclass(frozen=True)
class Quadratic:
    """``½ Σ curvature ∘ B̃² + ½ Σ cross ∘ B̃ ∘ B̃ᵀ - Σ linear ∘ B̃``, which is zero at ``B = 0``.

    Attributes
    ----------
    basis : array of shape (n_genes, n_genes)
        The eigenvectors ``U``, in columns.
    curvature, cross, linear : arrays of shape (n_genes, n_genes)
        The coefficients of ``B̃[i, j]²``, of ``B̃[i, j] B̃[j, i]`` and of ``B̃[i, j]``.
    noise : float
        The sampling deviation of the gradient, so the loss over ``noise²`` is a negative log-likelihood.
    null : int
        How many of the first vectors of the basis have eigenvalue zero.
    """

    basis: Array
    curvature: Array
    cross: Array
    linear: Array
    noise: float
    null: int

    def __add__(self, other: "Quadratic") -> "Quadratic":
        """Combine independent evidence in the same basis, in the units of the first."""
        weight = (self.noise / other.noise) ** 2
        return replace(
            self,
            curvature=self.curvature + weight * other.curvature,
            cross=self.cross + weight * other.cross,
            linear=self.linear + weight * other.linear,
        )

    def with_ridge(self, strength: float) -> "Quadratic":
        """Add ``strength/2 ‖B + I‖²``, up to a constant."""
        return replace(
            self, curvature=self.curvature + strength, linear=self.linear - strength * np.eye(len(self.basis))
        )

    def working(self) -> "Quadratic":
        """The same loss in the working precision."""
        dtype = working_dtype(len(self.basis))
        return replace(
            self,
            basis=self.basis.astype(dtype, copy=False),
            curvature=self.curvature.astype(dtype, copy=False),
            cross=self.cross.astype(dtype, copy=False),
            linear=self.linear.astype(dtype, copy=False),
        )

    def descent(self, rotated: Array) -> Array:
        """The negative gradient at ``B̃``, in the eigenbasis."""
        return np.asarray(self.linear - self.curvature * rotated - self.cross * rotated.T)

    def value(self, drift: Array) -> float:
        """Evaluate the loss."""
        rotated = self.basis.T @ drift @ self.basis
        return -float(np.vdot(rotated, self.descent(rotated) + self.linear)) / 2

    def proximal(self, rho: float) -> Proximal:
        """The map from ``V`` to the minimiser of ``loss(B) + rho/2 ‖B - V‖²``.

        In the eigenbasis that is ``direct ∘ W - mirrored ∘ Wᵀ``, with ``W = Ṽ + linear / rho``.
        """
        direct, mirrored = self._proximal_gains(rho)
        # What the linear term adds does not depend on V.
        offset = self.basis @ ((direct * self.linear - mirrored * self.linear.T) / rho) @ self.basis.T

        # The null space is treated alike throughout: its columns have one gain, and its rows have one for each other
        # column. These gains need no rotation of the null space, so N < n samples make a step cost only O(n² N).
        n_null = self.null
        null_gain = direct[0, 0] if n_null else 0.0
        column_gains = direct[0, n_null:] if n_null else 0.0
        range_basis = self.basis[:, n_null:].copy()
        range_direct = direct[n_null:, n_null:] - column_gains
        range_mirrored = mirrored[n_null:, n_null:].copy()

        def step(point: Array) -> Array:
            half_rotated = point @ range_basis
            rotated = range_basis.T @ half_rotated
            half_result = half_rotated * (column_gains - null_gain)
            half_result = half_result + range_basis @ (range_direct * rotated - range_mirrored * rotated.T)
            result: Array = half_result @ range_basis.T
            result += null_gain * point + offset
            return result

        return step

    def _proximal_gains(self, rho: float) -> tuple[Array, Array]:
        """How much of ``W[i, j]``, and how much of ``-W[j, i]``, goes into ``B̃[i, j]``.

        They come from inverting each pair's system ``(curvature + rho) ∘ B̃ + cross ∘ B̃ᵀ = rho W``.
        """
        damped = self.curvature + rho
        # The loss is convex, so only rounding can make its own determinant negative.
        loss_determinant = np.maximum(self.curvature * self.curvature.T - self.cross**2, 0)
        determinant = loss_determinant + rho * (damped + self.curvature.T)
        return rho * damped.T / determinant, rho * self.cross / determinant


def stationarity_loss(spectrum: Spectrum, constant: Array, noise: float) -> Quadratic:
    """``¼ Σ w ∘ R²``, with ``R = Uᵀ(BΣ + ΣBᵀ + constant)U`` and ``w = ((lᵢ + lⱼ + 0.05) / 2)^-½``.

    The weights temper the leading components, whose sampling error is the largest.
    """
    values = spectrum.values
    weighted = values / np.sqrt((values[:, None] + values + _WEIGHT_OFFSET) / 2)
    return Quadratic(
        basis=spectrum.vectors,
        curvature=weighted * values,
        cross=weighted * values[:, None],
        linear=-weighted * spectrum.rotate(constant),
        noise=noise,
        null=spectrum.null,
    )


def rotation_loss(spectrum: Spectrum, rotation: Array, noise: float) -> Quadratic:
    """``¼ Σ R² / (lᵢ lⱼ)``, with ``R = Uᵀ(BΣ - ΣBᵀ - rotation)U``."""
    values = spectrum.values
    weighted = values / entry_scale(spectrum)
    return Quadratic(
        basis=spectrum.vectors,
        curvature=weighted * values,
        cross=-weighted * values[:, None],
        linear=weighted * spectrum.rotate(rotation),
        noise=noise,
        null=spectrum.null,
    )


def entry_scale(spectrum: Spectrum) -> Array:
    """Relative sampling variance ``lᵢ lⱼ`` of a lagged covariance in the eigenbasis, kept above zero."""
    return np.outer(spectrum.values + _WEIGHT_OFFSET, spectrum.values + _WEIGHT_OFFSET)


def regression_loss(spectrum: Spectrum, cross_covariance: Array, noise: float) -> Quadratic:
    """``½ mean ‖y - Bx‖²``, from the spectrum of ``mean(x xᵀ)`` and from ``mean(y xᵀ)``."""
    curvature = np.tile(spectrum.values, (len(cross_covariance), 1))
    return Quadratic(
        basis=spectrum.vectors,
        curvature=curvature,
        cross=np.zeros_like(curvature),
        linear=spectrum.rotate(cross_covariance),
        noise=noise,
        null=spectrum.null,
    )


@dataclass(frozen=True)
class Constraint:
    """``‖BΣ + ΣBᵀ + constant‖ ≤ slack`` in Frobenius norm, over the entries that ``B`` can move.

    A singular ``Σ`` leaves a block of the residual that no ``B`` changes. Its norm is ``unreachable``.
    """

    spectrum: Spectrum
    constant: Array
    slack: float = 0.0

    @property
    def reachable(self) -> Array:
        """Mask, in the eigenbasis, of the entries that depend on ``B``."""
        positive = self.spectrum.values > 0
        return np.asarray(positive[:, None] | positive)

    @property
    def unreachable(self) -> float:
        """The smallest norm that the whole residual can have."""
        return float(np.linalg.norm(self.spectrum.rotate(self.constant)[~self.reachable]))

    def proximal(self, rho: float) -> Proximal:
        """The projection on the feasible set, whatever ``rho``.

        Subtracting ``lⱼ R[i, j] / (lᵢ² + lⱼ²)`` from each ``B̃[i, j]`` is the smallest move that removes a residual
        ``R``. With a slack, only a share of each residual is removed.
        """
        basis = self.spectrum.vectors
        values = self.spectrum.values
        constant = self.spectrum.rotate(self.constant) * self.reachable
        sensitivity = np.where(self.reachable, values[:, None] ** 2 + values**2, 1.0)
        scaled_basis = basis * values

        def step(point: Array) -> Array:
            product = basis.T @ point @ scaled_basis
            residual = product + product.T + constant
            correction = residual / sensitivity
            if self.slack > 0:
                correction *= _share_removed(residual, sensitivity, self.slack)
            return np.asarray(point - basis @ correction @ scaled_basis.T)

        return step


def _share_removed(residual: Array, sensitivity: Array, slack: float) -> Array:
    """Share ``μg / (1 + μg)`` of each residual to remove so that the rest has norm ``slack``.

    ``g`` is the sensitivity, and ``μ`` a Lagrange multiplier. Newton's method on the reciprocal of the norm, as for a
    trust region, rises to ``μ`` from zero.
    """
    multiplier = 0.0
    for _ in range(_MAX_NEWTON_STEPS):
        share_left = 1 / (1 + multiplier * sensitivity)
        squares = (residual * share_left) ** 2
        norm = np.sqrt(squares.sum())
        if norm <= slack * (1 + _NEWTON_TOLERANCE):
            break
        multiplier += (norm / slack - 1) * norm**2 / np.vdot(squares, sensitivity * share_left)
    return np.asarray(1 - share_left)
