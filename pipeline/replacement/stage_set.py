"""The functions that run stages 1 to 4 in a job: each is the built-in one, or a user's."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np

from ...stages.core import Arrivals, InputError, StageError
from ...stages.matching import Matches, MatchingOptions, match_peaks
from ...stages.offsets import Distances, OffsetsOptions, estimate_offsets
from ...stages.range_differences import Peaks, RangeDifferencesOptions, find_peaks
from ...stages.signal_processing import Excerpts, Frames, SignalOptions, whitened_frames
from ..settings import Config
from .checks import checked_distances, checked_frames, checked_matches, checked_peaks
from .registry import REPLACEABLE, load_stage

StageFunction = Callable[..., Any]
BUILT_IN = "built-in"


class _Stage(NamedTuple):
    """A replaceable stage.

    check: takes what a replacement returned and its first argument. It returns that output as later stages need it, or
        raises `ValueError`.
    """

    built_in: StageFunction
    check: Callable[[Any, Any], Any]


_STAGES = {
    "signal_processing": _Stage(whitened_frames, checked_frames),
    "range_differences": _Stage(find_peaks, checked_peaks),
    "matching": _Stage(match_peaks, checked_matches),
    "offsets": _Stage(estimate_offsets, checked_distances),
}


class StageSet:
    """Stages 1 to 4. Whatever a replacement does wrong becomes a `StageError` that names it.

    replaced: the name of each replacement, by its stage.
    called: the stages that have run so far.
    """

    def __init__(self, config: Config, given: Mapping[str, StageFunction | str] | None = None) -> None:
        """Load the replacements that the configuration names. Those that are `given` override them."""
        named = {stage: name for stage, name in config.stages if name is not None}
        self._functions: dict[str, StageFunction] = {}
        self.replaced: dict[str, str] = {}
        self.called: set[str] = set()
        for stage, choice in {**named, **(given or {})}.items():
            if stage not in REPLACEABLE:
                raise InputError(f"stages: '{stage}' cannot be replaced. Choose from {', '.join(REPLACEABLE)}.")
            function = load_stage(stage, choice) if isinstance(choice, str) else choice
            if not callable(function):
                raise InputError(f"stages: {stage} must be a function, or the name of an installed one.")
            self._functions[stage] = function
            self.replaced[stage] = choice if isinstance(choice, str) else _name_of(function)

    def name_of(self, stage: str) -> str:
        """Return the name of the function that runs a stage."""
        return self.replaced.get(stage, BUILT_IN)

    def signal_processing(self, excerpts: Excerpts, options: SignalOptions, *, every_frame: bool = False) -> Frames:
        """Run stage 1, as `whitened_frames` does."""
        # Only `locate` asks for every frame, so a replacement for calibration need not take that argument.
        more = {"every_frame": True} if every_frame else {}
        frames: Frames = self._run("signal_processing", excerpts, options, **more)
        return frames

    def range_differences(self, frames: Frames, options: RangeDifferencesOptions, *, speed_of_sound: float) -> Peaks:
        """Run stage 2, as `find_peaks` does."""
        peaks: Peaks = self._run("range_differences", frames, options, speed_of_sound=speed_of_sound)
        return peaks

    def matching(self, peaks: Peaks, options: MatchingOptions) -> Matches:
        """Run stage 3, as `match_peaks` does."""
        matches: Matches = self._run("matching", peaks, options)
        return matches

    def offsets(
        self, events: Arrivals, rng: np.random.Generator, options: OffsetsOptions | None, *, planar: bool
    ) -> list[Distances]:
        """Run stage 4, as `estimate_offsets` does."""
        tables: list[Distances] = self._run("offsets", events, rng, options, planar=planar)
        return tables

    def _run(self, stage: str, data: object, *arguments: object, **keywords: object) -> Any:
        self.called.add(stage)
        built_in, check = _STAGES[stage]
        if stage not in self._functions:
            return built_in(data, *arguments, **keywords)
        subject = f"{stage} stage '{self.replaced[stage]}'"
        try:
            # Later stages use the data too, so a function that writes into it gets a copy.
            output = self._functions[stage](deepcopy(data), *arguments, **keywords)
        except (Exception, SystemExit) as error:
            raise StageError(f"{subject} failed: {type(error).__name__}: {error}") from error
        try:
            return check(output, data)
        except (TypeError, ValueError) as error:
            raise StageError(f"{subject} returned what cannot be used: {error}. See docs/stages.md.") from error


def _name_of(function: StageFunction) -> str:
    """Name a function, one that `functools.partial` has wrapped, or an object that can be called."""
    inner = getattr(function, "func", function)
    return str(getattr(inner, "__name__", type(inner).__name__))
