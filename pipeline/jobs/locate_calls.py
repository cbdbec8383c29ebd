"""The end of the `locate` job for separate calls, each of which becomes one event."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...stages.bundle_adjustment import HeldAdjustment, adjust_held
from ...stages.calls import MeasuredCall
from ...stages.core import Arrivals, differences_without_offset, radius, row_medians
from ...stages.fitting import Fit, follow_events
from ..front_end import FrontEnd, Measurements, call_tolerance, calls_in
from ..search import Outcome
from .extension import SourcePath, with_fitted_clocks

# A slow walk changes the typical arrival by more than this many metres in a second.
_SLOWEST_WALK = 0.15
# The least noise of a call's arrivals, over the tolerance of their matching.
_LEAST_NOISE_SHARE = 0.15
# Microphones stand on the ground if they lie within this share of the array's radius of one plane.
_GROUND_SHARE = 0.1


def has_calls(outcome: Outcome, front_end: FrontEnd) -> bool:
    """Decide whether a recording is of separate calls. By default, one outdoors is, unless it is of a walk."""
    config, source, arrivals = front_end.config, front_end.source, outcome.measured.arrivals
    assert front_end.held
    if not source.recording or source.played:
        return False
    if source.detections is not None or config.calls.find != "auto":
        return source.detections is not None or config.calls.find is True
    if config.signal.sound == "continuous" or not front_end.held.outdoors:
        return False
    return outcome.status == "failed" or not _is_walk(arrivals, config.matching.max_speed)


def _is_walk(arrivals: Arrivals, max_speed: float) -> bool:
    """Tell whether the arrivals mostly change steadily from second to second. Animals perch, and take turns."""
    arrivals = arrivals.events(np.isfinite(arrivals.values).any(1))
    assert arrivals.times is not None
    later = np.searchsorted(arrivals.times, arrivals.times + 1).clip(0, len(arrivals.times) - 1)
    changes = row_medians(np.abs(differences_without_offset(arrivals.values[later], arrivals.values)))
    is_next_second = np.abs(arrivals.times[later] - arrivals.times - 1) < 0.5
    return bool(np.mean(is_next_second & (changes > _SLOWEST_WALK) & (changes < max_speed)) > 0.5)


def locate_calls(outcome: Outcome, front_end: FrontEnd, rng: np.random.Generator) -> SourcePath:
    """Measure and locate each call, with the pass's channels and clocks. Reading may raise `RefusalError`."""
    config = front_end.config
    assert front_end.held
    measured, clocks = with_fitted_clocks(outcome, config)
    channels = measured.channels
    array = front_end.held.select(channels.live)
    if array.outdoors and array.positions[:, 2].std() < _GROUND_SHARE * radius(array.positions):
        array = replace(array, front=np.array([0.0, 0.0, 1.0]))  # no call comes from under the ground
    calls = calls_in(channels, array, config, front_end.progress)
    values = np.reshape([call.arrivals for call in calls], (-1, len(channels.live)))
    arrivals = Arrivals(values, times=np.array([call.call.start for call in calls]))
    if not np.isfinite(values).any():
        held = HeldAdjustment(array, array.track(arrivals, rng, distant=False), distant=False)
    else:
        held = adjust_held(array, arrivals, rng, config.bundle_adjustment)
    fit = held.track(arrivals, rng)
    # Loud calls are measured far more finely than faint ones, which their noise must not turn into outliers.
    fit = replace(fit, noise=max(fit.noise, _LEAST_NOISE_SHARE * call_tolerance(array, config)))
    fit = replace(follow_events(fit.model, fit.nodes, fit.events, fit.scale), noise=fit.noise)
    emitted = _emission_times(calls, fit, config.speed)
    return SourcePath(Measurements(channels, arrivals), fit, fit, held, clocks, emitted, calls)


def _emission_times(calls: Sequence[MeasuredCall], fit: Fit, speed: float) -> np.ndarray:
    """Find when each call began (calls,), in seconds. A distant one keeps the time at which it was heard."""
    listeners = fit.microphones[[call.call.channel or 0 for call in calls]]
    distances = 0 if fit.model.distant else np.linalg.norm(fit.events[:, :3] - listeners, axis=1)
    return np.array([call.call.start for call in calls]) - distances / speed
