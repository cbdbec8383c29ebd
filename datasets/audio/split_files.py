"""Takes that a recorder split into several files, one after the other."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...stages.signal_processing import Track
from ...stages.synchronisation import ClocksOptions, align_tracks
from .files import check_audio
from .wave_tags import Tags

# Seconds: the start of two files that is compared first, and by how much time references may miss each other.
_SECONDS, _ABUTTING = 12, 1e-3
_NUMBER = re.compile(r"[0-9]+")


def joined_parts(tracks: list[Track], tags: Mapping[str, Tags]) -> tuple[list[Track], list[str]]:
    """The tracks, with each split take made whole again; and notes on those. tags: by the tracks' names."""
    for groups in _groupings(tracks, tags):
        # Each recorder's take is split alike, and one part alone must hold enough microphones.
        alike = len({len(group) for group in groups}) == 1 and sum(len(group[0].channels) for group in groups) >= 4
        if alike and len(groups[0]) > 1 and all(_are_parts(group, tags) for group in groups[:2]):
            others = f" So were the parts of {len(groups) - 1} more track(s)." * (len(groups) > 1)
            note = f"{groups[0][0].name} to {groups[0][-1].name} were joined, as parts of one take.{others}"
            return [_end_to_end(group) for group in groups], [note]
    return tracks, []


def _groupings(tracks: list[Track], tags: Mapping[str, Tags]) -> Iterator[list[list[Track]]]:
    """By the recorder's inputs; then with each number in the names taken for the part's, which the first may lack."""
    if all(tags[track.name].inputs and tags[track.name].start for track in tracks):
        in_time = sorted(tracks, key=lambda track: tags[track.name].start or 0)
        yield _grouped(in_time, [tags[track.name].inputs for track in in_time])
    stems = [track.name.rpartition(".")[0] for track in tracks]
    numbers = [list(_NUMBER.finditer(stem)) for stem in stems]
    for k in reversed(range(max(map(len, numbers), default=0))):
        spans = [own[k].span() if k < len(own) else (0, 0) for own in numbers]
        yield _grouped(tracks, [(stem[:start] + stem[end:]).strip(" _-()") for stem, (start, end) in zip(stems, spans)])


def _grouped(tracks: list[Track], keys: list[str] | list[tuple[int, ...]]) -> list[list[Track]]:
    groups: dict[object, list[Track]] = {}
    for track, key in zip(tracks, keys):
        groups.setdefault((key, track.name.rpartition(".")[2], len(track.channels), track.rate), []).append(track)
    return list(groups.values())


def _are_parts(group: list[Track], tags: Mapping[str, Tags]) -> bool:
    """By their time references; or else by their sound. Some recorders give each part the take's reference."""
    starts = [tags[track.name].start or 0 for track in group]
    if all(starts) and len(set(starts)) > 1:
        return all(abs(then - now - track.end) < _ABUTTING for track, (now, then) in zip(group, pairwise(starts)))
    return _follows(*group[:2])


def _end_to_end(parts: list[Track]) -> Track:
    check_audio(parts[0].name, parts[0].rate, samples := sum(part.samples for part in parts))
    return replace(parts[0], samples=samples, read=lambda: (block for part in parts for block in part.read()))


def joins_smoothly(first: Track, second: Track) -> bool:
    """Whether the second goes on where the first ends, with no step in any channel."""
    if (len(first.channels), first.rate) != (len(second.channels), second.rate):
        return False
    last = np.empty((0, len(first.channels)))
    for block in first.read():
        last = block if len(block) else last
    steps, following = np.diff(last.astype(float), axis=0).std(0) + 1e-30, next(second.read())[0]
    smooth = len(last) > 100 and len(steps) >= 4 and np.median(last.std(0) / steps) > 6
    return bool(smooth and (np.abs(following - last[-1].astype(float)) < 3 * steps).all())


def _follows(first: Track, second: Track) -> bool:
    """Whether two files are one after the other: they share no sound, or join without a step."""
    starts = [replace(track, samples=min(track.samples, round(_SECONDS * track.rate))) for track in (first, second)]
    if not align_tracks(starts, ClocksOptions(max_offset_seconds=0.5)).strangers:
        return False
    if joins_smoothly(first, second):
        return True
    alignment = align_tracks([first, second], ClocksOptions())
    # Recorders are not stopped to the sample; and between parts, a tune that comes back overlaps only a little.
    echo = first.samples == second.samples and abs(alignment.tracks[1].start) > first.end / 2
    return bool(alignment.strangers) or echo
