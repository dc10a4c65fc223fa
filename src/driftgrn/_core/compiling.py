"""Numba, for the loops that NumPy cannot fuse. Modules that use this are imported late, since it is slow to load."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

# These let LLVM reorder and fuse arithmetic, and assume that nothing is NaN. Infinities keep their meaning.
_FAST_MATH = {"nnan", "nsz", "arcp", "contract", "reassoc"}


def compiled(function: Function) -> Function:
    """Compile once, cache on disk if possible, and release the interpreter lock."""
    compiler = partial(njit, nogil=True, fastmath=_FAST_MATH, error_model="numpy")
    try:
        return cast(Function, compiler(cache=True)(function))
    except RuntimeError:  # Neither the install nor a cache folder can be written to.
        return cast(Function, compiler(cache=False)(function))
