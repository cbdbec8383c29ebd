"""Stages 1 to 3 on every frame of a recording, one chunk at a time. A pass sees only excerpts of a long one."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...stages.core import Arrivals
from ...stages.matching import match_frames
from ...stages.range_differences import Peaks
from ...stages.receiver import Playback, acquire, with_playback
from ...stages.signal_processing import Excerpts, read_chunks
from ..replacement import StageSet
from ..settings import Config
from .audio import Audio, time_span, with_signal
from .cache import FrontEnd, frames_and_peaks
from .measurements import Measurements
from .progress import silently
from .setup import Setup


@dataclass(frozen=True)
class Chunk:
    """The measurements of one stretch of a recording.

    arrivals: one event for each frame.
    peaks: those that the arrivals were matched from.
    with_fixed: the arrivals and peaks from which no fixed source was set aside, if one was.
    """

    arrivals: Arrivals
    peaks: Peaks
    with_fixed: "Chunk | None" = None


def match_chunks(front_end: FrontEnd, setup: Setup, measured: Measurements) -> Iterator[Chunk]:
    """Read and match the whole recording in order, with the frames that were chosen for a pass.

    measured: that pass's measurements, whose channels say which tracks to read, and on what clocks.
    """
    channels, peaks = measured.channels, measured.peaks
    assert peaks
    config = front_end.tuned_config(setup)
    if peaks.pooled:
        config = with_signal(config, sound="auto")
    else:
        config = with_signal(config, sound="separate" if peaks.separate else "continuous")
    sample = front_end.audio(setup).excerpts
    for all_channels in read_chunks(channels.tracks, config.signal, *time_span(channels, config)):
        excerpts = all_channels.channels(channels.live)
        if channels.playback:
            excerpts = with_playback(excerpts, _playback_in(excerpts, channels.playback, sample, config))
        yield _match_chunk(Audio(channels, excerpts), config, front_end.stages)


def _match_chunk(audio: Audio, config: Config, stages: StageSet) -> Chunk:
    _, peaks = frames_and_peaks(audio, config, stages, silently, every_frame=True)
    matches = stages.matching(peaks, config.matching)
    with_fixed = Chunk(match_frames(peaks, config.matching), peaks) if matches.fixed_share else None
    return Chunk(matches.arrivals, matches.peaks, with_fixed)


def _playback_in(chunk: Excerpts, playback: Playback, sample: Excerpts, config: Config) -> Playback:
    """Find a broken playback anew in a chunk that the sample did not cover, since it may have more breaks there."""
    if len(playback.runs) <= 1 or np.isin(chunk.starts, sample.starts).all():
        return playback
    reacquired = acquire(chunk, playback.file, config.signal.band)
    return reacquired if reacquired.runs else playback
