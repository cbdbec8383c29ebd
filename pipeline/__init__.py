"""Whole jobs, each as one call. The names below are public; the modules behind them are not."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api import calibrate as calibrate
    from .api import locate as locate
    from .results import Result as Result
    from .results import load_result as load_result

# Imported on first use, so that the command line starts without NumPy and Numba.
_HOMES = {"Result": "results", "calibrate": "api", "load_result": "results", "locate": "api"}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
