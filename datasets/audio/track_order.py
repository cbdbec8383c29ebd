"""Decide the order of a recording's files, the names of their channels, and when each starts."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ...stages.core import InputError
from ...stages.signal_processing import Track
from .folders import natural_order
from .wave_tags import Tags

# Zoom's name for two linked inputs.
_LINKED_PAIR = re.compile(r"(?i)(tr(?:ack)? ?)(12|34|56|78)(?![0-9])")


def in_channel_order(tracks: list[Track], tags: Mapping[str, Tags]) -> list[Track]:
    """Sort a folder's tracks by the recorder's input numbers if all have them, and otherwise by name.

    A stereo file named Tr12 sorts as Tr1.
    """
    file_tags = [tags[track.name] for track in tracks]
    inputs = [number for tag in file_tags for number in tag.inputs]
    if (
        all(tag.inputs for tag in file_tags)
        and len(set(inputs)) == len(inputs)
        and len({tag.family for tag in file_tags}) == 1
    ):
        return sorted(tracks, key=lambda track: tags[track.name].inputs)
    stems = [Path(track.name).stem for track in tracks]
    by_first_input = [
        _LINKED_PAIR.sub(lambda match: match[1] + match[2][0], stem) if len(track.channels) == 2 else stem
        for track, stem in zip(tracks, stems)
    ]
    keys = by_first_input if len(set(by_first_input)) == len(set(stems)) else stems
    return [track for _, track in sorted(zip(keys, tracks), key=lambda pair: natural_order(pair[0]))]


def with_track_names(tracks: list[Track], tags: Mapping[str, Tags]) -> list[Track]:
    """Name the channels as they were named on the recorder, unless two names are alike or one is a number."""
    named = [replace(track, channels=tags[track.name].names or track.channels) for track in tracks]
    names = [name for track in named for name in track.channels]
    # A name that is a number would pass for another channel's.
    return named if len(set(names)) == len(names) and not any(map(str.isdecimal, names)) else tracks


def apply_time_references(source: Path, tracks: list[Track], tags: Mapping[str, Tags]) -> tuple[list[Track], list[str]]:
    """Set the starts of files that share a clock from their time references. Return the tracks, and any note.

    Raises `InputError` if the files do not all overlap in time.
    """
    starts = [tags[track.name].start or 0 for track in tracks]
    if not all(starts) or len(set(starts)) == 1:
        return tracks, []
    latest = starts.index(max(starts))
    ended = [track for track, start in zip(tracks, starts) if start + track.end <= starts[latest]]
    if ended:
        raise InputError(
            f"{source}: by their time references, {ended[0].name} ends before {tracks[latest].name} begins. List "
            "the files of one take; or give --takes if each is one position of the source, or --unsynchronized if "
            "they come from recorders whose clocks differ."
        )
    # Files of one length were cut alike, whatever references an editor has left in them.
    if len({track.samples for track in tracks}) == 1:
        return tracks, []
    note = f"The files start up to {max(starts) - min(starts):.3f} s apart, by their time references, which were used."
    return [replace(track, start=start - min(starts)) for track, start in zip(tracks, starts)], [note]
