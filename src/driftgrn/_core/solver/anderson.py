"""Anderson acceleration of a fixed-point iteration ``state ← state + step``."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv

from ..arrays import Array

_MEMORY = 8  # This many past steps are in the extrapolation. From 5 to 10 is usual.
_SETBACK = 1.5  # A step this many times as long as the one before shows that the extrapolation did harm.
_RIDGE = 1e-6  # This keeps the least squares solvable when the past steps are nearly parallel.


class _Iterate(NamedTuple):
    """A flattened ``step``, its ``length``, and the flattened ``image``, which is the state plus the step."""

    image: Array
    step: Array
    length: float


class Anderson:
    """Extrapolates a fixed-point iteration from its last steps, and backs off when that hurts.

    With ``ΔS`` and ``ΔF`` the recent changes from one step to the next and from one image to the next, the new state
    is ``image - w ΔF``, for the weights that minimise ``‖step - w ΔS‖``. States have the shape and dtype of ``like``.
    """

    def __init__(self, like: Array) -> None:
        self._step_changes = np.zeros((_MEMORY, like.size), dtype=like.dtype)
        self._image_changes = np.zeros_like(self._step_changes)
        self._gram = np.zeros((_MEMORY, _MEMORY))  # These are the inner products of the changes of step.
        self.reset()

    def reset(self) -> None:
        """Forget all past steps."""
        self._n_changes = 0
        self._previous: _Iterate | None = None

    def advance(self, state: Array, step: Array) -> Array:
        """The state to try next."""
        previous = self._previous
        current = _Iterate(image=(state + step).ravel(), step=step.ravel(), length=math.sqrt(np.vdot(step, step)))
        self._previous = current
        if previous is None:
            return current.image.reshape(state.shape)
        was_extrapolated = self._n_changes > 0
        if was_extrapolated and current.length > _SETBACK * previous.length:
            self.reset()
            return previous.image.reshape(state.shape)
        self._remember_change(previous, current)
        return self._extrapolated(current).reshape(state.shape)

    def _remember_change(self, previous: _Iterate, current: _Iterate) -> None:
        """Store the change between two iterates, in place of the oldest one once the memory is full."""
        slot = self._n_changes % _MEMORY
        self._n_changes += 1
        n_stored = min(self._n_changes, _MEMORY)
        np.subtract(current.image, previous.image, out=self._image_changes[slot])
        np.subtract(current.step, previous.step, out=self._step_changes[slot])
        products = self._step_changes[:n_stored] @ self._step_changes[slot]
        self._gram[slot, :n_stored] = products
        self._gram[:n_stored, slot] = products
        self._gram[slot, slot] += _RIDGE * (self._gram[slot, slot] + current.length**2)

    def _extrapolated(self, current: _Iterate) -> Array:
        """``image - w ΔF``, or the image itself if the weights cannot be found."""
        n_stored = min(self._n_changes, _MEMORY)
        _, weights, failed = dposv(self._gram[:n_stored, :n_stored], self._step_changes[:n_stored] @ current.step)
        if failed:
            return current.image
        return np.asarray(current.image - weights.astype(current.image.dtype) @ self._image_changes[:n_stored])
