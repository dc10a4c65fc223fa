"""Numba, for the loops that NumPy cannot fuse. Modules that use this are imported late, since it is slow to load."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile once, cache on disk if possible, and release the interpreter lock."""
    flags = {"nnan", "nsz", "arcp", "contract", "reassoc"}
    compiler = partial(njit, nogil=True, fastmath=flags, error_model="numpy")
    try:
        return cast(Function, compiler(cache=True)(function))
    except RuntimeError:  # neither the install nor a cache folder can be written to
        return cast(Function, compiler(cache=False)(function))
