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

_NULL_EIGENVALUE = 1e-10  # relative to the largest
_WEIGHT_OFFSET = 0.05  # a twentieth of the mean eigenvalue, which keeps null directions' weights finite


@dataclass(frozen=True)
class Spectrum:
    """Eigenvalues and eigenvectors of a covariance."""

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
    """``½ Σ own ∘ B̃² + ½ Σ cross ∘ B̃ ∘ B̃ᵀ - Σ linear ∘ B̃``, which is zero at ``B = 0``.

    ``noise`` is the sampling deviation of the gradient, so the loss over ``noise²`` is a negative
    log-likelihood. The first ``null`` vectors of the basis have eigenvalue zero.
    """

    basis: Array
    own: Array
    cross: Array
    linear: Array
    noise: float
    null: int

    def __add__(self, other: "Quadratic") -> "Quadratic":
        """Combine independent evidence in the same basis, in the units of the first."""
        weight = (self.noise / other.noise) ** 2
        return replace(
            self,
            own=self.own + weight * other.own,
            cross=self.cross + weight * other.cross,
            linear=self.linear + weight * other.linear,
        )

    def with_ridge(self, strength: float) -> "Quadratic":
        """Add ``strength/2 ‖B + I‖²``, up to a constant."""
        return replace(self, own=self.own + strength, linear=self.linear - strength * np.eye(len(self.basis)))

    def working(self) -> "Quadratic":
        """The same loss in the working precision."""
        dtype = working_dtype(len(self.basis))
        basis, own, cross, linear = (
            array.astype(dtype, copy=False) for array in (self.basis, self.own, self.cross, self.linear)
        )
        return Quadratic(basis, own, cross, linear, self.noise, self.null)

    def descent(self, rotated: Array) -> Array:
        """The negative gradient, from and to the eigenbasis."""
        return np.asarray(self.linear - self.own * rotated - self.cross * rotated.T)

    def value(self, drift: Array) -> float:
        """Evaluate the loss."""
        rotated = self.basis.T @ drift @ self.basis
        return -float(np.vdot(rotated, self.descent(rotated) + self.linear)) / 2

    def proximal(self, rho: float) -> Proximal:
        """The map from ``V`` to the minimiser of ``loss(B) + rho/2 ‖B - V‖²``."""
        basis = self.basis
        own = self.own + rho
        determinant = np.maximum(self.own * self.own.T - self.cross**2, 0) + rho * (own + self.own.T)
        same, other = rho * own.T / determinant, rho * self.cross / determinant
        offset = basis @ ((same * self.linear - other * self.linear.T) / rho) @ basis.T
        # The null space is treated alike throughout, so only the range of Σ needs rotating: O(n² N) when N < n.
        null = self.null
        whole, by_column = (same[0, 0], same[0, null:]) if null else (0.0, 0.0)
        basis, same, other = basis[:, null:].copy(), same[null:, null:] - by_column, other[null:, null:].copy()

        def step(point: Array) -> Array:
            half = point @ basis
            rotated = basis.T @ half
            result: Array = (half * (by_column - whole) + basis @ (same * rotated - other * rotated.T)) @ basis.T
            result += whole * point + offset
            return result

        return step


def stationarity_loss(spectrum: Spectrum, constant: Array, noise: float) -> Quadratic:
    """``¼ Σ w ∘ R²``, with ``R = Uᵀ(BΣ + ΣBᵀ + constant)U`` and ``w = ((lᵢ + lⱼ + 0.05) / 2)^-½``.

    The weights temper the leading components, whose sampling error is the largest.
    """
    values = spectrum.values
    weighted = values / np.sqrt((values[:, None] + values + _WEIGHT_OFFSET) / 2)
    linear = -weighted * spectrum.rotate(constant)
    return Quadratic(spectrum.vectors, weighted * values, weighted * values[:, None], linear, noise, spectrum.null)


def rotation_loss(spectrum: Spectrum, rotation: Array, noise: float) -> Quadratic:
    """``¼ Σ R² / (lᵢ lⱼ)``, with ``R = Uᵀ(BΣ - ΣBᵀ - rotation)U``."""
    values = spectrum.values
    weighted = values / entry_scale(spectrum)
    linear = weighted * spectrum.rotate(rotation)
    return Quadratic(spectrum.vectors, weighted * values, -weighted * values[:, None], linear, noise, spectrum.null)


def entry_scale(spectrum: Spectrum) -> Array:
    """Relative sampling variance ``lᵢ lⱼ`` of a lagged covariance in the eigenbasis, kept above zero."""
    return np.outer(spectrum.values + _WEIGHT_OFFSET, spectrum.values + _WEIGHT_OFFSET)


def regression_loss(spectrum: Spectrum, cross_covariance: Array, noise: float) -> Quadratic:
    """``½ mean ‖y - Bx‖²``, from the spectrum of ``mean(x xᵀ)`` and from ``mean(y xᵀ)``."""
    own = np.tile(spectrum.values, (len(cross_covariance), 1))
    return Quadratic(spectrum.vectors, own, np.zeros_like(own), spectrum.rotate(cross_covariance), noise, spectrum.null)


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
        """The projection on the feasible set, whatever ``rho``."""
        basis, values = self.spectrum.vectors, self.spectrum.values
        constant = self.spectrum.rotate(self.constant) * self.reachable
        gram = np.where(self.reachable, values[:, None] ** 2 + values**2, 1.0)
        scaled = basis * values

        def step(point: Array) -> Array:
            product = basis.T @ point @ scaled
            residual = product + product.T + constant
            multiplier = residual / gram
            if self.slack > 0:
                multiplier *= _share_removed(residual, gram, self.slack)
            return np.asarray(point - basis @ multiplier @ scaled.T)

        return step


def _share_removed(residual: Array, gram: Array, slack: float) -> Array:
    """Share ``μg / (1 + μg)`` of each residual to remove so that the rest has norm ``slack``.

    Newton's method on the reciprocal of the norm, as for a trust region, rises to ``μ`` from zero.
    """
    multiplier = 0.0
    for _ in range(50):
        left = 1 / (1 + multiplier * gram)
        squares = (residual * left) ** 2
        norm = np.sqrt(squares.sum())
        if norm <= slack * (1 + 1e-9):
            break
        multiplier += (norm / slack - 1) * norm**2 / np.vdot(squares, gram * left)
    return np.asarray(1 - left)
