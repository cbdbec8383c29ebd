"""The front end: stages 1 to 3 under a set-up. Their results are cached, since most set-ups share them."""

from dataclasses import replace
from functools import cache, lru_cache, reduce

import numpy as np

from ...stages.bundle_adjustment import HeldArray
from ...stages.core import Finding
from ...stages.range_differences import Peaks
from ...stages.receiver import Playback, find_ranges
from ...stages.signal_processing import (
    Frames,
    assume_shared_latency,
    remove_crosstalk,
    splice_track,
    static_segments,
)
from ..inputs import Input
from ..replacement import StageSet
from ..settings import Config
from .audio import Audio, load_audio, tuned_to_band, tuned_to_recording, with_signal
from .channel_set import ChannelSet, RefusalError, fewest_held
from .clock_signs import too_far_apart
from .conditions import with_conditions
from .deaf_channels import without_deaf_channels
from .measurements import Measurements, from_matches
from .progress import Progress
from .routing import with_move, with_reordering
from .separate_takes import are_unrelated
from .setup import Setup, Splice


class FrontEnd:
    """The source of each pass's measurements. Its methods raise `RefusalError` if the input is unusable.

    config: the given one, tuned to the band of the sound.
    held: the microphones, with a row for each input channel, if they are known and only the source is sought.
    stages: the functions that run stages 1 to 4. By default, they are those that the configuration names.
    playback: where the played file runs in the recording, once a pass has followed it.
    """

    def __init__(
        self,
        source: Input,
        config: Config,
        progress: Progress,
        held: HeldArray | None = None,
        stages: StageSet | None = None,
    ) -> None:
        self.source = source
        self.progress = progress
        self.held = held
        self.stages = stages or StageSet(config)
        self.config = tuned_to_band(source.recording.tracks if source.recording else (), config)
        self.playback: Playback | None = None
        self._notes: list[Finding] = []
        if self.config is not config:
            low, high = self.config.signal.band
            self._notes.append(Finding("ultrasonic", values={"low_khz": low / 1000, "high_khz": high / 1000}))
        # Audio and frames are large, so only the latest two of each are kept.
        self._cached_load = lru_cache(2)(self._load)
        self._cached_match = lru_cache(2)(self._match)
        self._cached_tune = cache(self._tune)

    def audio(self, setup: Setup) -> Audio:
        """Load the audio, with the set-up's splices and perhaps without the played sound."""
        return self._cached_load(setup.splices, "played" in setup.ignored)

    def tuned_config(self, setup: Setup) -> Config:
        """Return the configuration with the frame length and the lag window that suit the set-up's audio."""
        # Spliced audio tuned for itself may get other frames, and then wins or loses by those and not by the splice.
        return self._cached_tune(replace(setup.for_matching(), splices=(), one_latency=False))

    def measure(self, setup: Setup) -> Measurements:
        """Measure the arrivals, at the channels that the set-up keeps and with its clocks."""
        measured = self._cached_match(setup.for_matching())
        measured = reduce(with_reordering, setup.reorderings, measured)
        excluded = np.flatnonzero(np.isin(measured.channels.live, list(setup.excluded))).tolist()
        unplaceable = Finding("unplaceable_channel", remedies=("no_position", "check_view"))
        measured = measured.without(measured.channels.why_unplaced(excluded, unplaceable))
        measured = reduce(with_move, setup.moves, measured)
        if self._is_flat(setup, measured):
            measured = measured.in_two_dimensions()
        return measured.with_own_clocks() if self._has_own_clocks(setup) else measured

    def _is_flat(self, setup: Setup, measured: Measurements) -> bool:
        """Decide whether the pass is 2-D: as the user says, or else the set-up, or else if the table is sparse."""
        geometry = self.config.geometry
        if self.held:
            return False
        if geometry.flat != "auto":
            return geometry.flat
        if setup.flat is not None:
            return setup.flat
        return measured.arrivals.is_sparse and geometry.planar is not False

    def _has_own_clocks(self, setup: Setup) -> bool:
        if self.held and not self.source.recording:
            return False  # `locate` corrects clocks only in a recording's tracks
        return setup.own_clocks or self.config.clocks.unsynchronized

    def _all_channels(self, source: Input) -> ChannelSet:
        return ChannelSet.of(source, fewest_held(source) if self.held else None).with_findings(*self._notes)

    def _without_positions(self, channels: ChannelSet) -> dict[int, Finding]:
        """Find the columns that a held array has no position for."""
        columns = np.flatnonzero(~self.held.known[channels.live]).tolist() if self.held else []
        return dict.fromkeys(columns, Finding("unknown_position"))

    def _load(self, splices: tuple[Splice, ...], ignore_played: bool) -> Audio:
        source = replace(self.source, played=None) if ignore_played else self.source
        audio = load_audio(_with_splices(self._all_channels(source), splices), self.config, self.progress)
        if self.held:
            return audio.without(self._without_positions(audio.channels))
        if not audio.in_step and (refusal := too_far_apart(audio.channels, self.config)):
            raise RefusalError(audio.channels, refusal)
        return audio

    def _prepared_audio(self, setup: Setup) -> Audio:
        """Load the audio, remove its crosstalk and mark its static segments, as the set-up says."""
        audio = self.audio(setup)
        if setup.crosstalk:
            channels = audio.channels.with_findings(Finding("crosstalk", remedies=("check_cabling",)))
            audio = replace(audio, channels=channels, excerpts=remove_crosstalk(audio.excerpts))
        if setup.static_segments:
            audio = replace(audio, excerpts=replace(audio.excerpts, stays=np.array(setup.static_segments)))
        return audio

    def _tune(self, setup: Setup) -> Config:
        config = with_signal(self.config, sound=setup.segmentation or self.config.signal.sound)
        return tuned_to_recording(self._prepared_audio(setup), config)

    def _match(self, setup: Setup) -> Measurements:
        """Take a table's arrivals or match peaks, and leave out the channels that cannot be used."""
        if self.source.table:
            measured = Measurements(self._all_channels(self.source), self.source.table)
        elif peaks := self.source.saved_peaks:
            matches = self.stages.matching(peaks, self.config.matching)
            measured = from_matches(self._all_channels(self.source), None, peaks, matches, self.config)
        else:
            measured = self._match_audio(setup)
        if self.held:
            # A known microphone needs no arrivals to place it, and the verdict names one whose arrivals do not fit.
            return measured.without(self._without_positions(measured.channels))
        return without_deaf_channels(measured, self.config, self.stages)

    def _match_audio(self, setup: Setup) -> Measurements:
        audio = self._prepared_audio(setup)
        self.progress("signal processing")
        config = self.tuned_config(setup)
        frames, peaks = frames_and_peaks(audio, config, self.stages, self.progress, one_latency=setup.one_latency)
        if not (self.held or config.clocks.unsynchronized) and are_unrelated(audio.channels, peaks):
            raise audio.channels.refusal("unrelated_takes", ("merge_takes", "unsynchronized_if_separate"))
        self.progress("matching")
        if self.source.layout:
            peaks = peaks.without_pairs_within(self.source.layout.groups[audio.channels.live])
        matches = self.stages.matching(peaks, config.matching)
        # Another sound may pass for the played one in a spectrogram, but not in the matched filter.
        if audio.channels.playback and np.isfinite(matches.arrivals.values).any(1).sum() > len(peaks.times) / 4:
            self.playback = audio.channels.playback
        # Conditions explain a poor geometry, so a held array has no use for them.
        channels = audio.channels if self.held else with_conditions(audio, peaks, matches.arrivals, config)
        return from_matches(channels, frames, peaks, matches, config)


def frames_and_peaks(
    audio: Audio,
    config: Config,
    stages: StageSet,
    progress: Progress,
    *,
    one_latency: bool = False,
    every_frame: bool = False,
) -> tuple[Frames | None, Peaks]:
    """Run stages 1 and 2. A played sound from a moving source goes through the receiver, which makes no frames."""
    excerpts = audio.excerpts
    if excerpts.played is not None and not len(static_segments(excerpts, config.signal)):
        progress("ranges")
        return None, find_ranges(excerpts, config.signal, config.range_differences, speed_of_sound=config.speed)
    frames = stages.signal_processing(excerpts, config.signal, every_frame=every_frame)
    if frames.trimmed:
        raise audio.channels.refusal("trimmed_responses", ("export_untrimmed",))
    if one_latency:
        frames = assume_shared_latency(frames)
    progress("range differences")
    return frames, stages.range_differences(frames, config.range_differences, speed_of_sound=config.speed)


def _with_splices(channels: ChannelSet, splices: tuple[Splice, ...]) -> ChannelSet:
    """Apply the splices to the tracks, and note each."""
    tracks = list(channels.tracks)
    findings = []
    for splice in sorted(splices):
        track = tracks[splice.file] = splice_track(tracks[splice.file], splice.at, splice.samples)
        values = {"file": track.name, "samples": splice.samples, "time": splice.at / track.rate}
        findings.append(Finding("samples_spliced", values=values, remedies=("larger_buffer",)))
    return replace(channels, tracks=tuple(tracks)).with_findings(*findings)
