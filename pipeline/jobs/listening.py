"""From a recording to bounded audio of the channels that work, on one clock."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...datasets.limits import MOST_HELD_SAMPLES
from ...datasets.recordings import Recording
from ...stages.core import InputError
from ...stages.matching import fit_to_array
from ...stages.signal_processing import (
    BLOCK_SECONDS,
    Excerpts,
    SignalOptions,
    Track,
    align_tracks,
    as_played,
    channel_health,
    playback_starts,
    read_excerpts,
    ultrasonic_band,
)
from ..settings import Config
from .progress import Progress
from .roster import Roster


@dataclass(frozen=True)
class Heard:
    """excerpts: of the roster's live channels. in_step: whether their levels plainly rise and fall together."""

    roster: Roster
    excerpts: Excerpts
    in_step: bool = True

    def without(self, reasons: Mapping[int, str], fewest: int, *remedy: str) -> "Heard":
        roster = self.roster.without(reasons, fewest, *remedy)
        return replace(self, roster=roster, excerpts=self.excerpts.channels(self.roster.columns_of(roster)))


def time_span(roster: Roster, config: Config) -> tuple[float, float]:
    """The seconds to read: while at least five channels ran, and within --start and --end."""
    starts, ends = np.sort([(t.start, t.end) for t in roster.tracks for _ in t.channels], axis=0).T
    depth = min(5, len(starts))
    start, end = starts[depth - 1], ends[-depth]
    if config.input.start is not None and config.input.start >= end:
        raise InputError(f"{roster.input.label}: --start is past the end of the recording, at {end:.1f} s. Lower it.")
    start, end = max(start, config.input.start or start), min(end, config.input.end or end)
    if end - start < 0.5:
        raise roster.refusal("the channels ran together for under a second.", "Record for longer.")
    return float(start), float(end)


def listen(roster: Roster, config: Config, progress: Progress, fewest: int, *, stand: bool = False) -> Heard:
    """Align the recorders if need be, read the audio, and leave out the channels that are plainly broken."""
    if config.clocks.unsynchronized and len(roster.tracks) > 1:
        progress("aligning recorders")
        roster = _aligned(roster, config)
    progress("reading audio")
    span = time_span(roster, config)
    if played := _played(roster, config):
        cabled_start = 0.0 if roster.input.cabled is None else roster.tracks[roster.files[roster.input.cabled]].start
        roster = replace(roster, latency=played[0].start - cabled_start)
    stand = stand or roster.input.stays is not None
    signal = _roomier(roster, config.signal) if stand else config.signal
    excerpts, faults = read_excerpts(
        roster.tracks, signal, *span, lambda share: progress(f"reading audio {share:.0%}"), played, unbroken=stand
    )
    excerpts = replace(excerpts, stays=roster.input.stays)
    channels, in_step = channel_health(excerpts, faults)
    health = dict(enumerate(channels))
    if all(own.silent for own in health.values()):
        raise roster.refusal("the recording is silent.", "Check the recorder's inputs and gain.")
    clipped = {k: f"clipped in {own.clipped:.2%} of its samples" for k, own in health.items() if own.clipped}
    invalid = {
        k: f"{own.invalid_samples} samples were not numbers, and count as silence"
        for k, own in health.items()
        if own.invalid_samples
    }
    broken = {k: "silent" for k, own in health.items() if own.silent}
    hissing = [k for k, own in health.items() if own.only_noise and k != roster.input.cabled]
    broken |= dict.fromkeys(hissing, "heard nothing in common with the others, only steady noise")
    heard = Heard(roster.remarking(clipped, "Lower its gain.").remarking(invalid), excerpts, in_step)
    copied = {k: f"a copy of {roster.names[own.copy_of]}" for k, own in health.items() if own.copy_of is not None}
    mixed = {k: "a mix of other channels, and not a microphone" for k, own in health.items() if own.mix}
    heard = heard.without(copied | broken, fewest)
    cabled = {} if roster.input.cabled is None else {roster.input.cabled: "the played sound, recorded by cable"}
    extra = {
        int(np.searchsorted(heard.roster.live, k)): why for k, why in (mixed | cabled).items() if k in heard.roster.live
    }
    return heard.without(extra, fewest, "It has no position.")


def _roomier(roster: Roster, signal: SignalOptions) -> SignalOptions:
    """A stand's recording says less in a second, so twice as much is kept; and all takes, as memory allows."""
    seconds = MOST_HELD_SAMPLES / (len(roster.input.channels) * signal.rate) + BLOCK_SECONDS
    if roster.input.stays is None:
        seconds = min(seconds, 2 * signal.max_seconds)
    return signal.model_copy(update={"max_seconds": max(signal.max_seconds, seconds)})


def with_signal(config: Config, **changes: Any) -> Config:
    return config.model_copy(update={"signal": config.signal.model_copy(update=changes)})


def tuned_to_band(tracks: Sequence[Track], config: Config) -> Config:
    """Unless the user chose them, the working rate and the band follow a sound that is ultrasonic."""
    usual, signal = SignalOptions(), config.signal
    if not tracks or (signal.rate, signal.band) != (usual.rate, usual.band) or not (band := ultrasonic_band(tracks)):
        return config
    rate = int(min(np.median([track.rate for track in tracks]), 384000, 16000 * math.ceil(2.15 * band[1] / 16000)))
    share = 4 * usual.rate / rate  # of the usual amount of audio, to stay within memory
    fewer = {
        "max_seconds": signal.max_seconds * min(share, 1),
        "max_frames": max(int(signal.max_frames * min(share, 1)), 20),
    }
    return with_signal(config, rate=rate, band=(band[0], min(band[1], 0.47 * rate)), **fewer)


def _played(roster: Roster, config: Config) -> tuple[Track, np.ndarray] | None:
    """The played sound on the recording's clock, and when each run of it began."""
    source = roster.input
    if source.played is None:
        return None
    microphones, played = list(roster.tracks), source.played
    if source.cabled is not None:
        own = roster.tracks[roster.files[source.cabled]]
        played = replace(played, start=own.start, stretch=own.stretch)
        microphones = Recording(microphones, []).only([k for k in roster.live if k != source.cabled]).tracks
    starts = playback_starts(played, microphones, cabled=source.by_cable)
    if not len(starts):
        raise roster.refusal(
            f"the sound of {played.name} is not in the recording.",
            "Give the very file that was played, or the channel that recorded it; or leave out --played.",
        )
    return as_played(played, starts, config.signal.rate), starts


def _aligned(roster: Roster, config: Config) -> Roster:
    alignment = align_tracks(roster.tracks, config.clocks)
    if alignment.strangers:
        raise roster.refusal(
            f"no sound in common with the other files was found in {', '.join(alignment.strangers)}.",
            "Leave out what belongs to another recording; if a recorder started much earlier or later than the rest, "
            "raise clocks.max_offset_seconds. Some sharp, irregular claps at the start help.",
        )
    # The files of one device started together, which the rough alignment must not spoil.
    tracks, firsts = list(alignment.tracks), roster.recorder_files[roster.recorders]
    for own, first in zip(roster.files, firsts):
        tracks[own] = replace(tracks[own], start=tracks[first].start, stretch=tracks[first].stretch)
    return replace(roster, tracks=tuple(tracks))


def fitted_to_recording(heard: Heard, config: Config) -> Config:
    """The configuration, with the band, the frame length and the lag window settled."""
    # Above what a file's rate can hold there is only rounding, which whitening would make as loud as the sound.
    top = min(config.signal.band[1], 0.47 * float(np.median([track.rate for track in heard.roster.tracks])))
    signal = config.signal.model_copy(update={"band": (min(config.signal.band[0], top / 2), top)})
    signal, differences = fit_to_array(heard.excerpts, signal, config.range_differences, config.matching, config.speed)
    return config.model_copy(update={"signal": signal, "range_differences": differences})
