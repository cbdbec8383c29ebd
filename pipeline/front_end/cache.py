"""Stages 1 to 3 under a set-up. Their results are kept, since most set-ups share them."""

from dataclasses import replace
from functools import cache, lru_cache, reduce

import numpy as np

from ...stages.core import Finding
from ...stages.matching import match_peaks
from ...stages.range_differences import Peaks, find_peaks
from ...stages.receiver import Playback, find_ranges
from ...stages.signal_processing import Frames, at_one_latency, spliced, static_segments, unmixed, whitened_frames
from ..inputs import Input
from ..settings import Config
from .audio import Audio, fitted_to_recording, load_audio, tuned_to_band, with_signal
from .channel_set import ChannelSet, RefusalError
from .clock_signs import out_of_reach
from .conditions import with_conditions
from .measurements import Measurements, from_matches, without_deaf_channels
from .progress import Progress
from .routing import reordered, with_move
from .setup import Setup, Splice

_UNMIXED = Finding("crosstalk", remedies=("check_cabling",))
_UNPLACEABLE = Finding("unplaceable_channel", remedies=("no_position", "check_view"))


class FrontEnd:
    """config: the given one, tuned to the band of the sound. playback: once the played sound has been followed.

    Its methods raise `RefusalError`.
    """

    def __init__(self, source: Input, config: Config, progress: Progress) -> None:
        self.source, self.progress = source, progress
        self.config = tuned_to_band(source.recording.tracks if source.recording else (), config)
        low, high = self.config.signal.band
        ultrasonic = Finding("ultrasonic", values={"low_khz": low / 1000, "high_khz": high / 1000})
        self._notes = [] if self.config is config else [ultrasonic]
        self.playback: Playback | None = None
        # Audio and frames are large, so only the latest two of each are kept.
        self._loaded, self._matched = lru_cache(2)(self._load), lru_cache(2)(self._match)
        self._tuned = cache(self._tune)

    def audio(self, setup: Setup) -> Audio:
        return self._loaded(setup.splices, "played" in setup.ignored)

    def measure(self, setup: Setup) -> Measurements:
        """The arrivals, at the channels that the set-up keeps and with its clocks."""
        ignored = setup.ignored & {"played"}
        heard = setup.segmentation, setup.static_segments, setup.one_latency, setup.crosstalk, setup.splices
        measured = self._matched(Setup(*heard, ignored=ignored))
        measured = measured.with_free_emissions() if setup.unsteady_player else measured
        measured = reduce(reordered, setup.reorderings, measured)
        columns = np.flatnonzero(np.isin(measured.channels.live, list(setup.excluded))).tolist()
        measured = measured.without(dict.fromkeys(columns, _UNPLACEABLE))
        measured = reduce(with_move, setup.moves, measured)
        measured = measured.as_plan() if self._is_flat(setup, measured) else measured
        return measured.with_own_clocks() if setup.own_clocks or self.config.clocks.unsynchronized else measured

    def _is_flat(self, setup: Setup, measured: Measurements) -> bool:
        geometry = self.config.geometry
        if geometry.flat != "auto":
            return geometry.flat
        return measured.arrivals.is_sparse and geometry.planar is not False if setup.flat is None else setup.flat

    def _load(self, splices: tuple[Splice, ...], blind: bool) -> Audio:
        source = replace(self.source, played=None) if blind else self.source
        audio = load_audio(
            _with_splices(ChannelSet.of(source).noting(*self._notes), splices), self.config, self.progress
        )
        if not audio.in_step and (refusal := out_of_reach(audio.channels, self.config)):
            raise RefusalError(audio.channels, refusal)
        return audio

    def _heard(self, setup: Setup) -> Audio:
        audio = self.audio(setup)
        if setup.crosstalk:
            audio = replace(audio, channels=audio.channels.noting(_UNMIXED), excerpts=unmixed(audio.excerpts))
        if setup.static_segments:
            audio = replace(audio, excerpts=replace(audio.excerpts, stays=np.array(setup.static_segments)))
        return audio

    def _tune(self, setup: Setup) -> Config:
        config = with_signal(self.config, sound=setup.segmentation or self.config.signal.sound)
        return fitted_to_recording(self._heard(setup), config)

    def _match(self, setup: Setup) -> Measurements:
        if self.source.table:
            return without_deaf_channels(Measurements(ChannelSet.of(self.source), self.source.table), self.config)
        audio = self._heard(setup)
        self.progress("signal processing")
        # Spliced audio tuned for itself may get other frames, and then wins or loses by those and not by the splice.
        config = self._tuned(replace(setup, splices=(), one_latency=False))
        frames, peaks = frames_and_peaks(audio, config, self.progress, one_latency=setup.one_latency)
        self.progress("matching")
        peaks = peaks.between(self.source.layout.groups[audio.channels.live]) if self.source.layout else peaks
        matches = match_peaks(peaks, config.matching)
        # Another sound may pass for the played one in a spectrogram, but not in the matched filter.
        if audio.channels.playback and np.isfinite(matches.arrivals.values).any(1).sum() > len(peaks.times) / 4:
            self.playback = audio.channels.playback
        channels = with_conditions(audio, peaks, matches.arrivals, config)
        return without_deaf_channels(from_matches(channels, frames, peaks, matches, config), config)


def frames_and_peaks(
    audio: Audio, config: Config, progress: Progress, *, one_latency: bool = False, every_frame: bool = False
) -> tuple[Frames | None, Peaks]:
    """Stages 1 and 2. A played sound on the move goes through the receiver, which needs no frames of spectra."""
    excerpts = audio.excerpts
    if excerpts.played is not None and not len(static_segments(excerpts, config.signal)):
        progress("ranges")
        return None, find_ranges(excerpts, config.signal, config.range_differences, speed_of_sound=config.speed)
    frames = whitened_frames(excerpts, config.signal, every_frame=every_frame)
    if frames.trimmed:
        raise audio.channels.refusal("trimmed_responses", ("export_untrimmed",))
    frames = at_one_latency(frames) if one_latency else frames
    progress("range differences")
    return frames, find_peaks(frames, config.range_differences, speed_of_sound=config.speed)


def _with_splices(channels: ChannelSet, splices: tuple[Splice, ...]) -> ChannelSet:
    tracks, findings = list(channels.tracks), []
    for splice in sorted(splices):
        track = tracks[splice.file] = spliced(tracks[splice.file], splice.at, splice.samples)
        values = {"file": track.name, "samples": splice.samples, "time": splice.at / track.rate}
        findings.append(Finding("samples_spliced", values=values, remedies=("larger_buffer",)))
    return replace(channels, tracks=tuple(tracks)).noting(*findings)
