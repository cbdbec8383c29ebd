"""The public names of the stages: their functions, data and options, and the protocol for estimators.

Lengths are in metres and times in seconds, and NaN marks a missing value. The names of `toolkit` are public too. The
other packages are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .assessment import judge as judge
    from .bundle_adjustment import Adjustment as Adjustment
    from .bundle_adjustment import AdjustmentOptions as AdjustmentOptions
    from .bundle_adjustment import bundle_adjust as bundle_adjust
    from .core import Arrivals as Arrivals
    from .core import InputError as InputError
    from .core import MicsurveyError as MicsurveyError
    from .core import StageError as StageError
    from .core import search_events as search_events
    from .geometry import Estimator as Estimator
    from .geometry import GeometryOptions as GeometryOptions
    from .geometry import Hypothesis as Hypothesis
    from .geometry import MinimalSolver as MinimalSolver
    from .geometry import Minimum as Minimum
    from .geometry import Needs as Needs
    from .geometry import Problem as Problem
    from .geometry import Solution as Solution
    from .geometry import estimate_geometry as estimate_geometry
    from .geometry import find_minima as find_minima
    from .matching import Matches as Matches
    from .matching import MatchingOptions as MatchingOptions
    from .matching import fit_to_array as fit_to_array
    from .matching import match_peaks as match_peaks
    from .offsets import Distances as Distances
    from .offsets import OffsetsOptions as OffsetsOptions
    from .offsets import estimate_offsets as estimate_offsets
    from .range_differences import Peaks as Peaks
    from .range_differences import RangeDifferencesOptions as RangeDifferencesOptions
    from .range_differences import find_peaks as find_peaks
    from .room import Room as Room
    from .room import RoomOptions as RoomOptions
    from .room import estimate_reflectors as estimate_reflectors
    from .signal_processing import Excerpts as Excerpts
    from .signal_processing import Frames as Frames
    from .signal_processing import SignalOptions as SignalOptions
    from .signal_processing import whitened_frames as whitened_frames
    from .verdict import Verdict as Verdict
    from .verdict import VerdictOptions as VerdictOptions
    from .visibility import follow_direct_paths as follow_direct_paths

# The module of each public name. It is imported on first use, so a program pays only for the stages that it calls.
_MODULES = {
    "Arrivals": "core",
    "InputError": "core",
    "MicsurveyError": "core",
    "StageError": "core",
    "search_events": "core",
    "Excerpts": "signal_processing",
    "Frames": "signal_processing",
    "SignalOptions": "signal_processing",
    "whitened_frames": "signal_processing",
    "Peaks": "range_differences",
    "RangeDifferencesOptions": "range_differences",
    "find_peaks": "range_differences",
    "Matches": "matching",
    "MatchingOptions": "matching",
    "match_peaks": "matching",
    "Distances": "offsets",
    "OffsetsOptions": "offsets",
    "estimate_offsets": "offsets",
    "Estimator": "geometry",
    "Hypothesis": "geometry",
    "MinimalSolver": "geometry",
    "Solution": "geometry",
    "Minimum": "geometry",
    "Needs": "geometry",
    "Problem": "geometry",
    "estimate_geometry": "geometry",
    "Adjustment": "bundle_adjustment",
    "AdjustmentOptions": "bundle_adjustment",
    "bundle_adjust": "bundle_adjustment",
    "fit_to_array": "matching",
    "GeometryOptions": "geometry",
    "find_minima": "geometry",
    "follow_direct_paths": "visibility",
    "Room": "room",
    "RoomOptions": "room",
    "estimate_reflectors": "room",
    "Verdict": "verdict",
    "VerdictOptions": "verdict",
    "judge": "assessment",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)
