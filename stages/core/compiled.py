"""Compilation of the inner loops.

Kernels use scalar loops over arrays that their callers allocate: array expressions would multiply the time that
the first run spends compiling. The cache only notices changes to a kernel's own file, so a kernel calls no kernel
of another file.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# NaN marks missing values, so the fast-math flags that assume it away stay off.
_FLAGS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "arcp"}, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile on first use, and cache on disk where some folder is writable."""
    try:
        compiled = numba.njit(cache=True, **_FLAGS)(function)
    except RuntimeError:
        return cast(Function, numba.njit(**_FLAGS)(function))
    # A cache is a convenience: a full disk, or a file that one left half written, must only cost time.
    if cache := getattr(compiled, "_cache", None):
        load = _quick_loader(cache) if function.__module__.startswith("micsurvey.") else cache.load_overload
        cache.save_overload, cache.load_overload = _forgiving(cache.save_overload), _forgiving(load)
    return cast(Function, compiled)


def _quick_loader(cache: Any) -> Callable[..., Any]:
    """Numba readies its whole compiler before it loads anything, which takes longer than most stages.

    Our kernels call nothing but its runtime, so that alone is readied, where this version of Numba allows.
    """
    usual = cache.load_overload

    def load(signature: Any, context: Any) -> Any:
        with suppress(Exception):
            from numba.core.runtime import rtsys

            rtsys.initialize(context)
            if (found := cache._load_overload(signature, context)) is not None:
                return found
        return usual(signature, context)

    return load


def _forgiving(action: Callable[..., Any]) -> Callable[..., Any]:
    def attempt(*arguments: Any) -> Any:
        with suppress(Exception):
            return action(*arguments)

    return attempt


def helper(function: Function) -> Function:
    """Compile a function that only kernels call, which spares building its Python wrapper."""
    if numba.config.DISABLE_JIT:
        return function
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_FLAGS)(function))
