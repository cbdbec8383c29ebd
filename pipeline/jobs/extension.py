"""The step after the search: extending the chosen fit, which saw only a sample, to all events."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...stages.bundle_adjustment import HeldAdjustment, rematch
from ...stages.calls import MeasuredCall
from ...stages.core import Arrivals
from ...stages.fitting import Fit, join_fits, place_events
from ...stages.matching import tolerance_for
from ..front_end import Chunk, FrontEnd, Measurements, match_chunks
from ..results import Device, channel_drifts, corrected_tracks, device_records, emission_times
from ..search import Outcome
from ..settings import Config

# If a moving source fits in less than this share of the frames, the fixed source is the one to locate.
_MOVING_SHARE = 0.25


@dataclass(frozen=True)
class SourcePath:
    """The source in all of a table or a recording.

    measured: with the arrivals of all events.
    fit: of all events.
    blind_fit: the same, before the peaks were matched again near the fitted path.
    held: the model of the array.
    clocks: the recorders' clocks, if they were fitted.
    emission_times: (events,) in seconds, where a played sound or a call's start gives them.
    calls: one for each event, if the events are calls.
    """

    measured: Measurements
    fit: Fit
    blind_fit: Fit
    held: HeldAdjustment
    clocks: Sequence[Device] = ()
    emission_times: np.ndarray | None = None
    calls: Sequence[MeasuredCall] | None = None


def extend_fit(fit: Fit, arrivals: Arrivals, rng: np.random.Generator) -> Fit:
    """Locate all events of the arrivals at the fit's microphones, if the fit has only some of them."""
    if len(fit.events) >= len(arrivals.values):
        return fit
    model = replace(fit.model, arrivals=arrivals, stiffness=0.0, event_weights=None)
    return replace(place_events(model, fit.nodes, rng, fit.scale), noise=fit.noise)


def extend_path(outcome: Outcome, front_end: FrontEnd, rng: np.random.Generator) -> SourcePath:
    """Locate the source in the whole input, after a pass with held microphones.

    A recording is streamed in chunks, so that memory stays bounded. Reading it may raise `RefusalError`.
    """
    held, measured, config = outcome.held, outcome.measured, front_end.config
    assert held
    if not front_end.source.recording:
        fit = extend_fit(held.fit, measured.arrivals, rng)
        return SourcePath(measured, fit, fit, held)

    measured, clocks = with_fitted_clocks(outcome, config)
    channels, track = measured.channels, held.track
    if held.clock_covariance is not None and not channels.has_several_clocks:
        # The channels of one file are read together, so their clocks stay in the model.
        measured = measured.with_findings(*channel_drifts(channels, held.fit, held.clock_covariance, config.speed))
        track = held.track_with_clocks

    front_end.progress("locating")
    blind_fits, fits, times = [], [], []
    for chunk in match_chunks(front_end, outcome.setup, measured):
        fit = track(chunk.arrivals, rng)
        if chunk.with_fixed and not _follows_a_source(fit, chunk, config):
            chunk = chunk.with_fixed
            fit = track(chunk.arrivals, rng)
            measured = replace(measured, fixed_share=0.0)  # the fixed sound was the source, and no nuisance
        blind_fits.append(fit)
        for _ in range(config.bundle_adjustment.rematch_rounds):
            fit = rematch(fit, chunk.peaks, config.matching)
        fits.append(fit)
        if (chunk_times := emission_times(fit, chunk.peaks, config.speed)) is not None:
            times.append(chunk_times)
    fit = join_fits(fits)
    measured = replace(measured, arrivals=fit.model.arrivals)
    emitted = np.concatenate(times) if len(times) == len(fits) else None
    return SourcePath(measured, fit, join_fits(blind_fits), held, clocks, emitted)


def _follows_a_source(fit: Fit, chunk: Chunk, config: Config) -> bool:
    """Tell whether a moving source is left once the fixed ones are set aside. A still one leaves only stray echoes."""
    close = np.abs(fit.residuals) < tolerance_for(chunk.peaks, config.matching)
    return bool(np.mean(close.sum(1) > fit.model.arrivals.unknowns) >= _MOVING_SHARE)


def with_fitted_clocks(outcome: Outcome, config: Config) -> tuple[Measurements, list[Device]]:
    """Put the tracks of separate recorders on the clocks that a pass has fitted. Return those clocks too."""
    held, measured = outcome.held, outcome.measured
    channels = measured.channels
    if not (held and held.clock_covariance is not None and channels.has_several_clocks):
        return measured, []
    tracks = corrected_tracks(channels, held.fit, config.speed)
    clocks = device_records(channels, held.fit, held.clock_covariance, config.speed)
    return replace(measured, channels=replace(channels, tracks=tracks), image=None), clocks
