"""The source's path in a new recording, when the microphones are known."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...stages.bundle_adjustment import rematch
from ...stages.core import (
    Arrivals,
    Finding,
    InputError,
    Motion,
    UndeterminedError,
    principal_frame,
    radius,
    search_events,
    status_of,
    wavefronts,
)
from ...stages.fitting import Fit, Model, as_nodes, covariances, fit_clocks, joined, track_events
from ...stages.matching import Matches, match_frames, match_peaks, tolerance_for
from ...stages.range_differences import Peaks, find_peaks
from ...stages.signal_processing import Excerpts, Frames, SignalOptions, read_chunks, whitened_frames
from ...stages.verdict import judge_track
from ..inputs import Input
from ..results import Device, located
from ..settings import Config
from .assembly import PLANAR_SIDE, Run, base_result, microphones
from .audio import Audio, fitted_to_recording, load_audio, time_span, tuned_to_band
from .channel_set import ChannelSet, RefusalError
from .given_array import KnownArray
from .measurements import Measurements, from_matches
from .progress import Progress
from .recorders import corrected_tracks, devices

# Four arrivals fix a position and an offset; the fifth checks them.
_FEWEST = 5
# Less than this share of frames with a moving source means that the fixed one is the one to find.
_MOVING_SHARE = 0.25


def run_location(source: Input, array: KnownArray, config: Config, progress: Progress) -> Run:
    if source.played or source.layout or source.segments is not None:
        raise InputError("input.layout, input.played and input.takes are for calibrate. Leave them out.")
    rows = source.rows_of(np.arange(len(array.points)), array.label).astype(int)
    points, saved = array.points[rows], array.saved
    if np.isfinite(points).all(1).sum() < _FEWEST:
        raise InputError(f"{array.label}: locating needs the positions of at least {_FEWEST} microphones. Give more.")
    if saved and saved.speed_of_sound and not config.speed_is_given:
        config = config.model_copy(update={"speed_of_sound": saved.speed_of_sound})
    channels, rng = ChannelSet.of(source, _FEWEST), np.random.default_rng(config.seed)
    # The fit runs in the array's own axes, where a flat array lies at z = 0 with its sources above.
    frame = principal_frame(points)
    planar = bool(np.nanstd(frame(points)[:, 2]) < 1e-3 * radius(points))
    side = np.median(frame(saved.source_positions)[:, 2]) if saved and saved.sources else frame.rotation[2, 2]
    flip = np.array([1, 1, -1 if side < 0 else 1])
    frame = Motion(frame.rotation * flip, frame.shift * flip)
    try:
        if source.table:
            progress("locating")
            tracked = _track_table(channels, source.table, frame(points), planar, rng)
        else:
            config = tuned_to_band(channels.tracks, config)
            audio = load_audio(channels, config, progress)
            tracked = _track_audio(audio, frame(points), planar, config, progress, rng)
    except UndeterminedError as error:
        measured = Measurements(error.channels if isinstance(error, RefusalError) else channels)
        return Run(base_result(measured, config, [Finding("failed", str(error))], task="locate"), measured)

    measured, channels, fit = tracked.measured, tracked.measured.channels, tracked.fit
    given = [saved.microphones[rows[k]].covariance if saved else None for k in channels.live]
    covariance = np.array([np.zeros((3, 3)) if matrix is None else matrix for matrix in given])
    sigma = float(np.sqrt(np.trace(covariance.mean(0))))
    shares, findings = judge_track(tracked.blind, tracked.most_noise + 3 * sigma, channels.names, config.verdict, rng)
    if status_of(findings) == "failed":
        return Run(base_result(measured, config, findings, task="locate"), measured)
    if saved and saved.status == "weak":
        findings.append(
            Finding("weak", "The array's own calibration was weak.", "Calibrate it again, as its result says.")
        )
    back = Motion(frame.rotation.T, -frame.shift @ frame.rotation.T)
    result = base_result(
        measured,
        config,
        findings + [PLANAR_SIDE] * planar,
        task="locate",
        notes=[f"Positions are in the frame of {array.label}."],
        microphones=microphones(channels, fit, points[channels.live], covariance, shares),
        **located(fit, back, 1.0, sigma, config.speed if channels.tracks else None),
        devices=tracked.clocks,
        planar=planar,
        mirror_ambiguous=saved.mirror_ambiguous if saved else False,
        speed_of_sound=config.speed,
        noise=fit.noise,
        inlier_share=float(shares.mean()),
    )
    return Run(result, measured, fit)


@dataclass(frozen=True)
class _Tracked:
    """fit: of all events. blind: the same before re-matching. most_noise: what is credible, in metres."""

    measured: Measurements
    fit: Fit
    blind: Fit
    clocks: Sequence[Device] = ()
    most_noise: float = np.inf


def _unknown(channels: ChannelSet, points: np.ndarray) -> dict[int, str]:
    return dict.fromkeys(np.flatnonzero(np.isnan(points[channels.live]).any(1)).tolist(), "its position is not known")


def _track_table(
    channels: ChannelSet, table: Arrivals, points: np.ndarray, planar: bool, rng: np.random.Generator
) -> _Tracked:
    measured = Measurements(channels, table).without(_unknown(channels, points))
    model = Model.of(
        measured.arrivals, planar=planar, fixed=True, distant=wavefronts(search_events(measured.arrivals)).flat
    )
    fit = track_events(model, as_nodes(points[measured.channels.live]), rng)
    return _Tracked(measured, fit, fit)


def _track_audio(
    audio: Audio, points: np.ndarray, planar: bool, config: Config, progress: Progress, rng: np.random.Generator
) -> _Tracked:
    audio = audio.without(_unknown(audio.channels, points))
    config, nodes = fitted_to_recording(audio, config), as_nodes(points[audio.channels.live])
    model_of = partial(Model.of, planar=planar, fixed=True)

    def matched(excerpts: Excerpts, signal: SignalOptions, every_frame: bool) -> tuple[Frames, Peaks, Matches]:
        frames = whitened_frames(excerpts, signal, every_frame=every_frame)
        peaks = find_peaks(frames, config.range_differences, speed_of_sound=config.speed)
        return frames, peaks, match_peaks(peaks, config.matching)

    progress("matching")
    frames, peaks, matches = matched(audio.excerpts, config.signal, False)
    measured, clocks = from_matches(audio.channels, frames, peaks, matches, config), []
    sound = "auto" if peaks.pooled else "separate" if peaks.separate else "continuous"
    signal = config.signal.model_copy(update={"sound": sound})
    model_of = partial(model_of, distant=wavefronts(search_events(measured.arrivals)).flat)
    if config.clocks.unsynchronized:
        progress("fitting clocks")
        measured = measured.with_own_clocks()
        timed = fit_clocks(model_of(measured.arrivals), nodes, rng)
        clocks = devices(measured.channels, timed, covariances(timed, rng), config.speed)
        tracks = corrected_tracks(measured.channels, timed, config.speed)
        measured = replace(measured, channels=replace(measured.channels, tracks=tracks), image=None)

    def in_chunk(chunk: Excerpts) -> tuple[Fit, Fit, bool]:
        _, chunk_peaks, found = matched(chunk.channels(measured.channels.live), signal, True)
        still = bool(found.fixed_share and np.isfinite(found.arrivals.values).any(1).mean() < _MOVING_SHARE)
        arrivals, chunk_peaks = (
            (match_frames(chunk_peaks, config.matching), chunk_peaks) if still else (found.arrivals, found.peaks)
        )
        fit = blind = track_events(model_of(arrivals), nodes, rng)
        for _ in range(config.bundle_adjustment.rematch_rounds):
            fit = rematch(fit, chunk_peaks, config.matching)
        return fit, blind, still

    progress("locating")
    chunks = read_chunks(measured.channels.tracks, signal, *time_span(measured.channels, config))
    fits, blinds, stills = zip(*map(in_chunk, chunks))
    fit = joined(fits)
    measured = replace(measured, arrivals=fit.model.arrivals, fixed_share=0.0 if any(stills) else measured.fixed_share)
    return _Tracked(measured, fit, joined(blinds), clocks, 1.5 * tolerance_for(peaks, config.matching))
