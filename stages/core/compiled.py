"""Decorators that compile inner loops with Numba.

Kernels use scalar loops over arrays that their callers allocate: array expressions would multiply the time that
the first run spends compiling. The cache only notices changes to a kernel's own file, so a kernel calls no compiled
function of another file.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import wraps
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import overload, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# NaN marks missing values, so the fast-math flags that assume it away stay off.
_FLAGS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "arcp"}}


def kernel(function: Function) -> Function:
    """Compile a function on its first call, and cache the machine code on disk.

    A cache that cannot be used only costs time, be it for a read-only install, a full disk or a truncated file.
    """
    try:
        compiled = numba.njit(function, cache=True, **_FLAGS)
    except RuntimeError:  # no folder is writable
        return cast(Function, numba.njit(function, **_FLAGS))

    @wraps(function)
    def run(*arguments: Any, **keywords: Any) -> Any:
        nonlocal compiled
        try:
            return compiled(*arguments, **keywords)
        except (OSError, EOFError, UnpicklingError):  # these come from the cache, before the kernel starts
            with suppress(OSError, RuntimeError):
                # This empties the function's cache, so that the next run replaces a damaged file.
                numba.njit(function, cache=True, **_FLAGS).recompile()
            compiled = numba.njit(function, **_FLAGS)
            return compiled(*arguments, **keywords)

    # Let compiled code call it too.
    overload(run, jit_options=_FLAGS, strict=False)(lambda *arguments, **keywords: function)
    return cast(Function, run)


def helper(function: Function) -> Function:
    """Let kernels call a function, which is then compiled and cached as a part of them."""
    return cast(Function, register_jitable(**_FLAGS)(function))


class _FirstCompilation(event.Listener):
    """A listener that calls a function once, when Numba first finds no cached code."""

    def __init__(self, notify: Callable[[], None]) -> None:
        self._notify: Callable[[], None] | None = notify

    def on_start(self, compilation: event.Event) -> None:
        notify, self._notify = self._notify, None
        if notify:
            notify()

    def on_end(self, compilation: event.Event) -> None:
        pass


def when_compiling(notify: Callable[[], None]) -> AbstractContextManager[object]:
    """Give a context in which `notify` is called once if any code has to be compiled, as on the first run."""
    context: AbstractContextManager[object] = event.install_listener("numba:compile", _FirstCompilation(notify))
    return context
