"""From a recording to bounded audio of the channels that work, on one clock."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...stages.core import InputError
from ...stages.matching import fit_to_array
from ...stages.signal_processing import Excerpts, align_tracks, channel_health, read_excerpts
from ..settings import Config
from .progress import Progress
from .roster import Roster


@dataclass(frozen=True)
class Heard:
    """excerpts: of the roster's live channels."""

    roster: Roster
    excerpts: Excerpts

    def without(self, reasons: Mapping[int, str], fewest: int) -> "Heard":
        roster = self.roster.without(reasons, fewest)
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


def listen(roster: Roster, config: Config, progress: Progress, fewest: int) -> Heard:
    """Align the recorders if need be, read the audio, and leave out the channels that are plainly broken."""
    if config.clocks.unsynchronized:
        progress("aligning recorders")
        roster = _aligned(roster, config)
    progress("reading audio")
    span = time_span(roster, config)
    excerpts, faults = read_excerpts(
        roster.tracks, config.signal, *span, lambda share: progress(f"reading audio {share:.0%}")
    )
    health = dict(enumerate(channel_health(excerpts, faults)))
    if all(own.silent for own in health.values()):
        raise roster.refusal("the recording is silent.", "Check the recorder's inputs and gain.")
    clipped = {k: f"clipped in {own.clipped:.2%} of its samples" for k, own in health.items() if own.clipped}
    invalid = {
        k: f"{own.invalid_samples} samples were not numbers, and count as silence"
        for k, own in health.items()
        if own.invalid_samples
    }
    broken = {
        k: "silent" if own.silent or own.copy_of is None else f"a copy of {roster.names[own.copy_of]}"
        for k, own in health.items()
        if not own.usable
    }
    return Heard(roster.remarking(clipped, "Lower its gain.").remarking(invalid), excerpts).without(broken, fewest)


def _aligned(roster: Roster, config: Config) -> Roster:
    alignment = align_tracks(roster.tracks, config.clocks)
    if alignment.strangers:
        raise roster.refusal(
            f"no sound in common with the other files was found in {', '.join(alignment.strangers)}.",
            "Leave out what belongs to another recording; if a recorder started much earlier or later than the rest, "
            "raise clocks.max_offset_seconds. Some sharp, irregular claps at the start help.",
        )
    return replace(roster, tracks=tuple(alignment.tracks))


def fitted_to_recording(heard: Heard, config: Config) -> Config:
    """The configuration, with the band, the frame length and the lag window settled."""
    # Above what a file's rate can hold there is only rounding, which whitening would make as loud as the sound.
    top = min(config.signal.band[1], 0.47 * float(np.median([track.rate for track in heard.roster.tracks])))
    signal = config.signal.model_copy(update={"band": (min(config.signal.band[0], top / 2), top)})
    signal, differences = fit_to_array(heard.excerpts, signal, config.range_differences, config.matching, config.speed)
    return config.model_copy(update={"signal": signal, "range_differences": differences})
