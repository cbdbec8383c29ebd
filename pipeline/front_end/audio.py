"""Loading a recording: a bounded amount of audio, on one clock, from the channels that work."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...datasets.limits import MOST_HELD_SAMPLES
from ...stages.core import Finding, InputError
from ...stages.matching import fit_to_array
from ...stages.receiver import acquire, with_playback
from ...stages.signal_processing import (
    BLOCK_SECONDS,
    Excerpts,
    Faults,
    SignalOptions,
    Track,
    channel_health,
    read_excerpts,
    ultrasonic_band,
)
from ...stages.synchronisation import align_tracks
from ..settings import Config
from .channel_set import ChannelSet, broken_channel
from .progress import Progress

# A working rate holds a frequency if it is so many times as high. The resampler's filter takes the rest above 2.
RATE_OVER_FREQUENCY = 2.15


@dataclass(frozen=True)
class Audio:
    """The audio that a pass works on.

    excerpts: of the live channels.
    in_step: whether their levels plainly rise and fall together.
    """

    channels: ChannelSet
    excerpts: Excerpts
    in_step: bool = True

    def without(self, faults: Mapping[int, Finding]) -> "Audio":
        """Leave out these columns, and note why."""
        channels = self.channels.without(faults)
        return replace(self, channels=channels, excerpts=self.excerpts.channels(self.channels.columns_of(channels)))


def time_span(channels: ChannelSet, config: Config) -> tuple[float, float]:
    """Find the first and last second to read: while at least five channels ran, and within --start and --end."""
    starts, ends = np.sort([(t.start, t.end) for t in channels.tracks for _ in t.channels], axis=0).T
    needed = min(5, len(starts))
    start, end = starts[needed - 1], ends[-needed]
    if config.input.start is not None and config.input.start >= end:
        raise InputError(f"{channels.input.label}: --start is past the end of the recording, at {end:.1f} s. Lower it.")
    start, end = max(start, config.input.start or start), min(end, config.input.end or end)
    if end - start < 0.5:
        raise channels.refusal("too_short", ("longer_recording",))
    return float(start), float(end)


def load_audio(channels: ChannelSet, config: Config, progress: Progress) -> Audio:
    """Align the recorders if need be, read the audio, and leave out the channels that are plainly broken."""
    source = channels.input
    if config.clocks.unsynchronized and len(channels.tracks) > 1:
        progress("aligning recorders")
        channels = _align_recorders(channels, config)
    progress("reading audio")
    span = time_span(channels, config)

    def read(*, static_source: bool) -> Audio:
        signal = _with_more_audio(channels, config.signal) if static_source else config.signal
        excerpts, faults = read_excerpts(
            channels.tracks, signal, *span, lambda share: progress(f"reading audio {share:.0%}"), unbroken=static_source
        )
        audio = _without_broken_channels(channels, replace(excerpts, stays=source.segments), faults)
        return _with_played(audio, source.played, config, progress) if source.played else audio

    audio = read(static_source=source.segments is not None)
    partly_read = len(audio.excerpts.starts) * BLOCK_SECONDS < np.ptp(span)
    if source.segments is None and partly_read and len(audio.excerpts.sweeps):
        # Sweeps come from a source that rests, and must be read whole.
        del audio  # frees its memory before more is read
        audio = read(static_source=True)
    return audio


def _without_broken_channels(channels: ChannelSet, excerpts: Excerpts, faults: Sequence[Faults]) -> Audio:
    """Note each channel's faults, and leave out those that are broken or are no microphone."""
    healths, in_step, b_format = channel_health(excerpts, faults)
    if all(health.silent for health in healths):
        raise channels.refusal("silent_recording", ("check_inputs",))
    if b_format:
        raise channels.refusal("b_format", ("record_capsules",))
    cutoffs = {k: health.cutoff for k, health in enumerate(healths) if health.cutoff}
    channels = replace(channels, cutoffs=cutoffs)
    names = channels.names
    broken: dict[int, Finding] = {}
    not_microphones: dict[int, str] = {}
    for k, health in enumerate(healths):
        if health.clipped:
            clipping = Finding("clipped_channel", values={"share": health.clipped}, remedies=("lower_gain",))
            channels = channels.with_faults({k: clipping})
        if health.invalid_samples:
            channels = channels.with_faults({k: Finding("invalid_samples", values={"samples": health.invalid_samples})})
        if k == channels.input.cabled_index and not health.silent:
            not_microphones[k] = "cabled_channel"
        elif health.silent or health.only_noise:
            broken[k] = broken_channel("silent_channel" if health.silent else "only_noise")
        elif health.copy_of is not None:
            broken[k] = broken_channel("copied_channel", original=names[health.copy_of])
        elif health.timecode:
            not_microphones[k] = "timecode_channel"
        elif health.mix:
            not_microphones[k] = "mix_channel"
    audio = Audio(channels, excerpts, in_step).without(broken)
    columns = np.searchsorted(audio.channels.live, list(not_microphones)).tolist()
    findings = [Finding(code, remedies=("no_position",)) for code in not_microphones.values()]
    return audio.without(dict(zip(columns, findings)))


def _with_more_audio(channels: ChannelSet, signal: SignalOptions) -> SignalOptions:
    """Keep twice the audio of a source that rests, which says less in a second, or all takes, as memory allows."""
    seconds = MOST_HELD_SAMPLES / (len(channels.input.channels) * signal.rate) + BLOCK_SECONDS
    if channels.input.segments is None:
        seconds = min(seconds, 2 * signal.max_seconds)
    return signal.model_copy(update={"max_seconds": max(signal.max_seconds, seconds)})


def with_signal(config: Config, **changes: Any) -> Config:
    """Copy the configuration, with these settings of its `signal` section changed."""
    return config.model_copy(update={"signal": config.signal.model_copy(update=changes)})


def tuned_to_band(tracks: Sequence[Track], config: Config) -> Config:
    """Raise the working rate and the band to suit an ultrasonic sound, unless the user chose them."""
    usual, signal = SignalOptions(), config.signal
    if not tracks or (signal.rate, signal.band) != (usual.rate, usual.band):
        return config
    if not (band := ultrasonic_band(tracks)):
        return config
    # The next multiple of 16 kHz that holds the band, but no more than the files have.
    wanted = 16000 * math.ceil(RATE_OVER_FREQUENCY * band[1] / 16000)
    rate = int(min(np.median([track.rate for track in tracks]), 384000, wanted))
    share = min(4 * usual.rate / rate, 1)  # of the usual amount of audio, to stay within memory
    return with_signal(
        config,
        rate=rate,
        band=(band[0], min(band[1], 0.47 * rate)),
        max_seconds=signal.max_seconds * share,
        max_frames=max(int(signal.max_frames * share), 20),
    )


def _with_played(audio: Audio, played: Track, config: Config, progress: Progress) -> Audio:
    """Find where the played file runs in the recording, and attach it to the audio."""
    progress("finding the played sound")
    channels = audio.channels
    if (cabled := channels.input.cabled_index) is not None:
        cable = channels.tracks[channels.track_numbers[cabled]]
        played = replace(played, start=cable.start, stretch=cable.stretch)
    playback = acquire(audio.excerpts, played, usable_band(channels, config))
    if not playback.runs:
        raise channels.refusal("played_not_found", ("check_played_source", "play_louder"), played=played.name)
    return replace(
        audio, channels=replace(channels, playback=playback), excerpts=with_playback(audio.excerpts, playback)
    )


def _align_recorders(channels: ChannelSet, config: Config) -> ChannelSet:
    """Put the tracks roughly on one clock, by their levels."""
    alignment = align_tracks(channels.tracks, config.clocks)
    if alignment.unaligned:
        raise channels.refusal("unrelated_files", ("check_files",), files=list(alignment.unaligned))
    # The files of one device started together, which the rough alignment must not spoil.
    tracks = list(alignment.tracks)
    for file, first in zip(channels.files, channels.recorder_files[channels.recorders]):
        tracks[file] = replace(tracks[file], start=tracks[first].start, stretch=tracks[first].stretch)
    return replace(channels, tracks=tuple(tracks))


def usable_band(channels: ChannelSet, config: Config) -> tuple[float, float]:
    """Limit the band to what the files' sample rate can hold, in Hz."""
    # Above that there is only rounding, which whitening would make as loud as the sound.
    top = min(config.signal.band[1], 0.47 * float(np.median([track.rate for track in channels.tracks])))
    return min(config.signal.band[0], top / 2), top


def tuned_to_recording(audio: Audio, config: Config) -> Config:
    """Settle the band, the frame length and the lag window for this audio."""
    signal = config.signal.model_copy(update={"band": usable_band(audio.channels, config)})
    signal, differences = fit_to_array(
        audio.excerpts, signal, config.range_differences, config.matching, speed_of_sound=config.speed
    )
    return config.model_copy(update={"signal": signal, "range_differences": differences})
