"""Fitting the source to all of a table or a recording, with microphones that stay where they are."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...stages.bundle_adjustment import rematch
from ...stages.core import Arrivals, Finding, search_events, wavefronts
from ...stages.fitting import Fit, Model, Sphere, as_nodes, covariances, fit_clocks, joined, select_model, track_events
from ...stages.matching import Matches, match_frames, match_peaks, tolerance_for
from ...stages.range_differences import Peaks
from ...stages.receiver import acquire, with_playback
from ...stages.signal_processing import Excerpts, Frames, read_chunks
from ..front_end import (
    Audio,
    ChannelSet,
    Measurements,
    Progress,
    broken_channel,
    fitted_to_recording,
    frames_and_peaks,
    from_matches,
    silently,
    time_span,
    with_signal,
)
from ..results import Device, corrected_tracks, devices, emission_times
from ..settings import Config

# Four arrivals fix a position and an offset; the fifth checks them.
FEWEST_WITHOUT_DISTANCES = 5
# Less than this share of frames with a moving source means that the fixed one is the one to find.
_MOVING_SHARE = 0.25


@dataclass(frozen=True)
class Tracked:
    """fit: of all events. blind: the same before re-matching. Lengths are in metres.

    most_noise: what is credible. latency_sigma: the error that all distances to a played sound share.
    emitted: (events,) the times of emission, where such a sound gives them.
    """

    measured: Measurements
    fit: Fit
    blind: Fit
    clocks: Sequence[Device] = ()
    most_noise: float = np.inf
    latency_sigma: float = 0.0
    emitted: np.ndarray | None = None


@dataclass(frozen=True)
class ArrayForm:
    """What the array's build means for the sound. The fields are those of `Model`."""

    planar: bool = False
    front: np.ndarray | None = None
    sphere: Sphere | None = None

    def model(self, arrivals: Arrivals, distant: bool) -> Model:
        model = Model.of(arrivals, planar=self.planar, fixed=True, distant=distant)
        return replace(model, front=self.front, sphere=self.sphere)


def _unknown(channels: ChannelSet, points: np.ndarray) -> dict[int, Finding]:
    return dict.fromkeys(
        np.flatnonzero(np.isnan(points[channels.live]).any(1)).tolist(), broken_channel("unknown_position")
    )


def track_table(
    channels: ChannelSet, table: Arrivals, points: np.ndarray, form: ArrayForm, rng: np.random.Generator
) -> Tracked:
    measured = Measurements(channels, table).without(_unknown(channels, points))
    model = form.model(measured.arrivals, wavefronts(search_events(measured.arrivals)).flat)
    fit = track_events(model, as_nodes(points[measured.channels.live]), rng)
    return Tracked(measured, fit, fit)


def track_audio(
    audio: Audio, points: np.ndarray, form: ArrayForm, config: Config, progress: Progress, rng: np.random.Generator
) -> Tracked:
    audio = audio.without(_unknown(audio.channels, points))
    config, nodes = fitted_to_recording(audio, config), as_nodes(points[audio.channels.live])

    def matched(excerpts: Excerpts, every_frame: bool) -> tuple[Frames | None, Peaks, Matches]:
        frames, peaks = frames_and_peaks(replace(audio, excerpts=excerpts), config, silently, every_frame=every_frame)
        return frames, peaks, match_peaks(peaks, config.matching)

    progress("matching")
    frames, peaks, matches = matched(audio.excerpts, False)
    measured, clocks = from_matches(audio.channels, frames, peaks, matches, config), []
    config = with_signal(config, sound="auto" if peaks.pooled else "separate" if peaks.separate else "continuous")
    differences = measured.with_free_emissions()
    distant = wavefronts(search_events(differences.arrivals)).flat
    model_of = partial(form.model, distant=distant)
    if config.clocks.unsynchronized:
        progress("fitting clocks")
        own = differences.with_own_clocks()
        timed = fit_clocks(model_of(own.arrivals), nodes, rng)
        clocks = devices(own.channels, timed, covariances(timed, rng), config.speed)
        tracks = corrected_tracks(own.channels, timed, config.speed)
        measured = replace(own, channels=replace(own.channels, tracks=tracks), image=None)
    latency_sigma = _latency_sigma(measured, form, model_of(differences.arrivals), nodes, rng)

    def in_chunk(chunk: Excerpts) -> tuple[Fit, Fit, bool, np.ndarray | None]:
        _, chunk_peaks, found = matched(_as_played(chunk, measured.channels, audio.excerpts, config), True)
        still = bool(found.fixed_share and np.isfinite(found.arrivals.values).any(1).mean() < _MOVING_SHARE)
        arrivals, chunk_peaks = (
            (match_frames(chunk_peaks, config.matching), chunk_peaks) if still else (found.arrivals, found.peaks)
        )
        arrivals = arrivals if latency_sigma else replace(arrivals, kind="tdoa", runs=None)
        fit = blind = track_events(model_of(arrivals), nodes, rng)
        for _ in range(config.bundle_adjustment.rematch_rounds):
            fit = rematch(fit, chunk_peaks, config.matching)
        return fit, blind, still, emission_times(fit, chunk_peaks, config.speed)

    progress("locating")
    chunks = read_chunks(measured.channels.tracks, config.signal, *time_span(measured.channels, config))
    fits, blinds, stills, times = zip(*(in_chunk(chunk.channels(measured.channels.live)) for chunk in chunks))
    fit = joined(fits)
    measured = replace(measured, arrivals=fit.model.arrivals, fixed_share=0.0 if any(stills) else measured.fixed_share)
    most_noise = 1.5 * tolerance_for(peaks, config.matching)
    emitted = None if any(part is None for part in times) else np.concatenate(times)
    return Tracked(measured, fit, joined(blinds), clocks, most_noise, latency_sigma, emitted)


def _latency_sigma(
    measured: Measurements, form: ArrayForm, differences: Model, nodes: np.ndarray, rng: np.random.Generator
) -> float:
    """In metres, if the played sound gives distances; 0 if differences alone do better."""
    if measured.arrivals.runs is None or differences.distant or not np.isfinite(measured.arrivals.values).any():
        return 0.0
    fit = track_events(form.model(measured.arrivals, distant=False), nodes, rng)
    sigma = float(np.sqrt(covariances(fit, rng)[0, 3, 3]))
    if len(nodes) < FEWEST_WITHOUT_DISTANCES:
        return sigma
    return sigma * (sigma < 3 * fit.noise and select_model(fit, track_events(differences, nodes, rng)) is fit)


def _as_played(chunk: Excerpts, channels: ChannelSet, sample: Excerpts, config: Config) -> Excerpts:
    """With the played sound, if there is one. Its breaks are sought anew where the sample may have missed some."""
    if not (playback := channels.playback):
        return chunk
    if len(playback.runs) > 1 and not np.isin(chunk.starts, sample.starts).all():
        playback = found if (found := acquire(chunk, playback.file, config.signal.band)).runs else playback
    return with_playback(chunk, playback)
