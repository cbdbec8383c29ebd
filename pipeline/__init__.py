"""The Python interface: `calibrate`, `locate` and their results. The modules behind these names are not public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api import apply as apply
    from .api import calibrate as calibrate
    from .api import diff as diff
    from .api import finish as finish
    from .api import locate as locate
    from .api import merge as merge
    from .records import Difference as Difference
    from .results import Result as Result
    from .results import load_result as load_result

# The module of each public name. It is imported on first use, so that the command line starts without NumPy and Numba.
_MODULES = {
    **dict.fromkeys(("apply", "calibrate", "diff", "finish", "locate", "merge"), "api"),
    **dict.fromkeys(("Result", "load_result"), "results"),
    "Difference": "records",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)
