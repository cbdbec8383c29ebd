"""Which of a recording's files comes first, what its channels are called, and when it starts."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ...stages.core import InputError
from ...stages.signal_processing import Track
from .folders import natural_order
from .wave_tags import Tags

# Zoom's name for two linked inputs.
_PAIR = re.compile(r"(?i)(tr(?:ack)? ?)(12|34|56|78)(?![0-9])")


def in_channel_order(tracks: list[Track], tags: Mapping[str, Tags]) -> list[Track]:
    """A folder's files, by the recorder's inputs if they all say; or else by name, with a stereo Tr12 as Tr1."""
    own = [tags[track.name] for track in tracks]
    inputs = [number for tag in own for number in tag.inputs]
    if all(tag.inputs for tag in own) and len(set(inputs)) == len(inputs) and len({tag.family for tag in own}) == 1:
        return sorted(tracks, key=lambda track: tags[track.name].inputs)
    stems = [Path(track.name).stem for track in tracks]
    firsts = [
        _PAIR.sub(lambda match: match[1] + match[2][0], stem) if len(track.channels) == 2 else stem
        for track, stem in zip(tracks, stems)
    ]
    keys = firsts if len(set(firsts)) == len(set(stems)) else stems
    return [track for _, track in sorted(zip(keys, tracks), key=lambda pair: natural_order(pair[0]))]


def with_track_names(tracks: list[Track], tags: Mapping[str, Tags]) -> list[Track]:
    """Those that the recorder was given, unless two are alike."""
    named = [replace(track, channels=tags[track.name].names or track.channels) for track in tracks]
    names = [name for track in named for name in track.channels]
    # A name that is a number would pass for another channel's.
    return named if len(set(names)) == len(names) and not any(map(str.isdecimal, names)) else tracks


def on_their_clock(source: Path, tracks: list[Track], tags: Mapping[str, Tags]) -> tuple[list[Track], list[str]]:
    """For files that share a clock: with the starts that their time references give, and a note.

    Files of one length were cut alike, whatever references an editor has left in them.
    """
    starts = [tags[track.name].start or 0 for track in tracks]
    if not all(starts) or len(set(starts)) == 1:
        return tracks, []
    late = starts.index(max(starts))
    if over := [track for track, start in zip(tracks, starts) if start + track.end <= starts[late]]:
        raise InputError(
            f"{source}: by their time references, {over[0].name} ends before {tracks[late].name} begins. List the "
            "files of one take; or give --takes if each is one position of the source, or --unsynchronized if they "
            "come from recorders whose clocks differ."
        )
    if len({track.samples for track in tracks}) == 1:
        return tracks, []
    note = f"The files start up to {max(starts) - min(starts):.3f} s apart, by their time references, which were used."
    return [replace(track, start=start - min(starts)) for track, start in zip(tracks, starts)], [note]
