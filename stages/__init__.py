"""The six stages, their data, and the estimator protocol. Metres and seconds throughout; NaN is missing.

The names below are public. The modules behind them are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .arrivals import Arrivals as Arrivals
    from .errors import InputError as InputError
    from .errors import MicsurveyError as MicsurveyError
    from .geometry import Estimator as Estimator
    from .geometry import Hypothesis as Hypothesis
    from .geometry import Needs as Needs
    from .geometry import Problem as Problem
    from .offsets import Distances as Distances

# Imported on first use, so that the command line starts without NumPy and Numba.
_HOMES = {
    "Arrivals": "arrivals",
    "Distances": "offsets",
    "Estimator": "geometry",
    "Hypothesis": "geometry",
    "InputError": "errors",
    "MicsurveyError": "errors",
    "Needs": "geometry",
    "Problem": "geometry",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
