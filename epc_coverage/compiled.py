"""The decorator for hot loops. Importing this loads numba, which takes half a second."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile at the first call, cache on disk, and let other threads run meanwhile."""
    return cast(Function, numba.njit(cache=True, nogil=True)(function))


def inlined(function: Function) -> Function:
    """For a part of a compiled loop that allocates nothing; it is cached with its callers."""
    return cast(Function, numba.njit(_nrt=False, forceinline=True, error_model="numpy")(function))


def hot_loop(function: Function) -> Function:
    """As `compiled`, for a loop that allocates nothing, and so need not count references."""
    options = {"cache": True, "nogil": True, "_nrt": False, "error_model": "numpy"}
    return cast(Function, numba.njit(**options)(function))
