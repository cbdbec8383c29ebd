"""Compilation of the inner loops.

Kernels use scalar loops over arrays that their callers allocate: array expressions would multiply the time that
the first run spends compiling. The cache only notices changes to a kernel's own file, so a kernel calls no kernel
of another file.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# NaN marks missing values, so the fast-math flags that assume it away stay off.
_FLAGS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "arcp"}, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile on first use, and cache on disk where some folder is writable."""
    try:
        return cast(Function, numba.njit(cache=True, **_FLAGS)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**_FLAGS)(function))


def helper(function: Function) -> Function:
    """Compile a function that only kernels call, which spares building its Python wrapper."""
    if numba.config.DISABLE_JIT:
        return function
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_FLAGS)(function))
